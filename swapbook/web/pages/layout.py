"""What every page shares: the navigation, the moment that it shows, and links that keep that moment.

    moment = moment_of(request)     # .as_of and .known_at: the text of the control, or None
    report = caller.book._report("marks", date=moment.as_of, known_at=moment.known_at)
    return render(request, "marks.html", report=report)

    {% extends "base.html" %}
    {% import "macros.html" as ui with context %}
    {% block title %}Marks{% endblock %}
    {% block body %}{{ ui.table(report) }} <a href="{{ link('/pnl', book='RATES') }}">P&L</a>{% endblock %}

Make every address with `link(path, **query)`, `trade_link(trade_id, **query)` or `here(**changes)`: templates have them
as they are, and Python gives them the request first. macros.html describes its macros, and desk.css its classes.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from fastapi import Request
from jinja2 import pass_context

from booking.approvals.requests import count_waiting
from persistence.sql.database import StoreError
from products.core.errors import RefusedError
from reporting.output.table import shown_as
from reporting.output.totals import total_rows
from swapbook.web.rendering import templates
from swapbook.web.service import service_of

# Each with its path and the least role that is offered it.
NAVIGATION = (
    ("Today", "/", "viewer"),
    ("Blotter", "/trades", "viewer"),
    ("Book", "/book", "trader"),
    ("Approvals", "/approvals", "viewer"),
    ("P&L", "/pnl", "viewer"),
    ("Ladder", "/ladder", "viewer"),
    ("Curves", "/curves", "viewer"),
    ("Risk", "/risk", "viewer"),
    ("Reports", "/reports", "viewer"),
    ("Upload", "/upload", "trader"),
    ("Breaks", "/breaks", "viewer"),
    ("Audit", "/audit", "viewer"),
    ("Users", "/users", "administrator"),
)
_SPELLINGS = {"pv": "PV", "pnl": "P&L", "fx": "FX", "dv01": "DV01", "uti": "UTI", "var": "VaR", "es": "ES"}
_SPELLINGS |= {"cds": "CDS", "fra": "FRA", "trs": "TRS", "cs01": "CS01", "cms": "CMS", "cpi": "CPI", "tarn": "TARN"}
_SPELLINGS |= {"prdc": "PRDC"}


class Moment(NamedTuple):
    as_of: str | None
    known_at: str | None


class Paging(NamedTuple):
    """For the pager macro. Pages count from 1."""

    number: int
    size: int
    total: int

    @property
    def last(self) -> int:
        return max(1, -(-self.total // self.size))

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.size


def given(request: Request, name: str) -> str | None:
    """A form sends its empty fields too."""
    return request.query_params.get(name, "").strip() or None


def number_given(request: Request, name: str, default: int) -> int:
    if (text := given(request, name)) is None:
        return default
    if not (text.isascii() and text.isdecimal() and len(text) < 10 and int(text)):
        raise RefusedError(f"{name}: must be a whole number from 1.")
    return int(text)


def moment_of(request: Request) -> Moment:
    return Moment(*(given(request, name) for name in Moment._fields))


def link(request: Request, path: str, /, **query: object) -> str:
    """A value of None leaves its name out, the moment's included."""
    values = {name: value for name, value in (moment_of(request)._asdict() | query).items() if value not in (None, "")}
    return quote(path, errors="replace") + f"?{urlencode(values, doseq=True, errors='replace')}" * bool(values)


def trade_link(request: Request, trade_id: str, /, under: str = "/trades", **query: object) -> str:
    # A browser would tidy away an id, or a part of one, that is only dots.
    if not all(part.strip(".") for part in trade_id.split("/")):
        return link(request, f"{under}/-", id=trade_id, **query)
    return link(request, f"{under}/{trade_id}", **query)


def here(request: Request, /, **changes: object) -> str:
    """This page, with some of its query changed."""
    query = {name: request.query_params.getlist(name) for name in request.query_params if given(request, name)}
    return link(request, request.scope["path"], **(query | changes))


def heading(name: str) -> str:
    words = " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:]


def _waiting(request: Request) -> int:
    with suppress(StoreError), service_of(request).store.reading() as view:  # the error page has the navigation too
        return count_waiting(view)
    return 0


def _of_request(function: Callable[..., Any]) -> Callable[..., Any]:
    return pass_context(lambda context, /, *values, **named: function(context["request"], *values, **named))


templates.globals |= {"NAVIGATION": NAVIGATION, "total_rows": total_rows, "zip": zip}
templates.globals |= {function.__name__: _of_request(function) for function in (link, trade_link, here, given)}
templates.globals |= {"moment": _of_request(moment_of), "waiting": _of_request(_waiting)}
templates.filters |= {"shown": shown_as, "heading": heading, "time": lambda text: text[:19].replace("T", " ")}
