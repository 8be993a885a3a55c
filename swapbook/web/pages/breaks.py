"""Reconciliation's breaks: listing them, and commenting on, closing and reopening one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Request, Response

from operations.reconciliation.breaks import KINDS, Break
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record, stored_records
from persistence.sql.database import StoreError
from products.core.errors import MissingError, RefusedError
from reporting.report import Column, Report, columns
from reporting.reports.reconciliation.presentation import unmatched
from swapbook.api.store import Swapbook
from swapbook.web.api.files import report_file
from swapbook.web.callers import Caller, Operations, Trader, Viewer
from swapbook.web.failures import Failure, failure_of
from swapbook.web.pages.asking import Asking
from swapbook.web.pages.drill import Drill
from swapbook.web.pages.layout import given, moment_of
from swapbook.web.rendering import redirect, render

router = APIRouter()
Text = Annotated[str, Form()]
_FILTERS = ("trade", "counterparty")


def _last_runs(view: View) -> Report:
    rows = [
        (name, run["date"], run["source"], ", ".join(f"{n:,} {kind}" for kind, n in sorted(run["results"].items())))
        for name, run in sorted(stored_records(view, "reconciliation").items())
    ]
    layout = [Column("reconciliation"), Column("date", "date"), *columns("text", "source results")]
    return Report("Last reconciled", layout, rows)


def _chosen(asking: Asking) -> dict[str, Any]:
    request = asking.request
    return {"kind": given(request, "kind"), "closed": bool(given(request, "closed")), "date": asking.as_of}


@router.get("/breaks")
def breaks(request: Request, caller: Viewer) -> Response:
    asking = Asking(request, _FILTERS)
    chosen = _chosen(asking)

    def work(book: Swapbook, known_at: int) -> tuple[Report, Report]:
        with book._reading(known_at) as view:
            return book._breaks(known_at=known_at, **chosen, **asking.filters), _last_runs(view)

    answer = asking.wait(asking.ask(("breaks", *chosen.items()), work, of_journal=True))
    shown: dict[str, Any] = {}
    if answer.value:
        report, runs = answer.value
        paging = asking.paging(len(report.rows))
        rows = replace(report, rows=report.rows[paging.offset : paging.offset + paging.size])
        shown = {"rows": rows, "runs": runs, "paging": paging}
    return asking.render("files/breaks.html", answer=answer, KINDS=KINDS, links=Drill(asking).a_break, **shown)


@router.get("/breaks/export")
def export(request: Request, caller: Viewer, format: Literal["csv", "xlsx"] = "csv") -> Response:
    asking = Asking(request, _FILTERS)
    report = caller.book._breaks(known_at=asking.known_at, **_chosen(asking), **asking.filters)
    return report_file([report], "breaks", format)


@router.post("/breaks/books")
def prove_books(request: Request, caller: Operations) -> Response:
    result = caller.book.reconcile_books()
    return render(request, "files/books.html", result=result, breaks=unmatched(result._detail))


def _page(request: Request, caller: Caller, break_id: int, failure: Failure | None = None, text: str = "") -> Response:
    with caller.book._reading(moment_of(request).known_at) as view:
        if not (body := stored_record(view, "break", str(break_id))):
            raise MissingError(f"there is no break {str(break_id)[:60]}.")
    status = failure.status if failure else 200
    return render(request, "files/break.html", status=status, found=Break.read(body), failure=failure, text=text)


@router.get("/breaks/{break_id}")
def one_break(request: Request, caller: Viewer, break_id: int) -> Response:
    return _page(request, caller, break_id)


def _after(request: Request, caller: Caller, break_id: int, text: str, change: Callable[[], None]) -> Response:
    try:
        change()
    except StoreError:
        raise
    except RefusedError as error:
        return _page(request, caller, break_id, failure_of(error), text)
    return redirect(f"/breaks/{break_id}")


@router.post("/breaks/{break_id}/comment")
def comment(request: Request, caller: Trader, break_id: int, text: Text = "") -> Response:
    return _after(request, caller, break_id, text, lambda: caller.book.comment_on_break(break_id, text))


@router.post("/breaks/{break_id}/explain")
def explain(request: Request, caller: Operations, break_id: int, text: Text = "") -> Response:
    return _after(request, caller, break_id, text, lambda: caller.book.explain_break(break_id, reason=text))


@router.post("/breaks/{break_id}/reopen")
def reopen(request: Request, caller: Operations, break_id: int, text: Text = "") -> Response:
    return _after(request, caller, break_id, text, lambda: caller.book.reopen_break(break_id, reason=text))
