"""The blotter: a page of the list of trades, with their marks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from lifecycle.payments.outlook import CashflowOutlook
from persistence.journal.view import View
from persistence.queries.blotter_queries import mark_columns_of
from persistence.queries.close_queries import Close
from persistence.queries.trade_queries import TRADES_IN_ONE_CHUNK, Selection, Styles, latest_versions
from products.core.errors import RefusedError, suggestion
from products.portfolio import Portfolio
from reporting.cells import VALUE_DECIMALS
from reporting.inputs.defaults import DEFAULTED
from reporting.report import Column, Report, Row, columns
from reporting.reports.daily.trades import TradeRow, trade_rows
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.sides import our_sides
from reporting.sheets.trade_list import STATES, ListTotals, TradeFilter, TradeList
from reporting.sheets.version_sheet import VersionSheet

_LAYOUT = (
    Column("trade_id"),
    Column("version", "integer"),
    *columns("text", "status product side counterparty book currency"),
    *columns("value", "booked_notional outstanding"),
    Column("rate", "rate"),
    *columns("date", "trade_date start end"),
    *columns("value", "pv_base pnl", "all"),
    Column("mark", is_detail=True),
    DEFAULTED,
)
_SHOWN_OF_A_MARK = ("pv_base", "total", "status")


class Blotter(NamedTuple):
    """One page, with the count and the totals of every page."""

    report: Report
    trades: int
    totals: list[Any]  # a row. It is empty until `with_totals`
    close: Close | None  # that the marks are from

    def with_totals(self, totals: ListTotals) -> "Blotter":
        notes = [*self.report.notes]
        if totals.unvalued:
            notes.append(f"{totals.unvalued:,} of these trades could not be valued, so there is no total PV.")
        total_pv = None if totals.unvalued else totals.pv_base
        cells = {"trade_id": f"All {self.trades:,}", "pv_base": total_pv, "pnl": totals.pnl}
        row = [cells.get(name) for name in self.report.names]
        return self._replace(report=replace(self.report, notes=notes), totals=row)


def trade_list(view: View, versions: VersionSheet, wanted: TradeFilter, day: int | None) -> TradeList:
    """For a filter that a user gave. Its marks are those of the last close on or before `day`."""
    Selection(wanted.trade, wanted.book, wanted.counterparty).check(view)
    if wanted.state and wanted.state not in STATES:
        raise RefusedError(f"{wanted.state[:60]!r} is not one. {suggestion(wanted.state, STATES)}", field="state")
    return TradeList(view, versions, wanted, day)


def blotter_page(trades: TradeList, marks: CloseSheet | None, sort: str, page: slice) -> Blotter:
    """It has no totals yet. `marks` and `sort` are as for `TradeList.in_order`."""
    view = trades.view
    close = trades.close
    in_order = trades.in_order(sort, marks)
    trade_ids, notionals = (trades.versions.cells(name, in_order[page]) for name in ("trade_id", "booked_notional"))
    outlook = CashflowOutlook(view, Selection(), trades.day)
    states = {trade.trade_id: (trade, side) for trade, side in _states(outlook, sorted(trade_ids))}
    marked = mark_columns_of(view, close.close_id, _SHOWN_OF_A_MARK, trade_ids) if close else []
    figures = {trade_id: own for trade_id, *own in marked}
    rows = [
        _row(*states[trade_id], notional, *figures.get(trade_id, (None, None, None)))
        for trade_id, notional in zip(trade_ids, notionals, strict=True)
    ]
    source = (
        f"PV and P&L are in {view.base_currency}, from the close of {close.date}." if close else "There is no close."
    )
    report = Report("Trades", _LAYOUT, rows, [f"Status is as on {outlook.date}. {source}"])
    return Blotter(report, len(in_order), [], close)


def _states(outlook: CashflowOutlook, trade_ids: list[str]) -> Iterator[tuple[TradeRow, str | None]]:
    """Each trade's row of the trades report, and our side of it."""
    styles = Styles(outlook.view)
    for first in range(0, len(trade_ids), TRADES_IN_ONE_CHUNK):
        versions = latest_versions(outlook.view, trade_ids[first : first + TRADES_IN_ONE_CHUNK])
        portfolio = Portfolio(sorted(versions.values()), styles)
        styles.read_together(portfolio.style_ids())
        sides = our_sides(portfolio)
        for trade in trade_rows(outlook, portfolio):
            yield trade, sides.get(trade.trade_id)


def _row(
    trade: TradeRow,
    side: str | None,
    booked_notional: float | None,
    pv_base: float | None,
    pnl: float | None,
    mark_status: str | None,
) -> Row:
    return (
        trade.trade_id,
        trade.version,
        trade.status,
        trade.product,
        side,
        trade.counterparty,
        trade.book,
        trade.currency,
        booked_notional,
        trade.outstanding,
        trade.rate,
        trade.trade_date,
        trade.start,
        trade.end,
        None if pv_base is None else round(pv_base, VALUE_DECIMALS),
        None if pnl is None else round(pnl, VALUE_DECIMALS),
        mark_status,
        trade.defaulted,
    )
