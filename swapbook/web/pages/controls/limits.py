"""Limits and the approved list: their use, and the forms that change them."""

from collections.abc import Callable, Mapping
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from products.core.errors import RefusedError
from swapbook.api.internal.values import OPTIONS_BY_REPORT, StoreError
from swapbook.api.limits import LimitResult
from swapbook.held import HeldError
from swapbook.web.background import slow_reports
from swapbook.web.pages.common.context import RequestContext
from swapbook.web.requests.callers import Caller, Operations, Viewer
from swapbook.web.responses.failures import Failure
from swapbook.web.responses.rendering import page_failure, redirect, render

router = APIRouter()
Text = Annotated[str, Form()]


def _page(request: Request, caller: Caller, typed: Mapping[str, str], failure: Failure | None) -> Response:
    """`typed` is what one of its forms sent, if that was refused."""
    context = RequestContext.offering(request, OPTIONS_BY_REPORT["limits"].FILTERS)
    answer = context.wait(context.slow(slow_reports.report, is_daily=True, name="limits"))
    with caller.api.reading() as reader:
        names = {role: reader.party_names(role) for role in ("book", "counterparty")}
    response = context.render(
        "close/limits.html",
        answer=answer,
        rows=answer.value.report if answer.value else None,
        approved=caller.api.approved_counterparties(),
        names=names,
        typed=typed,
        failure=failure,
    )
    if failure:
        response.status_code = failure.status
        del response.headers["Refresh"]  # which would lose what was typed
    return response


@router.get("/limits")
def limits(request: Request, caller: Viewer) -> Response:
    return _page(request, caller, {}, None)


def _changed(request: Request, caller: Caller, typed: Mapping[str, str], change: Callable[[], LimitResult]) -> Response:
    try:
        warnings = change().warnings
    except HeldError as held:
        return redirect(f"/approvals/{held.request.request_id}")
    except StoreError:
        raise
    except RefusedError as error:
        return _page(request, caller, typed, page_failure(error))
    if warnings:
        return render(request, "close/limits_changed.html", status=200, warnings=warnings)
    return redirect("/limits")


@router.post("/limits/limit")
def change_limit(
    request: Request,
    caller: Operations,
    action: Text = "",
    measure: Text = "",
    book: Text = "",
    counterparty: Text = "",
    amount: Text = "",
    reason: Text = "",
) -> Response:
    holder = {"book": book.strip() or None, "counterparty": counterparty.strip() or None}
    typed = {"measure": measure, "book": book, "counterparty": counterparty, "amount": amount, "reason": reason}
    if action == "set":
        return _changed(request, caller, typed, lambda: caller.api.set_limit(measure, amount, reason=reason, **holder))
    if action == "remove":
        return _changed(request, caller, typed, lambda: caller.api.remove_limit(measure, reason=reason, **holder))
    raise RefusedError("must be set or remove.", field="action")


@router.post("/limits/approved")
def change_approved(
    request: Request, caller: Operations, action: Text = "", name: Text = "", why: Text = ""
) -> Response:
    if action not in ("approve", "unapprove"):
        raise RefusedError("must be approve or unapprove.", field="action")
    change = caller.api.approve_counterparties if action == "approve" else caller.api.unapprove_counterparties
    return _changed(request, caller, {"name": name, "why": why}, lambda: change(name, reason=why))
