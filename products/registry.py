"""Every product's ticket, every kind of leg and every choice of model, by name.

`register` is the only way in, for Swapbook's own families and for any other. Generic code looks a name up when it needs
it, and keeps no copy, so a product is known everywhere from the moment that it is registered.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType

from products.core.errors import RefusedError, suggestion
from products.core.fields import as_word
from products.families.amortisers import legs as amortiser_legs
from products.families.amortisers import tickets as amortiser_tickets
from products.families.asset_swaps import legs as asset_swap_legs
from products.families.asset_swaps import tickets as asset_swap_tickets
from products.families.bonds import legs as bond_legs
from products.families.bonds import tickets as bond_tickets
from products.families.caps import legs as cap_legs
from products.families.caps import tickets as cap_tickets
from products.families.cms import legs as cms_legs
from products.families.cms import tickets as cms_tickets
from products.families.credit import legs as credit_legs
from products.families.credit import tickets as credit_tickets
from products.families.credit_baskets import legs as basket_legs
from products.families.credit_baskets import tickets as basket_tickets
from products.families.credit_options import legs as credit_option_legs
from products.families.credit_options import tickets as credit_option_tickets
from products.families.futures import legs as future_legs
from products.families.futures import tickets as future_tickets
from products.families.fx import tickets as fx_tickets
from products.families.fx_linked import legs as fx_linked_legs
from products.families.fx_linked import tickets as fx_linked_tickets
from products.families.inflation import legs as inflation_legs
from products.families.inflation import tickets as inflation_tickets
from products.families.loans import legs as loan_legs
from products.families.loans import tickets as loan_tickets
from products.families.rates import floating_legs, single_currency
from products.families.rates.bounds import CAP_MODELS
from products.families.rates.legs import FixedLeg
from products.families.structured import cap_tickets as path_cap_tickets
from products.families.structured import kinds as structured_kinds
from products.families.structured import legs as structured_legs
from products.families.structured import tickets as structured_tickets
from products.families.swaptions import legs as swaption_legs
from products.families.swaptions import tickets as swaption_tickets
from products.families.underlyings import legs as underlying_legs
from products.families.underlyings import tickets as underlying_tickets
from products.legs.leg import Leg, PaymentLeg
from products.legs.models import ModelChoices
from products.legs.ticket import Ticket

_tickets: dict[str, type[Ticket]] = {}
_leg_types: dict[str, type[Leg]] = {}
_models: dict[str, tuple[str, ...]] = {}

# Live views, which cannot be changed from outside.
TICKETS: Mapping[str, type[Ticket]] = MappingProxyType(_tickets)  # by the name of the product
LEG_TYPES: Mapping[str, type[Leg]] = MappingProxyType(_leg_types)  # by `kind`
MODELS: ModelChoices = MappingProxyType(_models)


def register(
    tickets: Mapping[str, type[Ticket]], legs: Iterable[type[Leg]] = (), models: ModelChoices | None = None
) -> None:
    """Adds products, with the kinds of leg and the models that they bring. Names are stored, so each is taken once."""
    new_legs = list(legs)
    kinds = [leg.kind_name() for leg in new_legs]
    taken = [name for name in tickets if name in _tickets]
    taken += [kind for kind in kinds if kind in _leg_types or kinds.count(kind) > 1]
    taken += [name for name in models or () if name in _models]
    if taken:
        raise ValueError(f"{taken[0]} is registered already. Choose another name.")
    _tickets.update(tickets)
    _leg_types.update(zip(kinds, new_legs, strict=True))
    _models.update(models or {})


@contextmanager
def registered(
    tickets: Mapping[str, type[Ticket]], legs: Iterable[type[Leg]] = (), models: ModelChoices | None = None
) -> Iterator[None]:
    """As `register`, for the length of a `with` block."""
    new_legs = list(legs)
    register(tickets, new_legs, models)
    try:
        yield
    finally:
        for name in tickets:
            del _tickets[name]
        for leg in new_legs:
            del _leg_types[leg.kind_name()]
        for name in models or ():
            del _models[name]


def ticket_type(product: object) -> type[Ticket]:
    """Refuses a name that is not a product's."""
    if product is None:
        raise RefusedError(f"is required. Choose from {', '.join(TICKETS)}.", field="product")
    name = str(as_word(product))
    if name not in _tickets:
        raise RefusedError(f"{name[:60]!r} is not a product. {suggestion(name, TICKETS)}", field="product")
    return _tickets[name]


def read_ticket(values: Mapping[str, object]) -> Ticket:
    return ticket_type(values.get("product")).read(values)


def leg_type(kind: object) -> type[Leg]:
    """Refuses a name that is not a kind of leg."""
    if isinstance(kind, str) and kind in _leg_types:
        return _leg_types[kind]
    if kind is None:
        raise RefusedError(f"is required. Choose from {', '.join(LEG_TYPES)}.", field="kind")
    name = str(kind)[:60]
    raise RefusedError(f"{name!r} is not a kind of leg. {suggestion(name, LEG_TYPES)}", field="kind")


def read_leg(terms: Mapping[str, object]) -> Leg:
    return leg_type(terms.get("kind")).read(terms)


register(single_currency.TICKETS, (FixedLeg, *floating_legs.LEGS, PaymentLeg))
register(fx_tickets.TICKETS)
register(credit_tickets.TICKETS, credit_legs.LEGS)
register(credit_option_tickets.TICKETS, credit_option_legs.LEGS)
register(basket_tickets.TICKETS, basket_legs.LEGS)
register(swaption_tickets.TICKETS, swaption_legs.LEGS, swaption_legs.MODELS)
register(cap_tickets.TICKETS, cap_legs.LEGS, CAP_MODELS)
register(fx_linked_tickets.TICKETS, fx_linked_legs.LEGS)
register(cms_tickets.TICKETS, cms_legs.LEGS, cms_legs.MODELS)
register(amortiser_tickets.TICKETS, amortiser_legs.LEGS, amortiser_legs.MODELS)
register(loan_tickets.TICKETS, loan_legs.LEGS, loan_legs.MODELS)
register(bond_tickets.TICKETS, bond_legs.LEGS)
register(asset_swap_tickets.TICKETS, asset_swap_legs.LEGS)
register(future_tickets.TICKETS, future_legs.LEGS)
register(underlying_tickets.TICKETS, underlying_legs.LEGS)
register(inflation_tickets.TICKETS, inflation_legs.LEGS, inflation_legs.MODELS)
register(structured_tickets.TICKETS | path_cap_tickets.TICKETS, structured_kinds.LEGS, structured_legs.MODELS)
