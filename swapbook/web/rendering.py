"""Turning a template, or a failure, into a response.

`render(request, "blotter.html", rows=...)` renders swapbook/web/templates/blotter.html, with all text escaped. Every
template is given `request` and `caller` (None before signing in; else it has `user`, `role` and `may("trader")`).
A form that posts must hold `{{ csrf() }}`. Add filters and globals to `templates`. After a post, `redirect(url)`.

A RefusedError that a route lets through becomes the error page, or the API's JSON. A form that would rather show it
beside its fields catches it: `failures.failure_of(error).problems` gives each `message` with its `field`.
"""

import logging
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from persistence.sql.database import StoreError
from swapbook.web.failures import failure_of

CSRF_FIELD = "csrf_token"

templates = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@pass_context
def _csrf(context: Context) -> Markup:
    """In a macro, it needs the macro to be imported `with context`."""
    caller = context["request"].state.caller
    return Markup('<input type="hidden" name="{}" value="{}">').format(CSRF_FIELD, caller.csrf_token if caller else "")


templates.globals["csrf"] = _csrf


def render(request: Request, template: str, /, *, status: int = 200, **values: Any) -> HTMLResponse:
    page = templates.get_template(template).render({"request": request, "caller": request.state.caller, **values})
    return HTMLResponse(page.encode(errors="backslashreplace"), status)


def redirect(url: str) -> RedirectResponse:
    return RedirectResponse(url, 303)


def failure_response(request: Request, error: Exception) -> Response:
    failure, path = failure_of(error), request.scope["path"]
    if isinstance(error, StoreError):
        logging.getLogger("swapbook").error("%s", error)
    if path.startswith("/api/") or path in ("/health", "/openapi.json"):
        response: Response = JSONResponse(failure.model_dump(), failure.status)
    elif failure.status == 401:
        query = request.scope["query_string"].decode("latin-1")
        wanted = path + f"?{query}" * bool(query) if request.method == "GET" else "/"
        return redirect("/sign-in" + f"?{urlencode({'next': wanted})}" * (wanted != "/"))
    else:
        response = render(request, "error.html", status=failure.status, failure=failure)
    response.headers.update(getattr(error, "headers", None) or {})
    return response
