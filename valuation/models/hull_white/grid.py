"""Bermudan rights under Hull-White, by backward induction from one exercise date straight to the one before.

    V(x) = max(value of exercise (x), E[V on the next date | x])

The state is Gaussian, so the expectation is a convolution with a normal density. It is taken in cosine waves, and
read off a cubic spline. There are no steps in time, and the kink at the exercise boundary is corrected for.

Every right has the same grid, in deviations of the state on an exercise date. Values are in units of the bond that
matures on the right's last day. So rights with different dates roll back together, a row each. A bond's "exposure"
is the deviation of its log price in those units.
"""

from collections.abc import Iterator
from functools import cache
from math import lgamma, log
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints, sum_by
from valuation.models.exercise_rights import ExerciseRights
from valuation.models.hull_white.model import HullWhite
from valuation.numerics.option_formulas import normal_density

MOST_EXPOSURE = 2.5  # the deviation of a bond's log price that the grid can hold
_POINTS = 96
_REACH = 7.0
_SPACING = 2 * _REACH / _POINTS
_STATES = (np.arange(_POINTS) + 0.5) * _SPACING - _REACH
_WEIGHTS = normal_density(_STATES) * _SPACING
_FREQUENCIES = np.arange(_POINTS) * np.pi / (2 * _REACH)
_MOST_TERMS = 40
_RIGHTS_AT_ONCE = 200


@cache
def _transforms() -> tuple[Floats, Floats]:
    """The matrices from the grid to cosine waves, and from those to the coefficients of a cubic spline."""
    to_waves = np.cos(np.outer(_STATES + _REACH, _FREQUENCIES)) * np.where(_FREQUENCIES > 0, 2, 1) / _POINTS
    knots = (np.arange(-1, _POINTS + 1) + 0.5) * _SPACING
    return to_waves, np.cos(np.outer(_FREQUENCIES, knots)) / (4 + 2 * np.cos(_FREQUENCIES * _SPACING))[:, None]


@cache
def _hermite() -> Floats:
    """Row n is the coefficient of the nth power of its exposure in a bond's price on the grid."""
    rows = [np.ones(_POINTS), _STATES]
    for n in range(2, _MOST_TERMS):
        rows.append((_STATES * rows[-1] - rows[-2]) / n)
    return np.array(rows)


def _expected(values: Floats, correlation: Floats) -> Floats:
    """The conditional expectation of each row, given a state that has that correlation with the row's own.

    It serves both ways in time.
    """
    to_waves, to_spline = _transforms()
    damping = np.exp(np.maximum(np.outer(correlation * correlation - 1, _FREQUENCIES**2 / 2), -100))
    spline = ((values @ to_waves * damping) @ to_spline).ravel()
    ahead = np.outer(correlation, _STATES / _SPACING) + (_POINTS - 1) / 2
    cell = np.minimum(ahead.astype(np.int64), _POINTS - 2)
    ahead -= cell
    cell += np.arange(len(values))[:, None] * (_POINTS + 2)
    a, b, c, d = (spline[first:].take(cell) for first in range(4))
    # The uniform cubic B-spline with those four coefficients, by Horner's rule.
    curved = 3 * (a + c - 2 * b) + ahead * (d - a + 3 * (b - c))
    expected: Floats = a + 4 * b + c + ahead * (3 * (c - a) + ahead * curved)
    return expected


def _boundaries(gain: Floats) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Where rows cross zero: the row and cell, how far into the cell, and the slope and curvature there."""
    is_taken = gain[:, 1:-1] > 0
    row, cell = np.nonzero(is_taken[:, 1:] != is_taken[:, :-1])
    before, left, right, after = (gain[row, cell + offset] for offset in range(4))
    share = left / (left - right)
    curvature = (before - left - right + after) / 2
    share += share * (1 - share) * np.clip(curvature / (2 * (right - left)), -1, 1)
    slope = ((right - before) * (1 - share) + (after - left) * share) / 2
    sign = np.sign(right - left)
    return row, cell + 1, share, slope * sign, curvature * sign


def _positive_part(gain: Floats) -> Floats:
    """max(gain, 0), with Euler-Maclaurin terms around each kink, so that a sum over the grid integrates it."""
    row, cell, share, slope, curvature = _boundaries(gain)
    second = (share * (share - 1) + 1 / 6) / 2
    third = share * (share - 0.5) * (share - 1) / 6
    mass = second * slope - third * curvature
    tilt = -2 * third * slope
    part: Floats = np.maximum(gain, 0)
    part[row, cell] += mass * (1 - share) - tilt
    part[row, cell + 1] += mass * share + tilt
    return part


def _share_taken(gain: Floats) -> Floats:
    """The share that exercises, of the states that each point stands for."""
    row, cell, share, _, _ = _boundaries(gain)
    taken = (gain > 0).astype(float)
    np.add.at(taken, (row, cell + (share > 0.5)), (0.5 - share) * np.where(gain[row, cell] > 0, -1, 1))
    return taken


class _Decisions(NamedTuple):
    """One exercise opportunity of each of a batch's rights."""

    opportunities: Ints
    correlation: Floats  # of its state with that of the right's next
    gain: Floats  # by right and point: exercise less waiting


class HullWhiteGrid:
    """The lattice of some rights, which each have an exercise date. One that it cannot value comes out as NaN."""

    def __init__(self, rights: ExerciseRights) -> None:
        self._rights = rights
        self._last_day = rights.last_days()[rights.holder]
        counts = np.bincount(rights.right, minlength=rights.count)
        last = np.cumsum(counts) - 1
        order = np.argsort(-counts, kind="stable")
        # For each batch of rights, their last opportunities, then those before, and so on.
        self._batches = [
            (batch, [last[batch[counts[batch] > back]] - back for back in range(counts[batch[0]])])
            for batch in np.split(order, range(_RIGHTS_AT_ONCE, rights.count, _RIGHTS_AT_ONCE))
        ]

    def _exposures(self, model: HullWhite) -> tuple[Floats, Floats]:
        """Each bond's exposure on its last date, and the correlation of each date's state with the next's."""
        rights = self._rights
        deviation = model.deviation(rights.day)
        exposure = model.loading_between(rights.maturity, self._last_day) * deviation[rights.opportunity]
        return exposure, np.nan_to_num(np.minimum(deviation / np.roll(deviation, -1), 1))

    def is_too_wide(self, model: HullWhite) -> bool:
        return bool((self._exposures(model)[0] > MOST_EXPOSURE).any())

    def _rolled_back(self, model: HullWhite, amounts: Floats) -> Iterator[tuple[Ints, Floats, list[_Decisions]]]:
        """Each batch of rights, with its values and its decisions, last first."""
        exposure, correlation = self._exposures(model)
        amounts = np.where(exposure <= MOST_EXPOSURE, amounts, np.nan)
        moments = self._moments(amounts, np.where(exposure <= MOST_EXPOSURE, exposure, 0))
        powers = np.arange(moments.shape[1])
        for batch, rounds in self._batches:
            values = np.zeros((len(batch), _POINTS))
            delivered = np.zeros((len(batch), len(powers)))
            gains = []
            for back, opportunities in enumerate(rounds):
                rows = slice(len(opportunities))
                to_next = correlation[opportunities]
                if back:
                    values[rows] = _expected(values[rows], to_next)
                    delivered[rows] *= to_next[:, None] ** powers
                delivered[rows] += moments[opportunities]
                gain = delivered[rows] @ _hermite()[: len(powers)] - values[rows]
                values[rows] += _positive_part(gain)
                gains.append(_Decisions(opportunities, to_next, gain))
            yield batch, np.maximum(values @ _WEIGHTS, 0), gains

    def _moments(self, amounts: Floats, exposure: Floats) -> Floats:
        """By opportunity and power: its bonds' amounts times that power of their exposures, while it matters."""
        log_widest = log(max(exposure.max(initial=0), 1e-9))
        columns = []
        for power in range(_MOST_TERMS):
            if power * log_widest - lgamma(power + 1) / 2 < log(1e-16):
                break
            columns.append(sum_by(self._rights.opportunity, amounts, len(self._rights.day)))
            amounts = amounts * exposure
        return np.column_stack(columns)

    def values(self, model: HullWhite, amounts: Floats) -> Floats:
        """Each right's value, given the present values of the bonds."""
        values = np.empty(self._rights.count)
        for batch, of_batch, _ in self._rolled_back(model, amounts):
            values[batch] = of_batch
        return values

    def probabilities(self, model: HullWhite, amounts: Floats) -> Floats:
        """The probability of exercise on each date, by carrying forward the states that have not yet exercised."""
        probabilities = np.empty(len(self._rights.day))
        for batch, values, gains in self._rolled_back(model, amounts):
            unexercised = np.ones((len(batch), _POINTS))
            for back, (opportunities, to_next, gain) in reversed(list(enumerate(gains))):
                rows = slice(len(opportunities))
                taken = unexercised[rows] * _share_taken(gain)
                probabilities[opportunities] = np.clip(taken @ _WEIGHTS, 0, 1) + values[rows] * 0  # NaN if its value is
                if back:
                    unexercised[rows] = _expected(unexercised[rows] - taken, to_next)
        return probabilities
