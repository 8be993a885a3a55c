"""How a value is written on a page: numbers, times, statuses and Swapbook's own terms. Each is a template's filter."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from fastapi import Request
from jinja2 import pass_context
from jinja2.runtime import Context
from markupsafe import Markup, escape

from reporting.output.table import shown_as
from reporting.report import Column
from reporting.sheets.coded_texts import CodedTexts
from swapbook.web.responses.failures import Failure
from swapbook.web.responses.rendering import templates
from swapbook.web.responses.wording import for_page, in_words, sentence, term
from swapbook.web.state.service import service_of

# Cells are reworded by their column, and never by their look: a user's own text, such as an id, stays as it was typed.
_COLUMNS_OF_MESSAGES = ("note", "left_because", "message")
_COLUMNS_OF_STATUSES = ("status", "state", "severity", "mark", "result", "confirmation", "outcome")
_COLUMNS_OF_TERMS = (
    *("kind", "type", "field", "product", "event", "purpose", "measure", "setting", "class", "term", "control"),
    *("role", "model", "interpolation", "matched_by", "action"),
)
_COLUMNS_OF_SUMMARIES = (
    "details",
    "description",
    "summary",
    "terms",
    "tenor",
    "item",
    "figure",
    "correction",
    "results",
)
# Whole numbers that name a thing. Any other is a count, and has separators.
_COLUMNS_OF_SERIAL_NUMBERS = (
    *("break_id", "request_id", "number", "notice", "version", "revision"),
    *("sequence", "entry", "delivered_through", "failing_sequence"),
)
# These hold summaries only in a report that has the other column too.
_SUMMARIES_BESIDE = {"name": "section", "value": "term"}
_TRADE_SUMMARY = re.compile(r"^([a-z_]+)( (?:pay|receive|buy|sell) )(\d+)")
_LITERAL = re.compile(r"`([^`]+)`|(\b[a-z]+(?:_[a-z0-9]+|\.\d+\.[a-z]+)+(?:=[^\s;,]*)?)")

_STATUSES_BY_TONE = {
    "good": "live valued settled confirmed approved agreed matched resolved explained done within signed_off paid",
    "info": "instructed sent released written pending forward running",
    "caution": "open due waiting stale medium warning unconfirmed held only_ours only_theirs in_doubt",
    "bad": "blocked failed rejected overdue high breach breached disputed defaulted break refused",
}
_TONES = {term(status): tone for tone, statuses in _STATUSES_BY_TONE.items() for status in statuses.split()}


def money(amount: float | Decimal | None) -> str:
    """Cash, which is a Decimal, to its own places, and a model's value to two."""
    return shown_as(amount, Column("amount", "cash" if isinstance(amount, Decimal) else "value"))


def signed(amount: float | Decimal | None) -> str:
    """A gain, a loss or a difference, with a plus sign too."""
    text = money(amount)
    return f"+{text}" if direction(amount) == "gain" else text


def direction(amount: float | Decimal | None) -> str:
    """The class of a gain or a loss. What is written as zero is neither."""
    text = money(amount)
    if not text.strip("-0.,"):
        return ""
    return "loss" if text.startswith("-") else "gain"


def percent(rate: float | None) -> str:
    return shown_as(rate, Column("rate", "rate"))


def counted(count: int) -> str:
    return f"{count:,}"


def time(timestamp: str) -> str:
    """To the second."""
    return timestamp[:19].replace("T", " ")


def tone(status: str) -> str:
    """The class of a status's colour. One that is neither good nor bad has none."""
    return _TONES.get(term(status).lower(), "")


def style(column: Column, names: Collection[str] = ()) -> str:
    """How a table sets a column: as a figure, a status, a term, a summary or plain text. `names` are its report's."""
    if column.is_numeric:
        return "figure"
    if column.name in _COLUMNS_OF_STATUSES:
        return "status"
    is_sentence = column.name in (*_COLUMNS_OF_MESSAGES, *_COLUMNS_OF_SUMMARIES)
    if is_sentence or _SUMMARIES_BESIDE.get(column.name) in names:
        return "summary"
    return "term" if column.name in _COLUMNS_OF_TERMS else "text"


def shown(value: object, column: Column) -> str:
    """A total, or any cell before it is put in words."""
    text = shown_as(value, column)
    is_count = column.kind == "integer" and column.name not in _COLUMNS_OF_SERIAL_NUMBERS
    return counted(int(text)) if is_count and text.isdecimal() else text


def cell(value: object, column: Column) -> str:
    """The text of a table's cell."""
    if column.name.startswith("is_") and isinstance(value, int):
        return "yes" if value else "no"
    text = shown(value, column)
    if isinstance(value, float) and "e" in text:
        return f"{Decimal(text):f}"  # never as 4e-05
    if not isinstance(value, str):
        return text
    if column.name.endswith("_at"):
        return time(value)
    if column.name in _COLUMNS_OF_MESSAGES:
        return for_page(value)
    if style(column) == "status":
        return term(value)  # a table puts any remark beneath its badge
    return term(text) if style(column) == "term" else text


class _UsersNames(NamedTuple):
    """The names that users gave. A page asks the store for them once, and only if it has need of them."""

    of_people: set[str]  # in lower case
    of_parties: set[str]
    of_trades: CodedTexts


def _users_names(request: Request) -> _UsersNames:
    service = service_of(request)
    with service.api.reading() as reader:
        return _UsersNames(
            of_people={user.name.lower() for user in reader.users()},
            of_parties={*reader.party_names("book"), *reader.party_names("counterparty")},
            of_trades=service.caches.of(reader).versions(reader).texts["trade_id"],
        )


def _is_users(request: Request, name: str) -> bool:
    """Whether it is a trade, a book, a counterparty or a user."""
    if "users_names" not in request.scope:
        request.scope["users_names"] = _users_names(request)
    names: _UsersNames = request.scope["users_names"]
    return name.lower() in names.of_people or name in names.of_parties or name in names.of_trades


@pass_context
def summarised(context: Context, text: str, beside: Sequence[object] = ()) -> str:
    """A summary in words. It spares the names that users gave, and any that is also among the cells `beside` it."""
    return in_words(text, lambda name: name in beside or _is_users(context["request"], name))


def side_of_break(value: object, result: str) -> object:
    """Ours or theirs. The summary of a trade that only one side has is put in words, with separators in its size."""
    if not isinstance(value, str) or result not in ("only_ours", "only_theirs"):
        return value
    return _TRADE_SUMMARY.sub(lambda found: f"{term(found[1])}{found[2]}{int(found[3]):,}", value)


def hint(text: str) -> Markup:
    """Help with an input. What it gives to be typed exactly, such as `fee=` or failure_to_pay, is set as code."""
    return Markup(_LITERAL.sub(lambda literal: f"<code>{literal[1] or literal[2]}</code>", escape(text)))


def error_of(failure: Failure | None, *names: str) -> str:
    """What a failure says of an input, without the name that leads it. The input may go by several names."""
    for problem in failure.problems if failure else ():
        if problem.field in names and not problem.place:
            return sentence(problem.message.removeprefix(f"{problem.field.replace('_', ' ')}: "))
    return ""


_FILTERS = (
    money,
    signed,
    direction,
    percent,
    counted,
    time,
    tone,
    style,
    shown,
    cell,
    summarised,
    side_of_break,
    hint,
    error_of,
)
templates.filters |= {function.__name__: function for function in _FILTERS}
