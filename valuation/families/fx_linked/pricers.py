"""The pricer of each kind of leg in this package."""

from typing import Any

from valuation.families.fx_linked.options import CashOptionPricer, DeliveredOptionPricer
from valuation.families.fx_linked.prdc import PrdcPricer
from valuation.families.fx_linked.quanto import QuantoPricer
from valuation.pricing.pricer import LegPricer

PRICERS: dict[str, type[LegPricer[Any]]] = {
    "fx_option": DeliveredOptionPricer,
    "fx_cash_option": CashOptionPricer,
    "prdc": PrdcPricer,
    "quanto_term": QuantoPricer,
    "quanto_overnight": QuantoPricer,
}
