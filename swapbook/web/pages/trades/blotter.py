"""The blotter, and its export."""

from dataclasses import fields, replace
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from products.core.errors import RefusedError
from reporting.report import Column
from reporting.sheets.blotter import Blotter, blotter_page
from swapbook.api.internal.products import tickets_by_product
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.api.internal.values import BLOTTER_SORT_KEYS, TRADE_STATES, TradeFilter
from swapbook.web.pages.bulk.actions import ticking
from swapbook.web.pages.common.context import RequestContext, finished
from swapbook.web.pages.common.layout import Paging, counterparty_link, given, link, moment_of, number_given, trade_link
from swapbook.web.pages.common.tables import with_column
from swapbook.web.requests.callers import Viewer
from swapbook.web.responses.files import report_file
from swapbook.web.responses.wording import heading
from swapbook.web.state.service import service_of

router = APIRouter()
TRADES_ON_A_PAGE = 50
# The columns that each view leaves out, so that it fits a screen. The first is the default.
_HIDDEN_BY_VIEW = {
    "marks": ("version", "confirmation", "booked_notional", "trade_date", "start"),
    "confirmations": ("side", "book", "outstanding", "start", "pv_base", "pnl"),
    "everything": (),
}


def _filters(request: Request) -> dict[str, str | None]:
    return {field.name: given(request, field.name) for field in fields(TradeFilter)}


def _wanted(request: Request) -> TradeFilter:
    codes = {name: text.upper() for name in ("currency", "index", "entity") if (text := given(request, name))}
    return replace(TradeFilter(**_filters(request)), **codes)


def _sort(request: Request) -> str:
    return given(request, "sort") or "trade_id"


def _with_confirmations(reader: StoreReader, blotter: Blotter) -> Blotter:
    """With a column for where each confirmation stands now. A cancelled trade has none."""
    trade_ids = blotter.report.cells("trade_id")
    statuses = dict(reader.confirmation_statuses(trade_ids).records("trade_id", "confirmation"))
    report = with_column(blotter.report, Column("confirmation"), map(statuses.get, trade_ids), after="status")
    totals = dict(zip(blotter.report.names, blotter.totals, strict=False))
    return blotter._replace(report=report, totals=[totals.get(name) for name in report.names] if totals else [])


def _behind(request: Request, row: dict[str, Any], name: str) -> str | None:
    if name == "counterparty":
        return counterparty_link(request, row[name])
    if name == "pnl":
        return link(request, "/pnl", trade=row["trade_id"])
    tab = {"pv_base": "lineage", "version": "versions", "confirmation": "confirmation"}.get(name)
    return trade_link(request, row["trade_id"], tab=tab) if tab else None


def page_with_totals(
    context: RequestContext, reader: StoreReader, wanted: TradeFilter, sort: str, paging: Paging
) -> dict[str, Any]:
    """One page of trades, for its template. Until its close has been read it has no totals, and may have no rows."""
    trades = reader.trade_list(context.caches.versions(reader), wanted, context.day)
    awaited = context.wait(context.caches.close_sheet(trades.close)) if trades.close else None
    marks = awaited.value if awaited else None
    shown = {"blotter": None, "paging": paging, "marks": awaited}
    if marks is None and trades.needs_marks(sort):
        return shown
    blotter = blotter_page(trades, marks, sort, slice(paging.offset, paging.offset + paging.size))
    if marks is not None or trades.close is None:
        blotter = blotter.with_totals(trades.totals(marks))
    return shown | {"blotter": blotter, "paging": paging._replace(total=blotter.trades)}


@router.get("/trades")
def page(request: Request, caller: Viewer) -> Response:
    paging = Paging(number_given(request, "page", 1), TRADES_ON_A_PAGE, 0)
    view = given(request, "view") or "marks"
    if view not in _HIDDEN_BY_VIEW:
        raise RefusedError(f"must be one of {', '.join(_HIDDEN_BY_VIEW)}.", field="view")
    context = RequestContext(request, filters=())
    wanted = _wanted(request)
    with caller.api.reading(context.known_at) as reader:
        listed = page_with_totals(context, reader, wanted, _sort(request), paging)
        if listed["blotter"] and "confirmation" not in _HIDDEN_BY_VIEW[view]:
            listed["blotter"] = _with_confirmations(reader, listed["blotter"])
        choices = {
            "counterparty": reader.party_names("counterparty"),
            "book": reader.party_names("book"),
            "currency": reader.currencies(),
            "state": TRADE_STATES,
            **context.caches.versions(reader).subjects(reader.known_at),
        }
        return context.render(
            "trades/blotter.html",
            **listed,
            view=view,
            hidden_by_view=_HIDDEN_BY_VIEW,
            ticking=ticking(request, "trades", lambda row: row["status"] != "cancelled"),
            choices=choices,
            products={name: heading(name) for name in sorted(tickets_by_product())},
            sortable=BLOTTER_SORT_KEYS,
            is_filtered=any(_filters(request).values()),
            export=partial(link, request, "/blotter", sort=given(request, "sort"), **_filters(request)),
            links=partial(_behind, request),
            base=reader.base_currency,
        )


@router.get("/blotter")
def export(request: Request, caller: Viewer, format: str = "csv") -> Response:
    if format not in ("csv", "xlsx"):
        raise RefusedError("must be csv or xlsx.", field="format")
    with caller.api.reading(moment_of(request).known_at) as reader:
        caches = service_of(request).caches.of(reader)
        trades = reader.trade_list(caches.versions(reader), _wanted(request), moment_of(request).day)
        sort = _sort(request)
        marks = finished(caches.close_sheet(trades.close)) if trades.close and trades.needs_marks(sort) else None
        report = blotter_page(trades, marks, sort, slice(None)).report
    return report_file([report], "blotter", format)
