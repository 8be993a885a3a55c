"""Signing in and out, changing one's password, and making the first administrator."""

import hmac
import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.concurrency import run_in_threadpool

from products.core.errors import RefusedError
from swapbook.access.roles import Role
from swapbook.api.internal.server import User
from swapbook.web.requests.callers import Caller, Viewer, needs
from swapbook.web.responses.failures import HttpError
from swapbook.web.responses.rendering import page_failure, redirect, render
from swapbook.web.state.service import service_of

router = APIRouter()
Text = Annotated[str, Form()]
_LOCAL_URL = re.compile(r"/(?![/\\])[^\x00-\x1f\\]*")


async def _verified(request: Request, name: str, password: str) -> User | None:
    """The user with that password, or None. Wrong attempts are limited, and only a few are checked at once."""
    service = service_of(request)
    address = request.client.host if request.client else ""
    service.attempts.begin(name, address)
    async with service.password_checks.taken():
        user = await run_in_threadpool(service.api.user_with_password, name, password)
    if user:
        service.attempts.succeed(name, address)
    return user


def _signed_in(request: Request, user: User, url: str) -> Response:
    """Begins a new session, and leads to `url` if that is on this server."""
    service = service_of(request)
    response = redirect(url if _LOCAL_URL.fullmatch(url) else "/")
    service.sessions.end(request.cookies.get(service.cookie_name, ""))
    cookie = service.sessions.begin(user)
    response.set_cookie(service.cookie_name, cookie, httponly=True, samesite="lax", secure=service.settings.is_secure)
    return response


def _check_typed_twice(password: str, again: str) -> None:
    if password != again:
        raise RefusedError("the two that you typed differ. Type them again.", field="password")


def _form(request: Request, template: str, error: Exception | None = None, **values: object) -> Response:
    failure = page_failure(error) if error else None
    response = render(
        request, f"access/{template}", status=failure.status if failure else 200, failure=failure, **values
    )
    response.headers.update(getattr(error, "headers", None) or {})
    return response


@router.get("/sign-in")
def sign_in_form(request: Request, next: str = "/") -> Response:
    return _form(request, "sign_in.html", name="", next=next, needs_setup=bool(service_of(request).setup_code))


@router.post("/sign-in")
async def sign_in(request: Request, name: Text = "", password: Text = "", next: Text = "/") -> Response:
    try:
        if user := await _verified(request, name, password):
            return _signed_in(request, user, next)
        raise HttpError(403, "The name or the password is wrong.")
    except HttpError as error:
        return _form(request, "sign_in.html", error, name=name, next=next, needs_setup=False)


@router.post("/sign-out")
def sign_out(request: Request, caller: Annotated[Caller, needs(Role.viewer, writes=False)]) -> Response:
    service = service_of(request)
    response = redirect("/sign-in")
    service.sessions.end(request.cookies.get(service.cookie_name, ""))
    response.delete_cookie(service.cookie_name, httponly=True, secure=service.settings.is_secure)
    return response


@router.get("/password")
def password_form(request: Request, caller: Viewer, changed: bool = False) -> Response:
    return _form(request, "password.html", changed=changed)


@router.post("/password")
async def change_password(
    request: Request, caller: Viewer, current: Text = "", password: Text = "", again: Text = ""
) -> Response:
    try:
        if not await _verified(request, caller.user, current):
            raise RefusedError("The current password is wrong.")
        _check_typed_twice(password, again)
        user = await run_in_threadpool(caller.api.change_own_password, password)
        return _signed_in(request, user, "/password?changed=true")
    except (RefusedError, HttpError) as error:
        return _form(request, "password.html", error, changed=False)


def _check_code(request: Request, code: str) -> None:
    expected = service_of(request).setup_code
    if not expected or not hmac.compare_digest(code.encode(errors="replace"), expected.encode()):
        raise HttpError(403, "This link has been used, or is from an earlier start of the server.")


@router.get("/set-up")
def set_up_form(request: Request, code: str = "") -> Response:
    _check_code(request, code)
    return _form(request, "set_up.html", code=code, name="")


@router.post("/set-up")
def set_up(request: Request, code: Text = "", name: Text = "", password: Text = "", again: Text = "") -> Response:
    _check_code(request, code)
    service = service_of(request)
    try:
        _check_typed_twice(password, again)
        user = service.api.add_first_administrator(name, password)
    except RefusedError as error:
        return _form(request, "set_up.html", error, code=code, name=name)
    service.setup_code = None
    if user is None:
        raise HttpError(403, "There is an administrator already. Sign in instead.")
    return _signed_in(request, user, "/")
