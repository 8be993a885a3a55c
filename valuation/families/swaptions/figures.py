"""What a dealer would quote for a right: its swap's forward and annuity, its volatility, and its exercise odds."""

from collections.abc import Iterator

import numpy as np

from products.core.arrays import Floats
from products.families.swaptions.legs import RightLeg
from products.legs.block import LegBlock
from valuation.families.swaptions.valuing import ValuedRights
from valuation.market.market import Market
from valuation.numerics.option_formulas import bachelier, years_between
from valuation.pricing.pricer import Figure

_HIGHEST_VOLATILITY = 1.0
_HALVINGS = 50
_LEAST_TIME_VALUE = 1e-12  # for a unit of annuity; less says nothing about the volatility


def _implied_volatilities(day: int, valued: ValuedRights, values: Floats) -> Floats:
    """The normal volatilities that give Europeans those values, by bisection. NaN where there is no time value."""
    swaps = valued.net
    root_time = np.sqrt(years_between(day, valued.opportunities.day))
    low = np.zeros(len(values))
    high = np.full(len(values), _HIGHEST_VOLATILITY)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_above = bachelier(swaps.forward, swaps.strike, middle * root_time, swaps.side) * swaps.annuity > values
        low = np.where(is_above, low, middle)
        high = np.where(is_above, middle, high)
    time_values = values - np.maximum(swaps.gain, 0)
    return np.where(time_values > _LEAST_TIME_VALUE * swaps.annuity, low, np.nan)


def right_figures(market: Market, block: LegBlock[RightLeg], valued: ValuedRights) -> Iterator[Figure]:
    """Values are signed from our side, and the swap is the one that the next opportunity would deliver."""
    swaps = valued.swaps
    opportunities = valued.opportunities
    right = opportunities.right[swaps.opportunity]
    sign = block.sign[right]
    settled = valued.settled_share
    yield Figure("forward_rate", "rate", right, swaps.forward)
    yield Figure("annuity", "value", right, swaps.annuity * settled)
    if block.style.exercise_style == "european":
        volatilities = _implied_volatilities(market.day, valued, valued.values / settled)
        yield Figure("normal_volatility", "rate", right, volatilities)
    yield Figure("intrinsic_value", "value", right, np.maximum(valued.net.gain, 0) * settled * sign)
    yield Figure("option_value", "value", right, valued.values * sign)
    yield Figure("exercise_probability", "number", opportunities.right, valued.probabilities, opportunities.day)
