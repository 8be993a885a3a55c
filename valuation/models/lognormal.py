"""The lognormal volatilities that give at-the-money caplets their quoted prices.

At the money, Bachelier's price equals Black's when:

    normal deviation / sqrt(2 pi) = forward * (2 * N(lognormal deviation / 2) - 1)
"""

from math import pi, sqrt

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.days import iso
from valuation.market.market import Market
from valuation.numerics.dual import value_of, with_slope
from valuation.numerics.option_formulas import normal_density


def lognormal_deviations(market: Market, model: str, days: Days, rates: Floats, normal: Floats, remedy: str) -> Floats:
    """The lognormal deviations that match `normal` ones of `rates`, which include any shift.

    They are NaN where none does, and the market is told.
    """
    from scipy.special import ndtri

    price = normal / sqrt(2 * pi)
    level = value_of(rates)
    is_too_low = level <= value_of(price)
    if is_too_low.any():
        first = int(np.argmax(is_too_low))
        fault = "not above zero" if level[first] <= 0 else "no more than the price of an at-the-money caplet"
        market.lacks(
            "model_limit",
            f"{model} cannot value beyond {iso(int(days[first]))}: it is lognormal in a forward rate which there is "
            f"{level[first]:.3%}, and so {fault}. {remedy}",
        )
    probability = (price / np.where(is_too_low, np.nan, rates) + 1) / 2
    half = ndtri(value_of(probability))
    deviations: Floats = 2 * with_slope(probability, half, 1 / normal_density(half))
    return deviations
