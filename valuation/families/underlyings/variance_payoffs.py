"""Expected variance or volatility under a cap, when the variance that is still to come is lognormal."""

from functools import cache

import numpy as np

from products.core.arrays import Floats, sum_by
from valuation.numerics.dual import compacted, value_of
from valuation.numerics.option_formulas import normal_cdf, normal_density

_NODES = 96
_TAIL = 8.0  # standard deviations
_TINY = 1e-18


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on the interval from zero to one."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


def log_deviation(vol_of_vol: float, years_to_start: Floats, years_to_end: Floats, returns: Floats) -> Floats:
    """The standard deviation of the log of the variance to come.

    Volatility wanders until the start, and its average for a third of the rest. Variance moves twice as far. A sample
    of n returns adds the noise of a chi-squared variable:

        deviation^2 = 4 * vol_of_vol^2 * (start + (end - start) / 3) + log(1 + 2 / n)
    """
    wandering = 4 * vol_of_vol * vol_of_vol * (years_to_start + (years_to_end - years_to_start) / 3)
    deviation: Floats = np.sqrt(wandering + np.log1p(2 / np.maximum(returns, 1)))
    return deviation


def expected_payoff(known: Floats, to_come: Floats, deviation: Floats, cap: Floats, power: float) -> Floats:
    """The mean of min(known + X, cap) ** power, where X has the mean `to_come`. An infinite cap is none."""
    known, to_come, deviation = (compacted(column) for column in (known, np.maximum(to_come, _TINY), deviation))
    has_cap = np.isfinite(cap)
    room = np.maximum(np.where(has_cap, cap, 1.0) - known, _TINY * _TINY)
    highest = _TAIL + deviation
    draw_at_cap = np.where(has_cap, np.log(room / to_come) / deviation + deviation / 2, highest)
    # The payoff is smooth below the cap, which is where the quadrature stops.
    top = compacted(np.maximum(np.minimum(draw_at_cap, highest), -_TAIL))
    nodes, weights = (np.tile(column, len(cap)) for column in _quadrature())
    row = np.repeat(np.arange(len(cap)), _NODES)
    draw = (top + _TAIL)[row] * nodes - _TAIL
    spread = deviation[row]
    variance = known[row] + to_come[row] * np.exp(spread * (draw - spread / 2))
    below = sum_by(row, variance**power * normal_density(draw) * weights, len(cap)) * (top + _TAIL)
    expected: Floats = below + np.where(has_cap, cap, 0.0) ** power * normal_cdf(-top)
    return np.where(np.isnan(value_of(known + to_come + deviation)), np.nan, expected)
