"""The ISDA standard model: what protection and premium are worth, period by period.

A day stands for its end. Time is cut wherever a period or either curve's rate changes, so within a step both the
forward rate and the hazard rate are flat, and its integral is exact. A smooth curve makes each day a step.
"""

from typing import NamedTuple

import numpy as np

from products.arrays import Days, Floats, expand, sum_by
from products.credit.periods import DAYS_IN_PREMIUM_YEAR
from valuation.curves.curve import Curve, shared_knots
from valuation.risk.dual import value_of, with_slope

_HALF_DAY = 0.5  # ISDA's addition to the premium accrued at default
# Below this decay in a step, the closed forms lose digits, and the series that replace them are good to 1e-14.
_SMALL_DECAY = 0.005


class PeriodValues(NamedTuple):
    protection: Floats  # of one unit paid at default
    annuity: Floats  # of a premium rate of one, with what has accrued at default


class RiskyPeriods:
    """Premium periods that are paid after `day`."""

    def __init__(self, day: int, start: Days, end: Days, pay: Days) -> None:
        self._day, self._start, self._end, self._pay = day, start, end, pay
        self._grids: dict[bytes | None, Grid] = {}

    def grid(self, *curves: Curve) -> "Grid":
        knots = shared_knots(curves)
        key = None if knots is None else knots.tobytes()
        if key not in self._grids:
            self._grids[key] = Grid(self._day, self._start, self._end, self._pay, knots)
        return self._grids[key]


class Grid:
    """The periods, cut into steps. The curves are given as logarithms on `days`."""

    def __init__(self, day: int, start: Days, end: Days, pay: Days, knots: Days | None) -> None:
        first, last = np.maximum(start - 1, day), np.maximum(end - 1, day)
        self.days: Days = np.arange(day, pay.max() + 1)
        if knots is not None:
            self.days = np.unique(np.concatenate([[day], first, last, pay, np.clip(knots, day, pay.max())]))
        first, self._last, self._pay = (np.searchsorted(self.days, days) for days in (first, last, pay))
        self._fraction = (end - start) / DAYS_IN_PREMIUM_YEAR
        self._step_from, self._step_to = np.arange(len(self.days) - 1), np.arange(1, len(self.days))
        self._lengths = np.diff(self.days)
        self._period, position = expand(self._last - first)
        self._step = first[self._period] + position
        self._days_accrued = self.days[self._step] - (start[self._period] - 1) + _HALF_DAY

    def riskless_annuity(self, log_discount: Floats) -> Floats:
        annuity: Floats = np.exp(log_discount[self._pay]) * self._fraction
        return annuity

    def values(self, log_discount: Floats, log_survival: Floats) -> PeriodValues:
        log_both = log_discount + log_survival
        opening = log_both[self._step_from]
        level, slope = _decay_integrals(opening - log_both[self._step_to])
        density = (log_survival[self._step_from] - log_survival[self._step_to]) * np.exp(opening)
        defaults, days_into_step = (density * level)[self._step], (density * slope * self._lengths)[self._step]
        count = len(self._pay)
        days_accrued = sum_by(self._period, defaults * self._days_accrued + days_into_step, count)
        coupon = np.exp(log_discount[self._pay] + log_survival[self._last]) * self._fraction
        return PeriodValues(sum_by(self._period, defaults, count), coupon + days_accrued / DAYS_IN_PREMIUM_YEAR)


def _level_and_slope(decay: Floats) -> tuple[Floats, Floats, Floats]:
    """The integrals of exp(-decay t) times 1, t and t squared, from 0 to 1. A negative rate may cancel the hazard."""
    is_small = np.abs(decay) < _SMALL_DECAY
    large = np.where(is_small, 1.0, decay)
    end, level = np.exp(-large), -np.expm1(-large) / large
    slope = (level - end) / large
    return (
        np.where(is_small, 1 + decay * (-1 / 2 + decay * (1 / 6 + decay * (-1 / 24 + decay / 120))), level),
        np.where(is_small, 1 / 2 + decay * (-1 / 3 + decay * (1 / 8 + decay * (-1 / 30 + decay / 144))), slope),
        np.where(is_small, 1 / 3 + decay * (-1 / 4 + decay / 10), (2 * slope - end) / large),
    )


def _decay_integrals(decay: Floats) -> tuple[Floats, Floats]:
    """Each integral's derivative is minus the next, which saves carrying derivatives through the formulas."""
    level, slope, curvature = _level_and_slope(value_of(decay))
    return with_slope(decay, level, -slope), with_slope(decay, slope, -curvature)
