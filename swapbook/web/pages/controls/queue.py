"""The queue: what needs a person, and acknowledging it."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response

from swapbook.web.background import slow_reports
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given
from swapbook.web.requests.callers import Operations, Viewer
from swapbook.web.responses.rendering import redirect

router = APIRouter()


@router.get("/queue")
def queue(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request)
    chosen: dict[str, Any] = {name: given(request, name) for name in ("kind", "item")}
    acknowledged = bool(given(request, "acknowledged"))
    asked = context.slow(slow_reports.report, is_daily=True, name="queue", acknowledged=acknowledged, **chosen)
    answer = context.wait(asked)
    report = answer.value.report if answer.value else None
    paging = context.paging(len(report.rows) if report else 0)
    return context.render(
        "close/queue.html",
        answer=answer,
        rows=paging.of(report) if report else None,
        paging=paging,
        links=DrillDown(context).queue_item,
    )


@router.post("/queue/acknowledge")
def acknowledge(
    caller: Operations, ids: Annotated[list[str] | None, Form()] = None, reason: Annotated[str, Form()] = ""
) -> Response:
    caller.api.acknowledge(ids or [], reason=reason)
    return redirect("/queue")


@router.post("/queue/recheck")
def recheck_market_data(caller: Operations, from_date: Annotated[str, Form()] = "") -> Response:
    caller.api.recheck_market_data(from_date=from_date)
    return redirect("/queue")
