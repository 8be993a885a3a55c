"""The Bachelier and Black formulas for options on one forward, undiscounted.

`side` is +1 for a call or payer, and -1 for a put or receiver. `deviation` is the volatility times the square root
of the time left. With none, an option has its intrinsic value.
"""

from math import pi, sqrt
from typing import Any

import numpy as np

from products.core.arrays import Days, Floats
from valuation.numerics.dual import value_of, with_slope

DAYS_IN_YEAR = 365
_NO_DEVIATION = 1e-30
_CERTAIN = 40.0  # deviations


def years_between(day: int, days: Days) -> Floats:
    """ACT/365F, and nothing for a day that has passed."""
    years: Floats = np.maximum(days - day, 0) / DAYS_IN_YEAR
    return years


def normal_density(x: Floats) -> Floats:
    density: Floats = np.exp(x * x * -0.5) / sqrt(2 * pi)
    return density


def normal_cdf(x: Floats) -> Floats:
    from scipy.special import ndtr

    plain = value_of(x)
    probability: Floats = with_slope(x, ndtr(plain), normal_density(plain))
    return probability


def _standardised(distance: Any, deviation: Any) -> Any:
    """The distance in deviations. Beyond 40 of them the tails are nothing, and so are the derivatives."""
    is_certain = np.abs(value_of(distance)) >= _CERTAIN * value_of(deviation)
    ratio = distance / np.where(is_certain, 1.0, np.maximum(deviation, _NO_DEVIATION))
    limit = np.where(value_of(distance) > 0, _CERTAIN, -_CERTAIN)
    return np.where(is_certain, limit, ratio)


def bachelier(forward: Any, strike: Any, deviation: Any, side: Any) -> Floats:
    """The normal model (Bachelier, 1900).

    value = side * (F - K) * N(d) + deviation * n(d),    where d = side * (F - K) / deviation
    """
    gain = (forward - strike) * side
    d = _standardised(gain, deviation)
    value: Floats = gain * normal_cdf(d) + deviation * normal_density(d)
    return value


def bachelier_digital(forward: Any, strike: Any, deviation: Any, side: Any) -> Floats:
    """N(d): the probability of ending strictly in the money."""
    return normal_cdf(_standardised((forward - strike) * side, deviation))


def _black_terms(forward: Any, strike: Any, deviation: Any) -> tuple[Any, Any]:
    """d1 and d2.

    A lognormal forward is always above a strike at or below zero, and is itself above zero, or else they are NaN.
    """
    has_strike = value_of(strike) > 0
    log_ratio = np.log(np.where(value_of(forward) > 0, forward, np.nan) / np.where(has_strike, strike, 1.0))
    middle = np.where(has_strike, _standardised(log_ratio, deviation), _CERTAIN)
    middle = np.where(np.isnan(log_ratio), np.nan, middle)
    return middle + deviation / 2, middle - deviation / 2


def black(forward: Any, strike: Any, deviation: Any, side: Any, shift: Any = 0.0) -> Floats:
    """The lognormal model (Black, 1976), with `shift` added to both the forward and the strike.

    value = side * (F * N(side * d1) - K * N(side * d2)),    where d1, d2 = ln(F / K) / deviation +- deviation / 2
    """
    forward = forward + shift
    strike = strike + shift
    d1, d2 = _black_terms(forward, strike, deviation)
    value: Floats = (forward * normal_cdf(d1 * side) - strike * normal_cdf(d2 * side)) * side
    return value


def black_digital(forward: Any, strike: Any, deviation: Any, side: Any, shift: Any = 0.0) -> Floats:
    """N(side * d2): the probability of ending in the money."""
    _, d2 = _black_terms(forward + shift, strike + shift, deviation)
    return normal_cdf(d2 * side)
