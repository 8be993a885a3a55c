"""The form that books a trade of any product, made from its ticket's fields."""

from contextlib import suppress
from dataclasses import replace

from fastapi import APIRouter, Request, Response

from products.core.errors import RefusedError
from swapbook.api.internal.previews import EffectPreview
from swapbook.api.internal.products import example_ticket, ticket_fields, tickets_by_product
from swapbook.web.pages.common.forms import Fieldset, Form, Input, Preview, input_for
from swapbook.web.pages.common.layout import given, trade_link
from swapbook.web.requests.callers import Caller, PostedForm, Trader
from swapbook.web.responses.wording import heading

router = APIRouter()
_IDENTITY = ("trade_id", "trade_date", "counterparty", "book")
_HINTS_BY_PRODUCT = {"swap": {"direction": "Ours, on the fixed leg", "start": "Empty: the spot date"}}


def _form(request: Request, caller: Caller) -> Form:
    asked_for = given(request, "product") or "swap"
    fields = ticket_fields(asked_for)
    example = example_ticket(asked_for)
    product = example["product"]
    hints = _HINTS_BY_PRODUCT.get(product, {})
    with caller.api.reading() as reader:
        known_names = {"counterparty": reader.party_names("counterparty"), "book": reader.party_names("book")}
        if example.get("convention"):
            known_names["convention"] = reader.conventions_like(example["convention"])

    def described(name: str) -> Input:
        plain = input_for(name, fields[name])
        shows_example = plain.choices is None and name not in _IDENTITY and "date" not in plain.placeholder
        return replace(
            plain,
            placeholder=f"like {example[name]}" if shows_example and example.get(name) else plain.placeholder,
            suggestions=known_names.get(name, plain.suggestions),
            hint=hints.get(name, ""),
        )

    usual = [name for name in example if name not in (*_IDENTITY, "product")]
    fieldsets = [
        Fieldset("Trade", [described(name) for name in _IDENTITY]),
        Fieldset("Terms", [described(name) for name in usual]),
        Fieldset("More terms", [described(name) for name in fields if name not in example], is_folded=True),
    ]
    shown = {"product": product, "products": {name: heading(name) for name in sorted(tickets_by_product())}}
    return Form(request, "trades/book.html", fieldsets, shown, subject="trade 1", version=product)


@router.get("/book")
def booking_form(request: Request, caller: Trader) -> Response:
    return _form(request, caller).page()


@router.post("/book")
def book(request: Request, caller: Trader, posted: PostedForm) -> Response:
    form = _form(request, caller)
    form.read(posted)
    ticket = form.values | {"product": form.shown["product"]}
    if "trade_id" in ticket:
        form.subject = f"trade 1 ({ticket['trade_id'][:100]})"

    def preview() -> Preview:
        trial = EffectPreview.of(caller.api)
        result = trial.book(ticket)
        if result.unchanged:
            raise RefusedError("is booked already, with these terms.", field="trade_id")
        reports = [trial.effect] if trial.effect else []
        with suppress(RefusedError):  # the effect says what market data is missing
            reports.insert(0, caller.api.price_table(ticket))
        warnings = [
            *(f"{name!r} is a new counterparty." for name in result.new_counterparties),
            *(f"{name!r} is a new book." for name in result.new_books),
            *result.warnings,
        ]
        return Preview(reports, warnings)

    def commit() -> str:
        result = caller.api.book(ticket)
        (trade_id,) = result.booked or result.unchanged
        return trade_link(request, trade_id, done=1, as_of=None, known_at=None)

    return form.answer(posted, preview, commit)
