"""Turning a template into a response.

`render(request, "blotter.html", rows=...)` renders swapbook/web/templates/blotter.html, with all text escaped. Every
template is given `request` and `caller` (None before signing in; else it has `user`, `role` and `may("trader")`).
A form that posts must hold `{{ csrf() }}`. Add filters and globals to `templates`. After a post, `redirect(url)`.

A RefusedError that a route lets through becomes the error page, or the API's JSON. A page that would rather show it
above its own form catches it, and gives the template `failure=page_failure(error)`. A template passes any other
message, such as a warning or a note, through the filter `worded`.
"""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from swapbook.web.responses.failures import Failure, failure_of
from swapbook.web.responses.wording import for_page, heading, sentence

CSRF_FIELD = "csrf_token"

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
templates.filters |= {"heading": heading, "sentence": sentence, "worded": for_page}


def render(request: Request, template: str, /, *, status: int = 200, **values: Any) -> HTMLResponse:
    page = templates.get_template(template).render({"request": request, "caller": request.state.caller, **values})
    return HTMLResponse(page.encode(errors="backslashreplace"), status)


def redirect(url: str) -> RedirectResponse:
    return RedirectResponse(url, 303)


def page_failure(error: Exception, labels: Mapping[str, str] | None = None) -> Failure:
    """The failure as a person is told of it. `labels` is as for `wording.for_page`."""
    return failure_of(error, partial(for_page, labels=labels))
