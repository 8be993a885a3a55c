"""The ticket of each product."""

from collections.abc import Mapping

from products.core.errors import RefusedError, suggestion
from products.core.fields import as_word
from products.families.amortisers import tickets as amortiser_tickets
from products.families.asset_swaps import tickets as asset_swap_tickets
from products.families.bonds import tickets as bond_tickets
from products.families.caps import tickets as cap_tickets
from products.families.cms import tickets as cms_tickets
from products.families.credit.tickets import CdsIndexTicket, CdsTicket
from products.families.credit_options import tickets as derived_credit_tickets
from products.families.futures import tickets as future_tickets
from products.families.fx.tickets import CrossCurrencyTicket, FxForwardTicket
from products.families.fx_linked import tickets as fx_linked_tickets
from products.families.inflation import tickets as inflation_tickets
from products.families.loans import tickets as loan_tickets
from products.families.rates.single_currency import SingleCurrencyTicket
from products.families.rates.tickets import FraTicket
from products.families.structured import cap_tickets as path_cap_tickets
from products.families.structured import tickets as structured_tickets
from products.families.swaptions import tickets as swaption_tickets
from products.families.underlyings import tickets as underlying_tickets
from products.legs.ticket import Ticket

TICKETS: dict[str, type[Ticket]] = {
    "swap": SingleCurrencyTicket,
    "basis_swap": SingleCurrencyTicket,
    "zero_coupon_swap": SingleCurrencyTicket,
    "fra": FraTicket,
    "cross_currency_swap": CrossCurrencyTicket,
    "fx_forward": FxForwardTicket,
    "fx_swap": FxForwardTicket,
    "cds": CdsTicket,
    "cds_index": CdsIndexTicket,
    **derived_credit_tickets.TICKETS,
    **swaption_tickets.TICKETS,
    **cap_tickets.TICKETS,
    **fx_linked_tickets.TICKETS,
    **cms_tickets.TICKETS,
    **amortiser_tickets.TICKETS,
    **loan_tickets.TICKETS,
    **bond_tickets.TICKETS,
    **asset_swap_tickets.TICKETS,
    **future_tickets.TICKETS,
    **underlying_tickets.TICKETS,
    **inflation_tickets.TICKETS,
    **structured_tickets.TICKETS,
    **path_cap_tickets.TICKETS,
}


def ticket_type(product: object) -> type[Ticket]:
    if product is None:
        raise RefusedError(f"product: is required. Choose from {', '.join(TICKETS)}.")
    name = str(as_word(product))
    if name not in TICKETS:
        raise RefusedError(f"product: {name[:60]!r} is not a product. {suggestion(name, TICKETS)}")
    return TICKETS[name]


def read_ticket(values: Mapping[str, object]) -> Ticket:
    return ticket_type(values.get("product")).read(values)
