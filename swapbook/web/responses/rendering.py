"""Turning a template into a response.

`render(request, "blotter.html", rows=...)` renders swapbook/web/templates/blotter.html, with all text escaped. Every
template is given `request` and `caller` (None before signing in; else it has `user`, `role` and `may("trader")`).
`me` is the caller too, for macros and call blocks, in which Jinja has its own use for the name `caller`.
A form that posts must hold `{{ csrf() }}`. Add filters and globals to `templates`. After a post, `redirect(url)`.

A RefusedError that a route lets through becomes the error page, or the API's JSON. A page that would rather show it
above its own form catches it, and gives the template `failure=page_failure(error)`. A template passes any other
message, such as a warning or a note, through the filter `worded`.
"""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from swapbook.web.responses.failures import Failure, HttpError, failure_of
from swapbook.web.responses.wording import for_page, heading, sentence, term

CSRF_FIELD = "csrf_token"
_LOCAL_URL = re.compile(r"/(?![/\\])[^\x00-\x1f\\]*")

templates = Environment(
    loader=FileSystemLoader(Path(__file__).parents[1] / "templates"),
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
templates.filters |= {"heading": heading, "sentence": sentence, "term": term, "worded": for_page}


def render(request: Request, template: str, /, *, status: int = 200, **values: Any) -> HTMLResponse:
    caller = request.state.caller
    page = templates.get_template(template).render({"request": request, "caller": caller, "me": caller, **values})
    return HTMLResponse(page.encode(errors="backslashreplace"), status)


def redirect(url: str) -> RedirectResponse:
    return RedirectResponse(url, 303)


def redirect_within(url: str) -> RedirectResponse:
    """To an address that a request gave: if it is not on this server, to the first page instead."""
    return redirect(url if _LOCAL_URL.fullmatch(url) else "/")


def page_failure(error: Exception, labels: Mapping[str, str] | None = None) -> Failure:
    """The failure as a person is told of it. `labels` is as for `wording.for_page`."""
    if isinstance(error, RequestValidationError) and any(each["loc"][0] == "path" for each in error.errors()):
        error = HttpError(404, "Not Found")
    return failure_of(error, partial(for_page, labels=labels))
