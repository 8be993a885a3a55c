"""The inputs of a product's ticket: the usual ones, the others folded away by subject, and their first values."""

import re
import secrets
from dataclasses import replace
from datetime import date, timedelta

from swapbook.api.internal.products import example_ticket, ticket_fields
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.web.pages.common.forms import Fieldset, Input, input_for
from swapbook.web.responses.wording import term

_LEADING = ("direction", "option", "entity", "underlying", "contract", "convention", "notional", "expiry")
_BOOKING = ("counterparty", "book", "trade_date", "trade_id")
# The first pattern that is found in a field's name says where it is folded.
_SUBJECTS = {
    "Fees and references": r"^(fee|premium|uti|their_id|collateral$)",
    "Notional and principal": r"notional|amortisation|quantity|exchange|rebalanc",
    "Schedule": r"^start|^end|frequency|day_count|calendar|business_day|^stub|roll|regular|payment_lag|compounding",
    "Other terms": r"",
}
_USUAL_VALUES = {"frequency": ("1M", "3M", "6M", "1Y"), "day_count": ("ACT/360", "ACT/365F", "30/360", "30E/360")}
_DIRECTION_IS_OF = {
    "Ours, on the fixed rate": "swap zero_coupon_swap fra inflation_swap cancellable_swap extendible_swap "
    "index_amortising_swap balance_guaranteed_swap longevity_swap",
    "Ours, on the first leg": "basis_swap cross_currency_swap",
    "Of the pair's first currency": "fx_forward",
    "Of the first currency, at the end": "fx_swap",
    "Of protection": "cds cds_index basket_cds",
    "Of the option": "swaption cds_option fx_option",
    "Of the cap": "collar",
    "Ours, on the return": "loan_trs bond_trs equity_swap",
    "Ours, on the fixed price": "commodity_swap",
    "Ours, on the bond's coupons": "asset_swap",
}
_STRUCK_AT_THEIR_RATE = (
    "cap",
    "floor",
    "collar",
    "digital_cap",
    "digital_floor",
    "barrier_cap",
    "chooser_cap",
    "swaption",
)
# Where a product's own name would make an id too long to read in its input.
_ID_PREFIXES = {
    "balance_guaranteed_swap": "BGS",
    "cross_currency_swap": "XCCY",
    "index_amortising_swap": "IAS",
    "range_accrual_swap": "RANGE",
    "sticky_floater_swap": "STICKY",
    "zero_coupon_swap": "ZERO",
}
_ID_LETTERS = "23456789BCDFGHJKMNPQRSTVWXZ"  # none that is mistaken for another, and no vowel to spell a word
_ID_LENGTH = 6
_FRIDAY = 4


def with_known_names(one: Input, field: str, product: str, reader: StoreReader) -> Input:
    """The input, offering the names that the store knows for that field."""
    if one.choices is not None or one.suggestions:
        return one
    if field == "convention":
        like = example_ticket(product).get("convention", "") if product else ""
        return replace(one, suggestions=reader.conventions_like(like))
    usual = next((values for ending, values in _USUAL_VALUES.items() if field.endswith(ending)), ())
    return replace(one, suggestions=usual or reader.known_names(field, product))


def ticket_fieldsets(product: str, reader: StoreReader) -> list[Fieldset]:
    """Every field of the ticket. The usual ones are those of its example."""
    fields = ticket_fields(product)
    example = example_ticket(product)

    def described(name: str) -> Input:
        one = with_known_names(input_for(name, fields[name]), name, product, reader)
        default = None if fields[name].is_required() else fields[name].default
        if name == "direction":
            return _direction(one, product)
        if name == "start" and not one.required and example.get("start") and "convention" in example:
            return replace(one, hint="" if product == "fx_swap" else "Empty: spot")
        if name == "trade_date" and _open_day(reader) != date.today():
            return replace(one, hint=f"Check it: today is {date.today()}")
        if name == "rate" and product in _STRUCK_AT_THEIR_RATE:
            return replace(one, hint="The cap's strike" if product == "collar" else "The strike")
        if name == "upfront":
            return replace(one, hint="From the buyer of protection")
        if name == "trade_id":
            return replace(one, hint="Keep this one, or type your own")
        if default is not None:
            return replace(one, hint=f"Empty: {term(str(default))}")
        if one.choices is None and not one.takes_date and name not in _BOOKING and example.get(name):
            return replace(one, placeholder="" if one.suggestions else f"like {example[name]}")
        return one

    usual = [name for name in _LEADING if name in example]
    usual += [name for name in example if name not in (*usual, *_BOOKING, "product")]
    folded: dict[str, list[Input]] = {title: [] for title in _SUBJECTS}
    for name in fields:
        if name not in example:
            title = next(title for title, pattern in _SUBJECTS.items() if re.search(pattern, name))
            folded[title].append(described(name))
    return [
        Fieldset("Terms", [described(name) for name in usual]),
        Fieldset("Booking", [described(name) for name in _BOOKING]),
        *(Fieldset(title, inputs, is_folded=True) for title, inputs in folded.items() if inputs),
    ]


def _direction(one: Input, product: str) -> Input:
    """A file may say receive for buy, but a list need not offer both."""
    hint = next((hint for hint, products in _DIRECTION_IS_OF.items() if product in products.split()), "Ours")
    return replace(one, hint=hint, choices=("buy", "sell") if "buy" in (one.choices or ()) else one.choices)


def starting_values(product: str, reader: StoreReader) -> dict[str, str]:
    """What a new ticket is filled with. No direction, size, rate or counterparty ever is."""
    values = {"trade_id": _offered_id(product, reader), "trade_date": str(_open_day(reader))}
    books = reader.party_names("book")
    if len(books) == 1:
        values["book"] = books[0]
    convention = example_ticket(product).get("convention")
    if convention and ticket_fields(product)["convention"].is_required():  # or else another input implies it
        values["convention"] = _in_base_currency(convention, reader)
    return values


def _offered_id(product: str, reader: StoreReader) -> str:
    """It is drawn at random, so that two people with a ticket open are not offered the same one."""
    prefix = _ID_PREFIXES.get(product) or product.removesuffix("_swap").upper().replace("_", "-")
    while True:
        trade_id = f"{prefix}-{''.join(secrets.choice(_ID_LETTERS) for _ in range(_ID_LENGTH))}"
        if not reader.is_trade_or_party(trade_id):
            return trade_id


def _open_day(reader: StoreReader) -> date:
    """The weekday after the last close, or today if that is earlier or there has been no close."""
    today = date.today()
    if reader.closes.latest is None:
        return today
    closed = date.fromisoformat(reader.closes.latest.date)
    days_on = 1 if closed.weekday() < _FRIDAY else 7 - closed.weekday()
    return min(today, closed + timedelta(days=days_on))


def _in_base_currency(convention: str, reader: StoreReader) -> str:
    """The convention of the same sort in the store's own currency, if there is one: EUR-ESTR-OIS for USD-SOFR-OIS."""
    currency, _, rest = convention.partition("-")
    if currency == reader.base_currency or not rest:
        return convention
    sort = rest.rpartition("-")[2]
    alike = reader.conventions_like(convention) if sort.isalpha() else []
    own = [name for name in alike if name.startswith(f"{reader.base_currency}-") and name.endswith(f"-{sort}")]
    return own[0] if own else convention
