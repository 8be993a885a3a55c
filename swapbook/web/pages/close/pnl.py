"""A close's P&L, and the trades behind each of its numbers."""

from typing import Any

from fastapi import APIRouter, Request, Response

from reporting.charts import Bar, bar_chart
from reporting.output.totals import total_rows
from reporting.sheets.charts import group_chart, pnl_waterfall
from reporting.sheets.close_sheet import GROUPS
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given
from swapbook.web.requests.callers import Viewer

router = APIRouter()
CLOSES_CHARTED = 15


@router.get("/pnl")
def pnl(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, has_form=True)
    by = given(request, "by") or "book"
    answer = context.wait(context.sheet())
    shown: dict[str, Any] = {}
    sheet = answer.value
    if sheet is not None:
        totals = sheet.totals_by(by)
        paging = context.paging(len(totals.rows))
        charts = [
            pnl_waterfall(sheet, lambda name: context.link("/marks", amount=name)),
            group_chart(totals, "total", f"P&L by {by}", lambda name: context.link("/marks", **{by: name})),
        ]
        history = {}
        if not any(context.filters.values()):
            with caller.api.reading(context.known_at) as reader:
                history = reader.recent_pnl(sheet.close, CLOSES_CHARTED)
        bars = [Bar(date[5:], amount, context.link("/pnl", as_of=date)) for date, amount in history.items()]
        shown = {
            "charts": charts,
            "history": bar_chart(f"P&L of recent closes, in {sheet.base}", bars) if len(bars) > 1 else None,
            "groups": paging.of(totals),
            "totals": total_rows(totals),
            "paging": paging,
            "largest": sheet.ranked("total", 0, 10).report,
        }
    return context.render("close/pnl.html", answer=answer, by=by, GROUPS=GROUPS, drill=DrillDown(context), **shown)


@router.get("/marks")
def marks(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, has_form=True)
    amount = given(request, "amount") or "total"
    answer = context.wait(context.sheet(given(request, "currency")))
    paging = context.paging()
    ranking = None if answer.value is None else answer.value.ranked(amount, paging.offset, paging.size)
    return context.render(
        "close/ranking.html",
        subject={"total": "P&L", "pv_base": "PV"}.get(amount) or f"P&L from {amount.replace('_', ' ')}",
        kept=("amount", "currency"),
        above=("P&L", context.link("/pnl")),
        answer=answer,
        ranking=ranking,
        paging=paging._replace(total=ranking.count_all if ranking else 0),
        drill=DrillDown(context),
    )
