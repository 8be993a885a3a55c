"""The pricers and projections of every family but swaps, payments and CDS. It is loaded only when one is needed."""

from typing import Any

from valuation.families.amortisers import pricer as amortiser_pricer
from valuation.families.asset_swaps import pricer as asset_swap_pricer
from valuation.families.bonds import pricer as bond_pricer
from valuation.families.caps import pricer as cap_pricer
from valuation.families.cms import pricer as cms_pricer
from valuation.families.cms.forwards import projected_rates
from valuation.families.credit_baskets import pricer as basket_pricer
from valuation.families.credit_options import pricer as credit_option_pricer
from valuation.families.futures import pricer as future_pricer
from valuation.families.fx_linked import pricers as fx_linked_pricers
from valuation.families.inflation import pricer as inflation_pricer
from valuation.families.inflation.curve import projected_levels
from valuation.families.loans import pricer as loan_pricer
from valuation.families.structured import pricer as structured_pricer
from valuation.families.swaptions import pricer as swaption_pricer
from valuation.families.underlyings import forwards
from valuation.families.underlyings import pricers as underlying_pricers
from valuation.market.market import SeriesProjection
from valuation.pricing.pricer import LegPricer

PRICERS: dict[str, type[LegPricer[Any]]] = {
    **credit_option_pricer.PRICERS,
    **basket_pricer.PRICERS,
    **swaption_pricer.PRICERS,
    **cap_pricer.PRICERS,
    **fx_linked_pricers.PRICERS,
    **cms_pricer.PRICERS,
    **amortiser_pricer.PRICERS,
    **loan_pricer.PRICERS,
    **bond_pricer.PRICERS,
    **asset_swap_pricer.PRICERS,
    **future_pricer.PRICERS,
    **underlying_pricers.PRICERS,
    **inflation_pricer.PRICERS,
    **structured_pricer.PRICERS,
}

# By kind of series. A kind with none stays at its last value.
PROJECTIONS: dict[str, SeriesProjection] = {
    "equity": forwards.equity_forwards,
    "dividend": forwards.daily_dividends,
    "commodity": forwards.commodity_forwards,
    "survival": forwards.projected_survival,
    "price_index": projected_levels,
    "rate": projected_rates,
}
