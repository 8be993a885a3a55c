"""Signing in and out, changing one's password, and making the first administrator."""

import hmac
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.concurrency import run_in_threadpool

from products.core.errors import RefusedError
from swapbook.access.roles import Role
from swapbook.api.internal.server import User
from swapbook.web.pages.access.entering import access_form, signed_in, verified
from swapbook.web.requests.callers import Caller, Viewer, needs
from swapbook.web.responses.failures import HttpError
from swapbook.web.responses.rendering import redirect
from swapbook.web.state.service import service_of

router = APIRouter()
Text = Annotated[str, Form()]


def _check_typed_twice(password: str, again: str) -> None:
    if password != again:
        raise RefusedError("the two that you typed differ. Type them again.", field="password")


async def _by_password(request: Request, name: str, password: str) -> User | None:
    """Where people sign on, only the local administrator's password lets anyone in."""
    sign_on = service_of(request).settings.config.sign_on
    if sign_on and not sign_on.is_local_administrator(name):
        raise HttpError(403, "Only the local administrator has a password here. Use single sign-on.")
    return await verified(request, name, password)


def _sign_in_page(request: Request, error: Exception | None, name: str, next_url: str) -> Response:
    service = service_of(request)
    template = "sign_on.html" if service.provider else "sign_in.html"
    needs_setup = bool(service.setup_code) and error is None
    return access_form(request, template, error, name=name, next=next_url, needs_setup=needs_setup)


@router.get("/sign-in")
def sign_in_form(request: Request, next: str = "/") -> Response:
    if service_of(request).settings.demo_key:
        return redirect("/demo")
    return _sign_in_page(request, None, "", next)


@router.post("/sign-in")
async def sign_in(request: Request, name: Text = "", password: Text = "", next: Text = "/") -> Response:
    try:
        if user := await _by_password(request, name, password):
            return signed_in(request, user, next)
        raise HttpError(403, "The name or the password is wrong.")
    except HttpError as error:
        return _sign_in_page(request, error, name, next)


@router.post("/sign-out")
def sign_out(request: Request, caller: Annotated[Caller, needs(Role.viewer, writes=False)]) -> Response:
    service = service_of(request)
    response = redirect("/sign-in")
    service.sessions.end(request.cookies.get(service.cookie_name, ""))
    response.delete_cookie(service.cookie_name, httponly=True, secure=service.settings.is_secure)
    return response


@router.get("/password")
def password_form(request: Request, caller: Viewer, changed: bool = False) -> Response:
    sign_on = service_of(request).settings.config.sign_on
    if sign_on and not sign_on.is_local_administrator(caller.user):
        return access_form(request, "signed_on.html")
    return access_form(request, "password.html", changed=changed)


@router.post("/password")
async def change_password(
    request: Request, caller: Viewer, current: Text = "", password: Text = "", again: Text = ""
) -> Response:
    try:
        if not await _by_password(request, caller.user, current):
            raise RefusedError("that is not your password.", field="current")
        _check_typed_twice(password, again)
        user = await run_in_threadpool(caller.api.change_own_password, password)
        return signed_in(request, user, "/password?changed=true")
    except (RefusedError, HttpError) as error:
        return access_form(request, "password.html", error, changed=False)


def _check_code(request: Request, code: str) -> None:
    expected = service_of(request).setup_code
    if not expected or not hmac.compare_digest(code.encode(errors="replace"), expected.encode()):
        raise HttpError(403, "This link has been used, or is from an earlier start of the server.")


@router.get("/set-up")
def set_up_form(request: Request, code: str = "") -> Response:
    _check_code(request, code)
    return access_form(request, "set_up.html", code=code, name="")


@router.post("/set-up")
def set_up(request: Request, code: Text = "", name: Text = "", password: Text = "", again: Text = "") -> Response:
    _check_code(request, code)
    service = service_of(request)
    try:
        _check_typed_twice(password, again)
        user = service.api.add_first_administrator(name, password)
    except RefusedError as error:
        return access_form(request, "set_up.html", error, code=code, name=name)
    service.setup_code = None
    if user is None:
        raise HttpError(403, "There is an administrator already. Sign in instead.")
    return signed_in(request, user, "/")
