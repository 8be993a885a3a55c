"""The ISDA standard model: what protection and premium are worth, period by period.

A day stands for its end. Curves have their nodes on days, so within a day both the forward rate and the hazard rate
are flat, and summing the days' integrals is exact for any pair of curves.
"""

from typing import NamedTuple

import numpy as np

from products.arrays import Days, Floats
from products.credit.periods import DAYS_IN_PREMIUM_YEAR

_HALF_DAY = 0.5  # ISDA's addition to the premium accrued at default


class PeriodValues(NamedTuple):
    protection: Floats  # of one unit paid at default
    annuity: Floats  # of a premium rate of one, with what has accrued at default


class RiskyPeriods:
    """Premium periods that are paid after `day`. The curves are given as logarithms on `days`."""

    def __init__(self, day: int, start: Days, end: Days, pay: Days) -> None:
        self._first, self._last = np.maximum(start - 1 - day, 0), np.maximum(end - 1 - day, 0)
        self._pay, self._accrues_from = pay - day, start - 1 - day - _HALF_DAY
        self.fraction: Floats = (end - start) / DAYS_IN_PREMIUM_YEAR
        self.days: Days = np.arange(day, pay.max() + 1)
        self._elapsed = np.arange(len(self.days) - 1, dtype=float)

    def riskless_annuity(self, log_discount: Floats) -> Floats:
        annuity: Floats = np.exp(log_discount[self._pay]) * self.fraction
        return annuity

    def values(self, log_discount: Floats, log_survival: Floats) -> PeriodValues:
        log_both = log_discount + log_survival
        decay = log_both[:-1] - log_both[1:]
        density = (log_survival[:-1] - log_survival[1:]) * np.exp(log_both[:-1])
        # The integrals of exp(-decay t) and t exp(-decay t) over a day. As series they hold where a negative rate
        # cancels the hazard rate, and for hazard rates up to 1,000% a year they are good to 1e-10.
        level = 1 + decay * (-1 / 2 + decay * (1 / 6 + decay * (-1 / 24 + decay * (1 / 120))))
        slope = 1 / 2 + decay * (-1 / 3 + decay * (1 / 8 + decay * (-1 / 30)))
        protection = self._over_periods(density * level)
        days_accrued = self._over_periods(density * (level * self._elapsed + slope)) - protection * self._accrues_from
        coupon = np.exp(log_discount[self._pay] + log_survival[self._last]) * self.fraction
        return PeriodValues(protection, coupon + days_accrued / DAYS_IN_PREMIUM_YEAR)

    def _over_periods(self, daily: Floats) -> Floats:
        running = np.concatenate([np.zeros(1), np.cumsum(daily)])
        sums: Floats = running[self._last] - running[self._first]
        return sums
