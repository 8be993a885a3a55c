"""The pricer of each kind of leg on a published series."""

from typing import Any

from valuation.families.underlyings.commodity import CommodityPricer
from valuation.families.underlyings.equity import EquityPricer
from valuation.families.underlyings.equity_funding import EquityFundingPricer
from valuation.families.underlyings.longevity import LongevityPricer
from valuation.families.underlyings.variance import VariancePricer
from valuation.pricing.pricer import LegPricer

PRICERS: dict[str, type[LegPricer[Any]]] = {
    "equity": EquityPricer,
    **dict.fromkeys(("equity_fixed", "equity_overnight", "equity_term"), EquityFundingPricer),
    "commodity": CommodityPricer,
    "variance": VariancePricer,
    "longevity": LongevityPricer,
}
