"""How FX rates and their fixings are simulated for exposure.

Each currency's price in base currency is lognormal about its forward: S = F * exp(sigma W - sigma^2 t / 2).
"""

from collections.abc import Iterator
from typing import ClassVar, cast

import numpy as np

from marketdata.quotes.rates import SPOT
from marketdata.snapshot import Quotes
from products.core.arrays import Days, Floats
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.market.risk_factors import BRIDGE, HELD_BACK, BookNeeds, Observable
from valuation.market.simulated import RiskFactorKind, SimulatedMarket
from valuation.numerics.dual import Dual


class FxRiskFactors(RiskFactorKind):
    """Each currency but the base has a group of its own, named by its code."""

    NAME: ClassVar[str] = "fx"
    HAS_BRIDGE: ClassVar[bool] = True

    def observables(self, needs: BookNeeds, market: Market, dual: Market) -> Iterator[dict[str, Observable]]:
        for currency in needs.currencies:
            rate = spot_rate(dual, currency, needs.base)
            if isinstance(rate, Dual):
                growth = rate / spot_rate(market, currency, needs.base)
                yield {currency: Observable(cast(Floats, growth))}

    def quotes(self, simulated: SimulatedMarket) -> dict[str, Quotes]:
        forwards = simulated.simulation.rolled(simulated.day).snapshot.quotes
        quotes = {}
        for name, (first, second) in simulated.simulation.pairs.items():
            spot = forwards[name].values[SPOT] * simulated.growth(first) / simulated.growth(second)
            quotes[name] = Quotes(simulated.day, {SPOT: spot})
        return quotes

    def fixings(self, simulated: SimulatedMarket, name: str, forwards: Floats) -> Floats | None:
        pair = simulated.today.reference.currency_pair(name)
        if not pair:
            return None
        first, second = pair
        days = simulated.days_on_the_way
        fixings = forwards.copy()
        fixings[days] *= _growth_on(simulated, first, days) / _growth_on(simulated, second, days)
        return fixings


def _growth_on(simulated: SimulatedMarket, currency: str, days: Days) -> Floats:
    """On a straight line, the move since a fixing would be far too small, and it is a rebalanced swap's risk."""
    group = simulated.simulation.group_of.get(currency)
    if group is None:
        return np.ones(len(days))
    share = simulated.share_of_the_way(days)
    moves = simulated.state[group.factors] * group.sizes[0]
    off_the_line = np.sqrt(share * (1 - share)) * moves[BRIDGE] + share * moves[HELD_BACK]
    growth: Floats = simulated.growth(currency) ** share * np.exp(off_the_line)
    return growth
