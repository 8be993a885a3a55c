"""Stored fixings: an index's latest, and those behind one payment."""

from collections.abc import Iterable

from lifecycle.payments.outlook import Outlook
from persistence.journal.view import View
from persistence.queries.market_queries import stored_fixings
from products.core.dates.days import iso
from reporting.report import Column, Report, columns
from valuation.portfolio.pricer import PortfolioPricer

_LAYOUT = (Column("index"), Column("date", "date"), Column("value", "number"), *columns("integer", "revision sequence"))


def _listed(view: View, title: str, wanted: Iterable[tuple[str, int]]) -> Report:
    keys = sorted(wanted)
    stored = {index: stored_fixings(view, index) for index in {index for index, _ in keys}}
    return Report(title, _LAYOUT, [(name, iso(day), *stored[name][day]) for name, day in keys if day in stored[name]])


def latest_fixings(view: View, index: str, day: int, count: int) -> Report:
    """The newest first."""
    rows = [(index, iso(fixed), *fixing) for fixed, fixing in stored_fixings(view, index).items() if fixed <= day]
    return Report(f"Latest fixings of {index}", _LAYOUT, rows[::-1][:count])


def payment_fixings(outlook: Outlook, leg: int, pay_day: int) -> tuple[Report, Report]:
    """Those that only a leg's flows of one day read, and those up to that day that its later flows read."""

    def read_after(day: int) -> set[tuple[str, int]]:
        return {
            (index, fixed)
            for portfolio in outlook.portfolios()
            for legs in PortfolioPricer(portfolio, outlook.view.reference, day).pricers
            for row, index, fixed in legs.observations(outlook.market)
            if legs.block.number[row] == leg and fixed <= pay_day
        }

    later = read_after(pay_day)
    return (
        _listed(outlook.view, "Fixings that it reads", read_after(pay_day - 1) - later),
        _listed(outlook.view, "Fixings that later flows of the leg read, and that it may share", later),
    )
