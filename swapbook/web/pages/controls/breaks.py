"""Reconciliation's breaks: listing them, and commenting on, closing and reopening one."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Request, Response

from products.core.errors import RefusedError
from reporting.report import Report
from swapbook.api.internal.results import reconciliation_tables
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import RECONCILIATION_KINDS, StoreError
from swapbook.web.pages.bulk.actions import ticking
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.pages.common.drill_down import DrillDown
from swapbook.web.pages.common.layout import given, moment_of, way_back
from swapbook.web.pages.common.tables import arranged, difference, with_difference
from swapbook.web.requests.callers import Caller, Operations, Trader, Viewer
from swapbook.web.responses.failures import Failure
from swapbook.web.responses.files import report_file
from swapbook.web.responses.rendering import page_failure, redirect, render

router = APIRouter()
Text = Annotated[str, Form()]
_FILTERS = ("trade", "counterparty")


def _chosen(context: RequestContext) -> dict[str, Any]:
    request = context.request
    return {"kind": given(request, "kind"), "closed": bool(given(request, "closed")), "date": context.as_of}


@router.get("/breaks")
def breaks(request: Request, caller: Viewer) -> Response:
    context = RequestContext(request, _FILTERS, has_form=True)
    chosen = _chosen(context)

    def work(api: ServerApi, known_at: int) -> tuple[Report, Report]:
        with api.reading(known_at) as reader:
            report = api.breaks_table(known_at=known_at, **chosen, **context.filters)
            return with_difference(report, "ours", "theirs"), reader.last_reconciliations()

    answer = context.wait(context.ask(("breaks", *chosen.items()), work, of_journal=True))
    shown: dict[str, Any] = {}
    if answer.value:
        report, runs = answer.value
        report = arranged(request, report)
        paging = context.paging(len(report.rows))
        shown = {"rows": paging.of(report), "runs": runs, "paging": paging}
    shown["ticking"] = ticking(request, "breaks", lambda row: row["status"] == "open")
    links = DrillDown(context).a_break
    return context.render("files/breaks.html", answer=answer, kinds=RECONCILIATION_KINDS, links=links, **shown)


@router.get("/breaks/export")
def export(request: Request, caller: Viewer, format: Literal["csv", "xlsx"] = "csv") -> Response:
    context = RequestContext(request, _FILTERS)
    report = caller.api.breaks_table(known_at=context.known_at, **_chosen(context), **context.filters)
    return report_file([report], "breaks", format)


@router.post("/breaks/books")
def prove_books(request: Request, caller: Operations) -> Response:
    result = caller.api.reconcile_books()
    if (back := way_back(request)) and not result.needs_attention:
        return redirect(back.address)
    return render(request, "files/books.html", result=result, tables=reconciliation_tables(result))


def _page(request: Request, caller: Caller, break_id: int, failure: Failure | None = None, text: str = "") -> Response:
    with caller.api.reading(moment_of(request).known_at) as reader:
        stored = reader.stored_break(break_id)
    status = failure.status if failure else 200
    gap = difference(stored.finding.ours, stored.finding.theirs)
    return render(request, "files/break.html", status=status, stored=stored, difference=gap, failure=failure, text=text)


@router.get("/breaks/{break_id}")
def one_break(request: Request, caller: Viewer, break_id: int) -> Response:
    return _page(request, caller, break_id)


def _after(request: Request, caller: Caller, break_id: int, text: str, change: Callable[[], None]) -> Response:
    try:
        change()
    except StoreError:
        raise
    except RefusedError as error:
        return _page(request, caller, break_id, page_failure(error), text)
    return redirect(f"/breaks/{break_id}")


@router.post("/breaks/{break_id}/comment")
def comment(request: Request, caller: Trader, break_id: int, text: Text = "") -> Response:
    return _after(request, caller, break_id, text, lambda: caller.api.comment_on_break(break_id, text))


@router.post("/breaks/{break_id}/explain")
def explain(request: Request, caller: Operations, break_id: int, text: Text = "") -> Response:
    return _after(request, caller, break_id, text, lambda: caller.api.explain_break(break_id, reason=text))


@router.post("/breaks/{break_id}/reopen")
def reopen(request: Request, caller: Operations, break_id: int, text: Text = "") -> Response:
    return _after(request, caller, break_id, text, lambda: caller.api.reopen_break(break_id, reason=text))
