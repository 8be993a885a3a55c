"""The pricer of each kind of leg."""

from typing import Any

from valuation.families.credit.pricer import CreditPricer
from valuation.families.rates.interest import InterestPricer
from valuation.families.rates.payment import PaymentPricer
from valuation.pricing.pricer import LegPricer

_PLAIN: dict[str, type[LegPricer[Any]]] = {
    "fixed": InterestPricer,
    "term": InterestPricer,
    "overnight": InterestPricer,
    "fra": InterestPricer,
    "payment": PaymentPricer,
    "credit": CreditPricer,
}


def pricer_type(kind: str) -> type[LegPricer[Any]]:
    if kind in _PLAIN:
        return _PLAIN[kind]
    # A close of plain swaps should not wait for every model to load.
    from valuation.portfolio.families import PRICERS

    return PRICERS[kind]
