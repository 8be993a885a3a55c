"""The queue of the four-eyes rule, and deciding its requests."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Form, Request, Response

from products.core.errors import Problem, RefusedError
from swapbook.api.internal.values import StoreError
from swapbook.held import HeldError
from swapbook.web.pages.bulk.actions import ticking
from swapbook.web.pages.common.held_changes import held_changes
from swapbook.web.pages.common.layout import back_or, link, moment_of
from swapbook.web.pages.common.tables import arranged
from swapbook.web.requests.callers import Administrator, Caller, Operations, Trader, Viewer
from swapbook.web.responses.failures import Failure
from swapbook.web.responses.rendering import page_failure, redirect, render

router = APIRouter()
Text = Annotated[str, Form()]
LATEST_DECIDED = 100
MOST_CHANGES = 500


@router.get("/approvals")
def queue(request: Request, caller: Viewer) -> Response:
    with caller.api.reading(moment_of(request).known_at) as reader:
        pending = reader.approvals()
        latest = reader.approvals(include_decided=True, latest=LATEST_DECIDED)
        is_on = reader.four_eyes()
    decided = [row for row in reversed(latest.rows) if row[latest.names.index("status")] != "pending"]

    def links(row: dict[str, Any], name: str) -> str | None:
        return link(request, f"/approvals/{row['request_id']}") if name in ("request_id", "summary") else None

    lists = {
        "pending": arranged(request, replace(pending, notes=())),
        "decided": replace(latest, rows=decided, notes=()),
    }
    others = ticking(request, "approvals", lambda row: row["requested_by"] != caller.user)
    return render(request, "approvals/queue.html", status=200, is_on=is_on, links=links, ticking=others, **lists)


@router.post("/approvals/rule")
def set_rule(request: Request, caller: Administrator, setting: Text = "", reason: Text = "") -> Response:
    if setting not in ("on", "off"):
        raise RefusedError("must be on or off.", field="setting")
    try:
        caller.api.set_four_eyes(setting == "on", reason=reason)
    except HeldError as held:
        return redirect(f"/approvals/{held.request.request_id}")
    return redirect("/approvals")


def _page(
    request: Request, caller: Caller, request_id: int, failure: Failure | None = None, reason: str = ""
) -> Response:
    approval = caller.api.approval(request_id, known_at=moment_of(request).known_at)
    return render(
        request,
        "approvals/request.html",
        status=failure.status if failure else 200,
        approval=approval,
        is_own=approval.is_by(caller.user),
        changes=held_changes(caller.api, request_id, MOST_CHANGES),
        effects=caller.api.approval_effect_table(request_id),
        failure=failure,
        reason=reason,
    )


@router.get("/approvals/{request_id}")
def request_page(request: Request, caller: Viewer, request_id: int) -> Response:
    return _page(request, caller, request_id)


def _of_comment(problem: Problem) -> Problem:
    """This page calls a decision's reason its comment."""
    return Problem(f"A comment {problem.text}") if problem.field == "reason" else problem


def _decided(request: Request, caller: Caller, decide: Callable[..., object], request_id: int, reason: str) -> Response:
    try:
        decide(request_id, reason=reason.strip())
    except StoreError:
        raise
    except RefusedError as error:
        problems = (_of_comment(problem) for problem in error.problems)
        return _page(request, caller, request_id, page_failure(RefusedError(*problems)), reason)
    return redirect(back_or(request, f"/approvals/{request_id}"))


@router.post("/approvals/{request_id}/approve")
def approve(request: Request, caller: Operations, request_id: int, reason: Text = "") -> Response:
    return _decided(request, caller, caller.api.approve, request_id, reason)


@router.post("/approvals/{request_id}/reject")
def reject(request: Request, caller: Operations, request_id: int, reason: Text = "") -> Response:
    return _decided(request, caller, caller.api.reject, request_id, reason)


@router.post("/approvals/{request_id}/withdraw")
def withdraw(request: Request, caller: Trader, request_id: int, reason: Text = "") -> Response:
    return _decided(request, caller, caller.api.withdraw, request_id, reason)
