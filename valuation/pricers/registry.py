"""The pricer of each kind of leg."""

from typing import Any

from valuation.pricers.credit import CreditPricer
from valuation.pricers.interest import InterestPricer
from valuation.pricers.payment import PaymentPricer
from valuation.pricers.pricer import LegPricer

PRICERS: dict[str, type[LegPricer[Any]]] = {
    "fixed": InterestPricer,
    "term": InterestPricer,
    "overnight": InterestPricer,
    "fra": InterestPricer,
    "payment": PaymentPricer,
    "credit": CreditPricer,
}
