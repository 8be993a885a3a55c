"""Whether a swap convention gives trades that can be booked."""

from typing import Any

from products.core.errors import RefusedError
from products.reference.catalogue import Reference
from products.trade import Trade

_NAMING_TERMS = ("currency", "index", "calendar", "payment_calendar", "fixing_calendar")
_SET_BY_TICKET = ("direction", "start", "end", "notional", "notional_steps", "first_regular", "last_regular")
_SAMPLE = {"direction": "pay", "start": "2025-03-19", "end": "2027-03-19", "notional": 1}
_HEADER = {"trade_id": "-", "trade_date": "2025-03-17", "counterparty": "-", "book": "-", "product": "swap"}


def with_standard_names(body: dict[str, Any]) -> dict[str, Any]:
    """The convention with the names in its terms in capitals, as they are looked up."""

    def standard(terms: dict[str, Any]) -> dict[str, Any]:
        names = {term: terms[term].strip().upper() for term in _NAMING_TERMS if isinstance(terms.get(term), str)}
        return terms | names

    shared = {"terms": standard(body["terms"])} if "terms" in body else {}
    return body | shared | {"legs": [standard(leg) for leg in body["legs"]]}


def check_swap_convention(name: str, reference: Reference) -> None:
    """Tries it on a sample trade, so that a fault shows now and not at the first booking."""
    convention, legs = reference.convention(name), []
    if convention.product != "swap":
        return
    for number, terms in enumerate(convention.leg_terms(), 1):
        if own := [term for term in _SET_BY_TICKET if term in terms]:
            raise RefusedError(f"legs.{number}.{own[0]}: belongs to each trade, not to a convention. Remove it.")
        if terms["kind"] not in ("fixed", "term", "overnight"):
            raise RefusedError(f"legs.{number}.kind: a swap's leg is fixed, term or overnight, not {terms['kind']}.")
        rate = {"rate": 0} if terms["kind"] == "fixed" else {}
        legs.append(_SAMPLE | rate | terms)
    Trade.read(_HEADER | {"legs": legs}).check(reference)
