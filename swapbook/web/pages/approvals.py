"""The queue of the four-eyes rule, and deciding its requests."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response

from booking.approvals import rule
from persistence.sql.database import StoreError
from products.core.errors import RefusedError
from reporting.reports.approvals import approvals_report
from reporting.sheets.trade_sheet import with_separators
from swapbook.held import HeldError
from swapbook.web.callers import Administrator, Caller, Operations, Trader, Viewer
from swapbook.web.failures import Failure, failure_of
from swapbook.web.pages.layout import link, moment_of
from swapbook.web.rendering import redirect, render

router = APIRouter()
Text = Annotated[str, Form()]
LATEST_DECIDED, MOST_CHANGES = 100, 500


@router.get("/approvals")
def queue(request: Request, caller: Viewer) -> Response:
    with caller.book._reading(moment_of(request).known_at) as view:
        pending, latest = approvals_report(view, False), approvals_report(view, True, LATEST_DECIDED)
        is_on = rule.is_on(view)
    decided = [row for row in reversed(latest.rows) if row[latest.names.index("status")] != "pending"]

    def links(row: dict[str, Any], name: str) -> str | None:
        return link(request, f"/approvals/{row['request_id']}") if name in ("request_id", "summary") else None

    lists = {"pending": replace(pending, notes=()), "decided": replace(latest, rows=decided, notes=())}
    return render(request, "approvals/queue.html", status=200, is_on=is_on, links=links, **lists)


@router.post("/approvals/rule")
def set_rule(request: Request, caller: Administrator, setting: Text = "", reason: Text = "") -> Response:
    if setting not in ("on", "off"):
        raise RefusedError("setting: must be on or off.")
    try:
        caller.book.set_four_eyes(setting == "on", reason=reason)
    except HeldError as held:
        return redirect(f"/approvals/{held.request.request_id}")
    return redirect("/approvals")


def _page(
    request: Request, caller: Caller, request_id: int, failure: Failure | None = None, reason: str = ""
) -> Response:
    found = caller.book.approval(request_id, known_at=moment_of(request).known_at)
    return render(
        request,
        "approvals/request.html",
        status=failure.status if failure else 200,
        found=found,
        is_own=found.is_by(caller.user),
        changes=with_separators(caller.book._approval_changes(request_id, most=MOST_CHANGES)),
        effects=caller.book._approval_effect(request_id),
        failure=failure,
        reason=reason,
    )


@router.get("/approvals/{request_id}")
def request_page(request: Request, caller: Viewer, request_id: int) -> Response:
    return _page(request, caller, request_id)


def _decided(request: Request, caller: Caller, decide: Callable[..., object], request_id: int, reason: str) -> Response:
    try:
        decide(request_id, reason=reason.strip())
    except StoreError:
        raise
    except RefusedError as error:
        problems = (problem.replace("reason: is", "A comment is") for problem in error.problems)
        return _page(request, caller, request_id, failure_of(RefusedError(*problems)), reason)
    return redirect(f"/approvals/{request_id}")


@router.post("/approvals/{request_id}/approve")
def approve(request: Request, caller: Operations, request_id: int, reason: Text = "") -> Response:
    return _decided(request, caller, caller.book.approve, request_id, reason)


@router.post("/approvals/{request_id}/reject")
def reject(request: Request, caller: Operations, request_id: int, reason: Text = "") -> Response:
    return _decided(request, caller, caller.book.reject, request_id, reason)


@router.post("/approvals/{request_id}/withdraw")
def withdraw(request: Request, caller: Trader, request_id: int, reason: Text = "") -> Response:
    return _decided(request, caller, caller.book.withdraw, request_id, reason)
