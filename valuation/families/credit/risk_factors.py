"""How survival curves are simulated for exposure.

All of a name's hazard rates are multiplied by one lognormal factor, exp(sigma W - sigma^2 t / 2). No name defaults.
"""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from marketdata.quotes.credit import entity_of
from valuation.families.credit.curve_names import quotes_and_currency, survival_curve_name
from valuation.market.curve import Curve, NodeCurve
from valuation.market.market import Market
from valuation.market.risk_factors import BookNeeds, Observable
from valuation.market.simulated import RiskFactorKind, SimulatedMarket
from valuation.numerics.option_formulas import DAYS_IN_YEAR

LARGEST_BASKET = 8  # more names than this in one trade move as one
_HAZARD_YEARS = 5  # the volatility is that of the mean hazard rate over this term


class CreditRiskFactors(RiskFactorKind):
    """Each name has a factor of its own, unless it is in an index or a large basket."""

    NAME: ClassVar[str] = "spread"

    def observables(self, needs: BookNeeds, market: Market, dual: Market) -> Iterator[dict[str, Observable]]:
        baskets = [frozenset(filter(entity_of, names)) for names in needs.read_together]
        for names in _moving_together(baskets):
            hazards = {name: _hazard(market, dual, name, needs.currencies) for name in names}
            known = {name: hazard for name, hazard in hazards.items() if hazard is not None}
            if known:
                yield known

    def needs_history_of(self, curve: str) -> bool:
        """A hazard rate depends on the discount curve too, but too faintly to matter."""
        return bool(entity_of(curve))

    def curve(self, simulated: SimulatedMarket, market: Market, name: str) -> Curve | None:
        quoted, _ = quotes_and_currency(name)
        if not entity_of(quoted):
            return None
        market.quotes(quoted)  # for the trace, which tells what a value depends on
        return simulated.forward_curve(name, scale=simulated.growth(quoted))


def _hazard(market: Market, dual: Market, quoted: str, currencies: Sequence[str]) -> Observable | None:
    """In the first currency in which the name's curve can be fitted. None if it has no default risk."""
    for currency in currencies:
        name = survival_curve_name(quoted, currency)
        curve = market.curve(name)
        if isinstance(curve, NodeCurve):
            day = np.minimum(np.array([market.day + _HAZARD_YEARS * DAYS_IN_YEAR]), curve.node_days[-1])
            log_survival = curve.log_discount(day)
            return Observable(dual.curve(name).log_discount(day) / log_survival) if log_survival[0] < 0 else None
    return None


def _moving_together(baskets: Sequence[frozenset[str]]) -> list[list[str]]:
    """Large baskets that share a name are merged, and every other name is alone."""
    large: list[frozenset[str]] = []
    for basket in baskets:
        if len(basket) > LARGEST_BASKET:
            overlapping = [other for other in large if other & basket]
            apart = [other for other in large if not other & basket]
            large = [*apart, basket.union(*overlapping)]
    alone = frozenset[str]().union(*baskets).difference(*large)
    return sorted([*([name] for name in alone), *map(sorted, large)])
