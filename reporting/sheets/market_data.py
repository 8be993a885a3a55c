"""Stored quotes and fixings as tables: a day's, an index's, and those behind one payment."""

from collections.abc import Iterable

from lifecycle.payments.outlook import CashflowOutlook
from persistence.journal.view import View
from persistence.queries.market_queries import stored_fixings, stored_quotes
from products.core.dates.days import iso
from reporting.report import Column, Report, columns
from valuation.portfolio.pricer import PortfolioPricer

_DATE = Column("date", "date")
_VALUE = Column("value", "number")
_SEQUENCE = Column("sequence", "integer")
_REVISED_FIXING = (Column("index"), _DATE, _VALUE, Column("revision", "integer"), _SEQUENCE)


def quotes_report(view: View, day: int) -> Report:
    """`sequence` is of the last entry that changed the curve's quotes."""
    rows = [
        (iso(day), curve, tenor, value, quotes.sequence)
        for (_, curve), quotes in sorted(stored_quotes(view, day, day).items())
        for tenor, value in quotes.values.items()
    ]
    return Report(f"Quotes of {iso(day)}", [_DATE, *columns("text", "curve tenor"), _VALUE, _SEQUENCE], rows)


def fixings_report(view: View, index: str) -> Report:
    """All of an index's, the oldest first."""
    name = index.strip().upper()
    fixings = sorted(stored_fixings(view, name).items())
    rows = [(iso(day), name, fixing.value, fixing.sequence) for day, fixing in fixings]
    notes = [] if rows else [f"There is no fixing of {name[:60]!r} at all."]
    return Report("Fixings", [_DATE, Column("index"), _VALUE, _SEQUENCE], rows, notes)


def latest_fixings(view: View, index: str, day: int, count: int) -> Report:
    """The last few up to a day, the newest first."""
    rows = [(index, iso(fixed), *fixing) for fixed, fixing in stored_fixings(view, index).items() if fixed <= day]
    return Report(f"Latest fixings of {index}", _REVISED_FIXING, rows[::-1][:count])


def payment_fixings(outlook: CashflowOutlook, leg: int, pay_day: int) -> tuple[Report, Report]:
    """Those that only a leg's flows of one day read, and those up to that day that its later flows read."""

    def read_by_flows_after(day: int) -> set[tuple[str, int]]:
        return {
            (index, fixed)
            for portfolio in outlook.portfolios()
            for leg_pricer in PortfolioPricer(portfolio, outlook.view.reference, day).pricers
            for row, index, fixed in leg_pricer.observations(outlook.market)
            if leg_pricer.block.number[row] == leg and fixed <= pay_day
        }

    later = read_by_flows_after(pay_day)
    own = read_by_flows_after(pay_day - 1) - later
    return (
        _listed(outlook.view, "Fixings that it reads", own),
        _listed(outlook.view, "Fixings that later flows of the leg read, and that it may share", later),
    )


def _listed(view: View, title: str, wanted: Iterable[tuple[str, int]]) -> Report:
    """`wanted` are indices and days. Those that are not stored are left out."""
    keys = sorted(wanted)
    stored = {index: stored_fixings(view, index) for index in {index for index, _ in keys}}
    rows = [(index, iso(day), *stored[index][day]) for index, day in keys if day in stored[index]]
    return Report(title, _REVISED_FIXING, rows)
