"""Counterparties: the list, and one page that gathers what the reports say of each."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from products.core.errors import MissingError, RefusedError, suggestion
from reporting.report import Column, Report, columns
from reporting.sheets.trade_sheet import with_separators
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import BLOTTER_SORT_KEYS, Selection, TradeFilter
from swapbook.web.background import slow_reports
from swapbook.web.background.report_cache import Answer, Promise
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import counterparty_link, first_rows, given
from swapbook.web.pages.common.tables import Row, arranged, named_rows, rows_where, with_difference
from swapbook.web.pages.trades.blotter import page_with_totals
from swapbook.web.requests.callers import Caller, Viewer

router = APIRouter()
MOST_IN_A_CARD = 12
TABS = ("overview", "trades", "settings")
_OF_EXPOSURE = ("trades", "net", "gross", "collateral", "exposure")


def _exposure(context: RequestContext) -> Answer[slow_reports.ReportWithTotals] | None:
    """None if there is no close to measure it at."""
    closed = context.closes.latest if context.day is None else context.closes.before(context.day + 1)
    return context.wait(context.slow(slow_reports.report, name="exposure", current=True)) if closed else None


def _rows_of(answer: Answer[slow_reports.ReportWithTotals] | None) -> list[Row]:
    return named_rows(answer.value.report) if answer and answer.value else []


def _open_breaks(context: RequestContext) -> Promise[Report]:
    def work(api: ServerApi, known_at: int) -> Report:
        report = api.breaks_table(known_at=known_at, date=context.as_of, **context.filters)
        return with_difference(report, "ours", "theirs")

    return context.ask("open breaks", work, of_journal=True)


@router.get("/counterparties")
def counterparties(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, filters=())
    promised_breaks = _open_breaks(context)
    exposure = _exposure(context)
    breaks = context.wait(promised_breaks)
    by_name = {row["counterparty"]: row for row in _rows_of(exposure)}
    break_counts = Counter(breaks.value.cells("counterparty") if breaks.value else ())
    rows = []
    for name in context.names["counterparty"]:
        own = by_name.get(name, {})
        figures = (own.get(column) for column in _OF_EXPOSURE)
        agreements = own.get("netting", "").capitalize() or None, own.get("agreement")
        rows.append((name, *agreements, *figures, break_counts[name] or None))
    layout = [
        *columns("text", "counterparty netting term"),
        *columns("integer", "trades", "all"),
        *columns("value", "net gross collateral exposure", "all"),
        Column("breaks", "integer"),
    ]
    report = arranged(request, Report("Counterparties", layout, rows))

    def behind(row: Row, column: str) -> str | None:
        if column == "breaks":
            return context.link("/breaks", counterparty=row["counterparty"])
        tab = {"counterparty": "", "exposure": "", "trades": "trades"}.get(column)
        return None if tab is None else counterparty_link(request, row["counterparty"], tab=tab)

    paging = context.paging(len(rows))
    return context.render(
        "lookup/counterparties.html",
        has_parts=True,
        report=report,
        valued=rows_where(report, lambda row: row["counterparty"] in by_name),  # the others have nothing to total
        paging=paging,
        exposure=exposure,
        breaks=breaks,
        links=behind,
    )


def _overview(context: RequestContext) -> dict[str, Any]:
    promises: dict[str, Promise[Any]] = {
        "payments": context.slow(slow_reports.payments),
        "breaks": _open_breaks(context),
        "held": context.slow(slow_reports.report, name="collateral"),
        "margin": context.slow(slow_reports.report, name="margin"),
    }
    exposure = _exposure(context)
    return {
        "exposure": exposure,
        "figures": next(iter(_rows_of(exposure)), {}),
        "shortened": partial(first_rows, most=MOST_IN_A_CARD),
        "drill": DrillDown(context),
        **{name: context.wait(promise) for name, promise in promises.items()},
    }


def _trades(context: RequestContext, caller: Caller, name: str) -> dict[str, Any]:
    paging = context.paging()._replace(size=50)
    sort = given(context.request, "sort") or "trade_id"
    with caller.api.reading(context.known_at) as reader:
        listed = page_with_totals(context, reader, TradeFilter(counterparty=name), sort, paging)
    return listed | {"sortable": BLOTTER_SORT_KEYS}


def _settings(context: RequestContext, caller: Caller, name: str) -> dict[str, Any]:
    report = partial(caller.api.report_table, counterparty=name, date=context.as_of, known_at=context.known_at)
    annexes = with_separators(report("annexes"), named_in="term")
    return {"annexes": replace(annexes, title="Credit support annexes"), "accounts": report("accounts")}


@router.get("/counterparties/{name:path}")
def counterparty(request: Request, caller: Viewer, name: str) -> Response:
    name = request.query_params.get("name", name) if name == "-" else name
    tab = given(request, "tab") or TABS[0]
    if tab not in TABS:
        raise RefusedError(f"must be one of {', '.join(TABS)}.", field="tab")
    context = RequestContext(request, filters=())
    known = context.names["counterparty"]
    if name not in known:
        raise MissingError(f"there is no counterparty {name[:60]!r}. {suggestion(name[:60], known)}")
    context.filters = {"counterparty": name}
    context.selection = Selection(counterparty=name)
    with caller.api.reading(context.known_at) as reader:
        terms = reader.counterparty_terms(name, context.day)
    if tab == "overview":
        shown = _overview(context)
    else:
        shown = (_trades if tab == "trades" else _settings)(context, caller, name)
    return context.render(
        "lookup/counterparty.html",
        has_parts=True,
        name=name,
        tab=tab,
        tabs=[(each.capitalize(), counterparty_link(request, name, tab=each)) for each in TABS],
        terms=terms,
        may_change=caller.may("operations") and not given(request, "known_at"),
        **shown,
    )
