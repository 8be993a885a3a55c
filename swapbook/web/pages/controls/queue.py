"""The queue: what needs a person, and acknowledging it."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response

from swapbook.web.background import slow_reports
from swapbook.web.pages.bulk.actions import ticking
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given, here
from swapbook.web.pages.common.navigation import path_for
from swapbook.web.pages.common.resolving import Resolver
from swapbook.web.pages.common.tables import arranged, named_rows, queue_counts, rows_where
from swapbook.web.requests.callers import Operations, Viewer
from swapbook.web.responses.rendering import redirect

router = APIRouter()


@router.get("/queue")
def queue(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, has_form=True)
    options: dict[str, Any] = {name: given(request, name) for name in ("kind", "item")}
    options["acknowledged"] = bool(given(request, "acknowledged"))
    # Empty options are left out, so that the plain queue is the answer that Today and the side bar use too.
    chosen = {name: value for name, value in options.items() if value}
    answer = context.wait(context.slow(slow_reports.report, name="queue", **chosen))
    shown: dict[str, Any] = {"rows": None}
    if answer.value:
        report = answer.value.report
        if about := given(request, "about"):
            report = rows_where(report, lambda row: path_for(row["kind"]) == f"/{about}")
        rows = arranged(request, report)
        paging = context.paging(len(rows.rows))
        shown = {"rows": paging.of(rows), "paging": paging, "kinds": queue_counts(named_rows(report))}
    return context.render(
        "close/queue.html",
        answer=answer,
        resolver=Resolver(request, back=here(request)),
        links=DrillDown(context).queue_item,
        ticking=ticking(request, "queue", lambda row: not row["acknowledged_by"]),
        **shown,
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
