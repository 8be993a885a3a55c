"""A basket's expected loss up to a cap, under a Gaussian or Student t copula with one factor (Li, 2000).

A name defaults if (sqrt(rho) M + sqrt(1 - rho) Z) / S is below its threshold. M and Z are normal. S is 1, or for the t
copula the root of a chi-square over its degrees of freedom, which all the names share. Given M and S the names are
independent, and each defaults with probability

    N((threshold * S - sqrt(rho) M) / sqrt(1 - rho))

M and S are integrated by the trapezoid rule, which converges fastest on a bell curve.
"""

from functools import lru_cache
from math import exp, floor, lgamma, log2, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Floats, sum_by
from valuation.families.credit_baskets.recursion import capped, uncapped
from valuation.numerics.dual import Dual, value_of, with_slope
from valuation.numerics.option_formulas import normal_density

_CORRELATION_RANGE = 1e-10, 0.999  # a scenario may push a quote past its limits
_LEAST_PROBABILITY = 1e-14
_LEAST_WEIGHT = 1e-11
_FLOATS_AT_ONCE = 500_000


class _Integrated(NamedTuple):
    """The expected capped loss, and its slopes."""

    loss: Floats  # by date
    if_defaulted: Floats  # by name and date: the same, once that name has defaulted
    to_probability: Floats  # by name and date
    to_loss: Floats  # by name and date
    to_correlation: Floats  # by date


def _points(low: float, high: float, step: float) -> Floats:
    """Steps come from a ladder, so that a small move of a quote moves no point."""
    step = 2 ** (floor(log2(step) * 4) / 4)
    return np.arange(floor(low / step), floor(high / step) + 2) * step


def _states(names: int, correlation: float, degrees: int | None) -> tuple[Floats, Floats, Floats]:
    """M, S and the weight of each. More names and more correlation make the loss turn more sharply."""
    blur = min(0.7, 2 / sqrt(names)) * sqrt(1 - correlation)
    factor = _points(-7, 7, min(0.7, blur / sqrt(correlation)))
    log_scale = np.zeros(1)
    if degrees:
        deviation = 1 / sqrt(2 * degrees)
        step = min(0.7 * deviation, 0.5 * sqrt(correlation + blur**2))
        log_scale = _points(-7 * deviation - 25 / degrees, 7 * deviation, step)
    density = np.exp((degrees or 0) * (log_scale - np.expm1(2 * log_scale) / 2))
    weights = np.outer(density, normal_density(factor))
    at_scale, at_factor = np.nonzero(weights > _LEAST_WEIGHT * weights.sum())
    kept = weights[at_scale, at_factor]
    return factor[at_factor], np.exp(log_scale[at_scale]), kept / kept.sum()


def _thresholds(probabilities: Floats, degrees: int | None) -> tuple[Floats, Floats]:
    """The inverse of the copula's own distribution at each default probability, and the density there."""
    from scipy.special import ndtri, stdtrit

    probabilities = np.clip(probabilities, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    if not degrees:
        thresholds = ndtri(probabilities)
        return thresholds, normal_density(thresholds)
    thresholds = stdtrit(degrees, probabilities)
    peak = exp(lgamma((degrees + 1) / 2) - lgamma(degrees / 2)) / sqrt(degrees * pi)
    return thresholds, peak * (1 + thresholds**2 / degrees) ** (-(degrees + 1) / 2)


@lru_cache(maxsize=32)
def _integrated(
    packed_probabilities: bytes,
    packed_losses: bytes,
    cap: float,
    correlation: float,
    degrees: int | None,
    by_name: bool,
) -> _Integrated:
    """Remembered, since neighbouring tranches share a cap, and deltas and jumps to default share a pass."""
    from scipy.special import ndtr

    losses = np.frombuffer(packed_losses)
    probabilities = np.frombuffer(packed_probabilities).reshape(len(losses), -1)
    names, dates = probabilities.shape
    if cap >= losses.sum():
        return _Integrated(*uncapped(probabilities, losses), np.zeros(dates))
    if_defaulted, to_probability, to_loss = np.zeros((3, names, dates))
    result = _Integrated(np.zeros(dates), if_defaulted, to_probability, to_loss, np.zeros(dates))
    factor, scale, weights = _states(names, correlation, degrees)
    thresholds, density = _thresholds(probabilities, degrees)
    common = sqrt(correlation)
    own = sqrt(1 - correlation)
    at_once = _FLOATS_AT_ONCE // (names * len(weights)) + 1
    for first in range(0, dates, at_once):
        some = slice(first, first + at_once)
        # By name, date and state.
        distance = (thresholds[:, some, None] * scale - common * factor) / own
        conditional = ndtr(distance).reshape(names, -1)
        by_state = capped(conditional, losses, cap, np.tile(weights, distance.shape[1]), by_name)
        result.loss[some] = by_state.loss.reshape(-1, len(weights)) @ weights
        if by_name:
            result.if_defaulted[:, some] = by_state.if_defaulted.reshape(distance.shape) @ weights
            result.to_loss[:, some] = by_state.to_loss.reshape(distance.shape) @ weights
            to_distance = by_state.to_probability.reshape(distance.shape) * normal_density(distance)
            result.to_probability[:, some] = to_distance @ (weights * scale / own) / density[:, some]
            distance_to_correlation = (distance / own - factor / common) / (2 * own)
            result.to_correlation[some] = (to_distance * distance_to_correlation).sum(axis=0) @ weights
    return result


class Pool(NamedTuple):
    """The living names. Columns may carry derivatives."""

    probabilities: Any  # of default by each date: all the dates of one name, and then of the next
    names: int
    degrees: int | None  # None: Gaussian

    @property
    def dates(self) -> int:
        return len(self.probabilities) // self.names

    def _integrated(self, losses: Any, cap: float, correlation: Any, by_name: bool) -> _Integrated:
        probabilities = value_of(self.probabilities)
        losses = value_of(losses)
        level = float(value_of(correlation)[0])
        is_unknown = np.isnan(probabilities.sum() + losses.sum() + cap + level)
        if is_unknown or cap <= 0:
            table = np.full((self.names, self.dates), np.nan if is_unknown else 0.0)
            return _Integrated(table[0], table, table, table, table[0])
        level = float(np.clip(level, *_CORRELATION_RANGE))
        return _integrated(probabilities.tobytes(), losses.tobytes(), cap, level, self.degrees, by_name)

    def loss_up_to(self, cap: float, losses: Any, correlation: Any) -> Floats:
        """The expectation, by each date, of the lesser of the cap and the names' losses. `correlation` has one row."""
        has_slopes = any(isinstance(column, Dual) for column in (self.probabilities, losses, correlation))
        integrated = self._integrated(losses, cap, correlation, has_slopes)
        if not has_slopes or cap <= 0:
            return integrated.loss
        name, date = np.divmod(np.arange(len(self.probabilities)), self.dates)
        nothing = np.zeros(len(date))
        moves = with_slope(self.probabilities, nothing, integrated.to_probability.ravel())
        moves = moves + with_slope(losses[name], nothing, integrated.to_loss.ravel())
        level = with_slope(
            correlation[np.zeros(self.dates, dtype=np.int64)], integrated.loss, integrated.to_correlation
        )
        loss: Floats = level + sum_by(date, moves, self.dates)
        return loss

    def further_loss_up_to(self, cap: float, losses: Floats, correlation: Floats) -> Floats:
        """By name and date: what the others add to that, once the name has defaulted."""
        own = np.clip(losses, 0, max(cap, 0))[:, None]
        further: Floats = self._integrated(losses, cap, correlation, True).if_defaulted - own
        return further
