"""What a sudden default would do to each trade."""

import numpy as np

from marketdata.snapshot import Determination
from products.arrays import Floats, sum_by
from products.credit.determinations import CreditEvent
from products.credit.fields import EVENT_TYPES
from products.dates.days import iso
from valuation.market import Market
from valuation.portfolio_pricer import PortfolioPricer
from valuation.pricers.credit import CreditPricer


def jump_to_default(pricer: PortfolioPricer, market: Market) -> dict[str, Floats]:
    """By name: the change in each trade's PV, in its own currency, if it defaulted today at its recovery quote."""
    jumps: dict[str, Floats] = {}
    for legs in pricer.pricers:
        if not isinstance(legs, CreditPricer):
            continue
        facts = {"type": next(filter(legs.style.covers, sorted(EVENT_TYPES))), "date": iso(market.day)}
        for entity in legs.style.weights(market.reference):
            event = Determination(entity, CreditEvent.KIND, market.day, facts)
            defaulted = market.with_data(determinations=(*market.snapshot.determinations, event))
            change = legs.value_with_risk_of(defaulted, entity) - legs.value_with_risk_of(market, entity)
            jumps[entity] = jumps.get(entity, np.zeros(len(pricer))) + sum_by(legs.block.trade, change, len(pricer))
    return jumps
