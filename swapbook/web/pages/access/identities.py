"""Administering who is behind each account: sign-on identities, aliases, and confirming access."""

from collections.abc import Callable, Mapping
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from products.core.errors import RefusedError
from swapbook.web.requests.callers import Administrator, Caller
from swapbook.web.responses.failures import Failure, HttpError
from swapbook.web.responses.rendering import page_failure, redirect, render
from swapbook.web.state.service import service_of

router = APIRouter()
Text = Annotated[str, Form()]


def _page(request: Request, caller: Caller, typed: Mapping[str, str], failure: Failure | None) -> Response:
    """`typed` is what the form of an alias sent, if that was refused."""
    service = service_of(request)
    with caller.api.reading() as reader:
        active = [user for user in reader.users() if not user.is_revoked]
        waiting = [each for each in service.sign_ons.waiting.values() if not reader.user_with_identity(each.identity)]
    return render(
        request,
        "access/identities.html",
        status=failure.status if failure else 200,
        failure=failure,
        typed=typed,
        users=active,
        visitors=waiting,
        has_sign_on=service.provider is not None,
    )


def _after(request: Request, caller: Caller, change: Callable[[], None], **typed: str) -> Response:
    try:
        change()
    except RefusedError as error:
        return _page(request, caller, typed, page_failure(error))
    return redirect("/users/identities?saved=1")


@router.get("/users/identities")
def identities(request: Request, caller: Administrator) -> Response:
    return _page(request, caller, {}, None)


@router.post("/users/identities/link")
def link(request: Request, caller: Administrator, name: Text = "", subject: Text = "") -> Response:
    settings = service_of(request).settings.config.sign_on
    if settings is None:
        raise HttpError(404, "This server has no single sign-on.")
    return _after(request, caller, lambda: caller.api.link_user(name, issuer=settings.issuer, subject=subject))


@router.post("/users/identities/alias")
def add_alias(request: Request, caller: Administrator, name: Text = "", alias: Text = "") -> Response:
    return _after(request, caller, lambda: caller.api.add_alias(name, alias), name=name, alias=alias)


@router.post("/users/identities/confirm")
def confirm(request: Request, caller: Administrator, name: Text = "") -> Response:
    return _after(request, caller, lambda: caller.api.confirm_user(name))
