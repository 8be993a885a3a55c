"""The form that books a trade of any product, made from its ticket's fields."""

import csv
from contextlib import suppress
from dataclasses import replace

from fastapi import APIRouter, Request, Response

from booking.files.templates import template
from persistence.journal.view import View
from persistence.queries.trade_queries import party_names
from products.core.errors import RefusedError
from products.registry import TICKETS, ticket_type
from swapbook.api.previews import booking_effect
from swapbook.web.callers import Caller, PostedForm, Trader
from swapbook.web.pages.forms import Form, Group, Input, Preview, input_for
from swapbook.web.pages.layout import given, heading, trade_link

router = APIRouter()
_IDENTITY = ("trade_id", "trade_date", "counterparty", "book")
_SWAP_HINTS = {"direction": "Ours, on the fixed leg", "start": "Empty: the spot date"}


def suggestions(view: View, convention: str | None) -> dict[str, list[str]]:
    """Names that the store knows; of conventions, those of the same kind as this one."""
    reference, found = view.reference, {role: party_names(view, role) for role in ("counterparty", "book")}
    if convention and reference.has("conventions", convention):
        kind = reference.convention(convention).product
        found["convention"] = [
            n for n in sorted(reference.names("conventions")) if reference.convention(n).product == kind
        ]
    return found


def _form(request: Request, caller: Caller) -> Form:
    product = given(request, "product") or "swap"
    fields = ticket_type(product).model_fields
    (example,) = csv.DictReader(template(product).splitlines())
    with caller.book._reading() as view:
        known = suggestions(view, example.get("convention"))

    def described(name: str) -> Input:
        found = input_for(name, fields[name])
        if found.choices is None and example.get(name) and name not in _IDENTITY and "date" not in found.placeholder:
            found = replace(found, placeholder=f"like {example[name]}")
        hint = _SWAP_HINTS.get(name, "") if example["product"] == "swap" else ""
        return replace(found, suggestions=known.get(name, found.suggestions), hint=hint)

    usual = [name for name in example if name not in (*_IDENTITY, "product")]
    groups = [
        Group("Trade", [described(name) for name in _IDENTITY]),
        Group("Terms", [described(name) for name in usual]),
        Group("More terms", [described(name) for name in fields if name not in example], is_folded=True),
    ]
    context = {"product": example["product"], "products": {name: heading(name) for name in sorted(TICKETS)}}
    return Form(request, "trades/book.html", groups, context | {"place": "trade 1", "version": example["product"]})


@router.get("/book")
def booking_form(request: Request, caller: Trader) -> Response:
    return _form(request, caller).page()


@router.post("/book")
def book(request: Request, caller: Trader, posted: PostedForm) -> Response:
    form = _form(request, caller)
    form.read(posted)
    ticket = form.values | {"product": form.context["product"]}
    if "trade_id" in ticket:
        form.context["place"] = f"trade 1 ({ticket['trade_id'][:100]})"

    def preview() -> Preview:
        result, effect = booking_effect(caller.book, ticket)
        if result.unchanged:
            raise RefusedError("trade_id: is booked already, with these terms.")
        reports = [effect]
        with suppress(RefusedError):  # the effect says what market data is missing
            reports.insert(0, caller.book._price(ticket))
        new = {"counterparty": result.new_counterparties, "book": result.new_books}
        return Preview(
            reports, [*(f"{name!r} is a new {role}." for role in new for name in new[role]), *result.warnings]
        )

    def commit() -> str:
        result = caller.book.book(ticket)
        return trade_link(request, (*result.booked, *result.unchanged)[0], done=1, as_of=None, known_at=None)

    return form.answer(posted, preview, commit)
