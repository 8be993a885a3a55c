"""A close's P&L, and the trades behind each of its numbers."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response

from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes
from reporting.charts import Bar, bar_chart
from reporting.charts.of_reports import group_chart, pnl_waterfall
from reporting.output.totals import total_rows
from reporting.sheets.close_sheet import GROUPS
from swapbook.web.callers import Viewer
from swapbook.web.pages.asking import Asking
from swapbook.web.pages.drill import Drill
from swapbook.web.pages.layout import given

router = APIRouter()
CLOSES_CHARTED = 15


def _history(view: View, closes: Closes, last: Close) -> list[tuple[str, float]]:
    recent = [close for day, close in closes.by_day.items() if day <= last.day][-CLOSES_CHARTED:]
    # A store's first close takes in each trade's whole past, and would dwarf the days.
    days = [close for close in recent if closes.before(close.day)]
    return [(close.date, view.entry(close.sequence).payload["summary"]["pnl"]) for close in days]


@router.get("/pnl")
def pnl(request: Request, caller: Viewer) -> Response:
    asking, by = Asking(request), given(request, "by") or "book"
    answer = asking.wait(asking.sheet())
    shown: dict[str, Any] = {}
    if (sheet := answer.value) is not None:
        totals, paging = sheet.totals_by(by), asking.paging()
        charts = [
            pnl_waterfall(sheet, lambda name: asking.link("/marks", amount=name)),
            group_chart(totals, "total", f"P&L by {by}", lambda name: asking.link("/marks", **{by: name})),
        ]
        history = []
        if not any(asking.filters.values()):
            with caller.book._reading(asking.known_at) as view:
                history = _history(view, asking.closes, sheet.close)
        bars = [Bar(date[5:], amount, asking.link("/pnl", as_of=date)) for date, amount in history]
        shown = {
            "charts": charts,
            "history": len(bars) > 1 and bar_chart(f"P&L of recent closes, in {sheet.base}", bars),
            "groups": replace(totals, rows=totals.rows[paging.offset : paging.offset + paging.size]),
            "totals": total_rows(totals),
            "paging": paging._replace(total=len(totals.rows)),
            "largest": sheet.ranked("total", 0, 10).report,
        }
    return asking.render("close/pnl.html", answer=answer, by=by, GROUPS=GROUPS, drill=Drill(asking), **shown)


@router.get("/marks")
def marks(request: Request, caller: Viewer) -> Response:
    asking, amount = Asking(request), given(request, "amount") or "total"
    answer, paging = asking.wait(asking.sheet(given(request, "currency"))), asking.paging()
    ranking = None if answer.value is None else answer.value.ranked(amount, paging.offset, paging.size)
    return asking.render(
        "close/ranking.html",
        subject={"total": "P&L", "pv_base": "PV"}.get(amount) or f"P&L from {amount.replace('_', ' ')}",
        kept=("amount", "currency"),
        above=("P&L", asking.link("/pnl")),
        answer=answer,
        ranking=ranking,
        paging=paging._replace(total=ranking.count_all if ranking else 0),
        drill=Drill(asking),
    )
