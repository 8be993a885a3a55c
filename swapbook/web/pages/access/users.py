"""Administering users and API tokens."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from products.core.errors import RefusedError
from swapbook.access.roles import Role
from swapbook.api.internal.values import NewToken
from swapbook.web.requests.callers import Administrator, Caller, needs
from swapbook.web.responses.failures import Failure
from swapbook.web.responses.rendering import page_failure, redirect, render
from swapbook.web.state.service import service_of

router = APIRouter()
Text = Annotated[str, Form()]
# A revocation must begin to hold at once, and so takes no place in the queue of writers.
Revoker = Annotated[Caller, needs(Role.administrator, writes=False)]


def _page(
    request: Request, caller: Caller, failure: Failure | None = None, made: NewToken | None = None, **typed: object
) -> Response:
    lists = {"users": caller.api.users_table().rows, "tokens": caller.api.tokens_table().rows, "roles": list(Role)}
    status = failure.status if failure else 200
    return render(request, "access/users.html", status=status, failure=failure, made=made, typed=typed, **lists)


def _after(request: Request, caller: Caller, change: Callable[[], NewToken | None], **typed: object) -> Response:
    """Makes the change. A new token is shown in the answer itself, since it can be shown only once.

    If it is refused, its form is given back what was `typed`, which must hold no password.
    """
    try:
        made = change()
    except RefusedError as error:
        return _page(request, caller, page_failure(error), None, **typed)
    return _page(request, caller, made=made) if made else redirect("/users?saved=1")


def _keep_local_administrator(request: Request, name: str) -> None:
    sign_on = service_of(request).settings.config.sign_on
    if sign_on and sign_on.is_local_administrator(name):
        message = "is the local administrator, the way in when sign-on fails. Name another in the settings first."
        raise RefusedError(message, field="name")


@router.get("/users")
def users(request: Request, caller: Administrator) -> Response:
    return _page(request, caller)


@router.post("/users")
def add_user(
    request: Request, caller: Administrator, name: Text = "", role: Text = "", password: Text = ""
) -> Response:
    add = partial(caller.api.add_user, name, role=role, password=password or None)
    return _after(request, caller, add, new_name=name, new_role=role)


@router.post("/users/role")
def set_role(request: Request, caller: Administrator, name: Text = "", role: Text = "") -> Response:
    _keep_local_administrator(request, name)
    return _after(request, caller, lambda: caller.api.set_role(name, role))


@router.post("/users/password")
def set_password(request: Request, caller: Administrator, name: Text = "", password: Text = "") -> Response:
    return _after(request, caller, lambda: caller.api.set_password(name, password))


@router.post("/users/revoke")
def revoke_user(request: Request, caller: Revoker, name: Text = "") -> Response:
    _keep_local_administrator(request, name)
    with service_of(request).revocations.pending(request, "user", name):
        return _after(request, caller, lambda: caller.api.revoke_user(name))


@router.post("/users/tokens")
def add_token(
    request: Request,
    caller: Administrator,
    name: Text = "",
    label: Text = "",
    role: Text = "",
    days: Annotated[int | None, Form()] = None,
) -> Response:
    add = partial(caller.api.add_token, name, label=label, role=role or None, days=days)
    return _after(request, caller, add, name=name, label=label, role=role, days=days)


@router.post("/users/tokens/revoke")
def revoke_token(request: Request, caller: Revoker, token_id: Text = "") -> Response:
    with service_of(request).revocations.pending(request, "token", token_id):
        return _after(request, caller, lambda: caller.api.revoke_token(token_id))
