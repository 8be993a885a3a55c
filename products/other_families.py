"""The families beyond plain rates, FX and credit. The registry imports them only when it needs one."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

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
from products.families.credit_baskets import legs as basket_legs
from products.families.credit_baskets import tickets as basket_tickets
from products.families.credit_options import legs as credit_option_legs
from products.families.credit_options import tickets as credit_option_tickets
from products.families.futures import legs as future_legs
from products.families.futures import tickets as future_tickets
from products.families.fx_linked import legs as fx_linked_legs
from products.families.fx_linked import tickets as fx_linked_tickets
from products.families.inflation import legs as inflation_legs
from products.families.inflation import tickets as inflation_tickets
from products.families.loans import legs as loan_legs
from products.families.loans import tickets as loan_tickets
from products.families.rates.bounds import CAP_MODELS
from products.families.structured import cap_tickets as path_cap_tickets
from products.families.structured import kinds as structured_kinds
from products.families.structured import legs as structured_legs
from products.families.structured import tickets as structured_tickets
from products.families.swaptions import legs as swaption_legs
from products.families.swaptions import tickets as swaption_tickets
from products.families.underlyings import legs as underlying_legs
from products.families.underlyings import tickets as underlying_tickets
from products.legs.leg import Leg
from products.legs.models import ModelChoices
from products.legs.ticket import Ticket


class ProductFamily(NamedTuple):
    """What one family registers."""

    tickets: Mapping[str, type[Ticket]]
    legs: Iterable[type[Leg]]
    models: ModelChoices | None = None


FAMILIES = (
    ProductFamily(credit_option_tickets.TICKETS, credit_option_legs.LEGS),
    ProductFamily(basket_tickets.TICKETS, basket_legs.LEGS),
    ProductFamily(swaption_tickets.TICKETS, swaption_legs.LEGS, swaption_legs.MODELS),
    ProductFamily(cap_tickets.TICKETS, cap_legs.LEGS, CAP_MODELS),
    ProductFamily(fx_linked_tickets.TICKETS, fx_linked_legs.LEGS),
    ProductFamily(cms_tickets.TICKETS, cms_legs.LEGS, cms_legs.MODELS),
    ProductFamily(amortiser_tickets.TICKETS, amortiser_legs.LEGS, amortiser_legs.MODELS),
    ProductFamily(loan_tickets.TICKETS, loan_legs.LEGS, loan_legs.MODELS),
    ProductFamily(bond_tickets.TICKETS, bond_legs.LEGS),
    ProductFamily(asset_swap_tickets.TICKETS, asset_swap_legs.LEGS),
    ProductFamily(future_tickets.TICKETS, future_legs.LEGS),
    ProductFamily(underlying_tickets.TICKETS, underlying_legs.LEGS),
    ProductFamily(inflation_tickets.TICKETS, inflation_legs.LEGS, inflation_legs.MODELS),
    ProductFamily(structured_tickets.TICKETS | path_cap_tickets.TICKETS, structured_kinds.LEGS, structured_legs.MODELS),
)
