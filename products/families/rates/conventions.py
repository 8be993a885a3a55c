"""Reading the legs of a swap's convention."""

from collections.abc import Iterable

from products.core.errors import RefusedError
from products.legs.leg import LegTerms
from products.reference.definitions import ConventionDefinition

FLOATING_KINDS = ("term", "overnight")
SWAP_KINDS = ("fixed", *FLOATING_KINDS)  # the legs of a plain swap
# What completes a convention's leg where its dates and size do not matter.
SAMPLE_TERMS = {"direction": "pay", "start": "2025-03-19", "end": "2027-03-19", "notional": 1}

_SET_BY_TICKET = ("direction", "start", "end", "notional", "notional_steps", "first_regular", "last_regular")


def fixed_first(legs: Iterable[LegTerms]) -> list[LegTerms]:
    return sorted(legs, key=lambda leg: leg["kind"] != "fixed")


def fixed_and_floating(name: str, convention: ConventionDefinition) -> list[LegTerms]:
    """The convention's two legs, in that order. Refuses any other convention."""
    legs = fixed_first(convention.leg_terms())
    if [leg["kind"] == "fixed" for leg in legs] != [True, False]:
        raise RefusedError(f"{name} is not fixed against floating. Use one like USD-SOFR-OIS.", field="convention")
    return legs


def first_floating(convention: ConventionDefinition) -> LegTerms | None:
    return next((leg for leg in convention.leg_terms() if leg["kind"] in FLOATING_KINDS), None)


def sample_swap_legs(convention: ConventionDefinition) -> list[LegTerms]:
    """The legs of some swap under the convention. Refuses terms that a swap's convention cannot have."""
    legs = []
    for number, terms in enumerate(convention.leg_terms(), 1):
        if own := [term for term in _SET_BY_TICKET if term in terms]:
            message = "belongs to each trade, not to a convention. Remove it."
            raise RefusedError(message, field=f"legs.{number}.{own[0]}")
        if terms["kind"] not in SWAP_KINDS:
            message = f"a swap's leg is fixed, term or overnight, not {terms['kind']}."
            raise RefusedError(message, field=f"legs.{number}.kind")
        rate = {"rate": 0} if terms["kind"] == "fixed" else {}
        legs.append(SAMPLE_TERMS | rate | terms)
    return legs
