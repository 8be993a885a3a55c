"""The blotter: a page of the list of trades, with their marks."""

from typing import Any, NamedTuple

from lifecycle.payments.outlook import Outlook
from persistence.journal.view import View
from persistence.queries.blotter_queries import SORT_KEYS, STATES, TradeFilter, TradeList
from persistence.queries.close_queries import Close, Closes
from persistence.queries.trade_queries import TRADES_IN_ONE_CHUNK, Selection, Styles, latest_versions
from products.core.dates.days import NEVER, iso
from products.core.errors import RefusedError, suggestion
from products.portfolio import Portfolio
from reporting.report import Column, Report, columns
from reporting.reports.daily.trades import TradeRow, trade_rows
from reporting.sheets.sides import our_sides

MOST_SEARCH_WORDS = 10
_LAYOUT = (
    Column("trade_id"),
    Column("version", "integer"),
    *columns("text", "status product side counterparty book currency"),
    *columns("value", "booked_notional outstanding"),
    Column("rate", "rate"),
    *columns("date", "trade_date start end"),
    *columns("value", "pv_base pnl", "all"),
    Column("mark", is_detail=True),
)


class Blotter(NamedTuple):
    report: Report
    trades: int
    totals: list[Any]  # of every page
    close: Close | None


def _states(outlook: Outlook, trade_ids: list[str]) -> tuple[dict[str, TradeRow], dict[str, str]]:
    """By trade: its row of the trades report, and our side of it."""
    styles = Styles(outlook.view)
    rows: dict[str, TradeRow] = {}
    sides: dict[str, str] = {}
    for first in range(0, len(trade_ids), TRADES_IN_ONE_CHUNK):
        versions = latest_versions(outlook.view, trade_ids[first : first + TRADES_IN_ONE_CHUNK])
        portfolio = Portfolio(sorted(versions.values()), styles)
        rows |= {row.trade_id: row for row in trade_rows(outlook, portfolio)}
        sides |= our_sides(portfolio)
    return rows, sides


def _check(view: View, wanted: TradeFilter, sort: str) -> None:
    Selection(wanted.trade, wanted.book, wanted.counterparty).check(view)
    if sort not in SORT_KEYS:
        raise RefusedError(f"sort: {sort[:60]!r} is not a column to sort by. {suggestion(sort, SORT_KEYS)}")
    if wanted.state and wanted.state not in STATES:
        raise RefusedError(f"state: {wanted.state[:60]!r} is not one. {suggestion(wanted.state, STATES)}")
    if len((wanted.search or "").split()) > MOST_SEARCH_WORDS:
        raise RefusedError(f"search: give at most {MOST_SEARCH_WORDS} words.")


def blotter(
    view: View, wanted: TradeFilter, day: int | None, sort: str = "trade_id", offset: int = 0, most: int | None = None
) -> Blotter:
    """Marks are those of the last close on or before `day`. A `sort` that starts with a minus is descending."""
    key = sort.removeprefix("-")
    _check(view, wanted, key)
    close = Closes(view).before(NEVER if day is None else day + 1)
    found = TradeList(view, wanted, close, None if day is None else iso(day))
    listed, (count, pv, pnl, unvalued) = found.rows(key, key != sort, offset, most), found.totals()
    outlook = Outlook(view, Selection(), day)
    states, sides = _states(outlook, sorted(row[0] for row in listed))
    rows = []
    for trade_id, *figures in listed:
        values = states[trade_id]._asdict() | {"side": sides.get(trade_id)}
        values |= zip(("booked_notional", "pv_base", "pnl", "mark"), figures, strict=True)
        values |= {name: values[name] and round(values[name], 6) for name in ("pv_base", "pnl")}
        rows.append(tuple(values[column.name] for column in _LAYOUT))
    marked = (
        f"PV and P&L are in {view.base_currency}, from the close of {close.date}." if close else "There is no close."
    )
    notes = [f"Status is as on {outlook.date}. {marked}"]
    if unvalued:
        notes.append(f"{unvalued:,} of these trades could not be valued, so there is no total PV.")
    totals = {"trade_id": f"All {count:,}", "pv_base": None if unvalued else pv, "pnl": pnl}
    return Blotter(Report("Trades", _LAYOUT, rows, notes), count, [totals.get(c.name) for c in _LAYOUT], close)
