"""Options on one forward, undiscounted. `side` is +1 for a call or payer, and -1 for a put or receiver.

`deviation` is the volatility times the square root of the time left. With none, an option has its intrinsic value.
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
    """Beyond 40 deviations the tails are nothing, and so are the derivatives."""
    is_certain = np.abs(value_of(distance)) >= _CERTAIN * value_of(deviation)
    ratio = distance / np.where(is_certain, 1.0, np.maximum(deviation, _NO_DEVIATION))
    return np.where(is_certain, np.where(value_of(distance) > 0, _CERTAIN, -_CERTAIN), ratio)


def bachelier(forward: Any, strike: Any, deviation: Any, side: Any) -> Floats:
    gain = (forward - strike) * side
    d = _standardised(gain, deviation)
    value: Floats = gain * normal_cdf(d) + deviation * normal_density(d)
    return value


def bachelier_digital(forward: Any, strike: Any, deviation: Any, side: Any) -> Floats:
    """The chance of ending strictly in the money."""
    return normal_cdf(_standardised((forward - strike) * side, deviation))


def _black_terms(forward: Any, strike: Any, deviation: Any) -> tuple[Any, Any]:
    """A lognormal forward is always above a strike at or below zero. A forward that is not above zero gives NaN."""
    has_strike = value_of(strike) > 0
    log_ratio = np.log(np.where(value_of(forward) > 0, forward, np.nan) / np.where(has_strike, strike, 1.0))
    middle = np.where(has_strike, _standardised(log_ratio, deviation), _CERTAIN)
    middle = np.where(np.isnan(log_ratio), np.nan, middle)
    return middle + deviation / 2, middle - deviation / 2


def black(forward: Any, strike: Any, deviation: Any, side: Any, shift: Any = 0.0) -> Floats:
    forward, strike = forward + shift, strike + shift
    d1, d2 = _black_terms(forward, strike, deviation)
    value: Floats = (forward * normal_cdf(d1 * side) - strike * normal_cdf(d2 * side)) * side
    return value


def black_digital(forward: Any, strike: Any, deviation: Any, side: Any, shift: Any = 0.0) -> Floats:
    return normal_cdf(_black_terms(forward + shift, strike + shift, deviation)[1] * side)
