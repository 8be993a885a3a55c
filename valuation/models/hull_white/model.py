"""The one-factor Hull-White model (Hull and White, 1990), which is fitted to the curve by construction.

    dr = (theta(t) - a * r) dt + sigma(t) dW

It is written in linear Gauss-Markov (LGM) form, on a state x with no drift:

    loading:   H(t) = (1 - exp(-a t)) / a
    variance:  zeta(t) = integral to t of (sigma(s) * exp(a s))^2 ds
    P(t, T) = P(0, T) / P(0, t) * exp(-(H(T) - H(t)) * x - (H(T)^2 - H(t)^2) * zeta(t) / 2)
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from products.core.arrays import Days, Floats
from valuation.models.monte_carlo.paths import CurveState, Paths
from valuation.models.monte_carlo.sampling import STEP_DAYS, step_normals, within_step_normals
from valuation.numerics.option_formulas import years_between

_NO_REVERSION = 1e-9
_NO_VARIANCE = 1e-60


@dataclass(frozen=True)
class HullWhite:
    """The model's parameters on one day. Sigma is piecewise constant."""

    day: int
    mean_reversion: Floats  # a, for a year; one value
    sigmas: Floats  # the short rate's normal volatility, for a year: one to each of `changes`, and one beyond
    changes: Days

    def with_parameters(self, mean_reversion: Floats, sigmas: Floats) -> "HullWhite":
        return HullWhite(self.day, mean_reversion, sigmas, self.changes)

    @property
    def _reversion(self) -> Floats:
        """Kept off zero, at which the formulas would divide by it."""
        reversion: Floats = self.mean_reversion + _NO_REVERSION * (np.abs(self.mean_reversion) < _NO_REVERSION / 2)
        return reversion

    def loading(self, days: Days) -> Floats:
        """H: how far a bond's log price falls with the state."""
        loading: Floats = -np.expm1(self._reversion * -years_between(self.day, days)) / self._reversion
        return loading

    def variance(self, days: Days) -> Floats:
        """Zeta: the variance of the state."""
        starts = np.concatenate([[self.day], self.changes])
        piece = np.searchsorted(self.changes, days)

        def grown(until: Days) -> Floats:
            growth: Floats = np.expm1(self._reversion * (2 * years_between(self.day, until))) / (self._reversion * 2)
            return growth

        squares = self.sigmas * self.sigmas
        at_starts = grown(starts)
        whole = np.concatenate([np.zeros(1), squares[:-1] * np.diff(at_starts)])
        variance: Floats = np.cumsum(whole)[piece] + squares[piece] * (grown(days) - at_starts[piece])
        return variance

    def deviation(self, days: Days) -> Floats:
        deviation: Floats = np.sqrt(np.maximum(self.variance(days), _NO_VARIANCE))
        return deviation

    def loading_between(self, start: Days, end: Days) -> Floats:
        """H(end) - H(start), with no loss of digits where both are near their limit."""
        first = years_between(self.day, start)
        last = years_between(self.day, end)
        reversion = self._reversion
        gap: Floats = np.exp(reversion * -first) * -np.expm1(reversion * (first - last)) / reversion
        return gap


class HullWhitePaths(Paths):
    """Monte Carlo paths, under the spot measure: cash rolls over at the end of each step.

    They are exact on any day, with no error from the size of a step. Arrays are by step, and some then by path.
    """

    def __init__(self, model: HullWhite, last_day: int, count: int) -> None:
        self.model = model
        self.count = count
        steps = max(last_day - model.day, 0) // STEP_DAYS + 1
        days = model.day + STEP_DAYS * np.arange(steps + 1)
        self.variance = model.variance(days)
        self.rollover = model.loading(days[1:])
        self.step_variance = np.diff(self.variance)
        self.moves = np.sqrt(self.step_variance)[:, None] * step_normals(steps, count)
        self.within = within_step_normals(steps, count)
        # At the start of each step: the state less its drift, and the sums that give the drift and the numeraire.
        self.level = _before(self.moves)
        self.rolled = _before(self.rollover[:, None] * self.moves)
        self.drift = _before(self.rollover * self.step_variance)
        self.convexity = _before(self.rollover**2 * self.step_variance)

    def at(self, days: Days) -> CurveState:
        return _HullWhiteState(self, np.maximum(days, self.model.day))


def _before(steps: Floats) -> Floats:
    """The total of the steps before each."""
    totals = np.zeros_like(steps)
    np.cumsum(steps[:-1], axis=0, out=totals[1:])
    return totals


class _HullWhiteState(CurveState):
    """Within a step, the state lies on a Brownian bridge."""

    def __init__(self, paths: HullWhitePaths, days: Days) -> None:
        step = (days - paths.model.day) // STEP_DAYS
        self._paths = paths
        self._step = step
        self._loading = paths.model.loading(days)
        self._variance = paths.model.variance(days)
        self._into_step = np.maximum(self._variance - paths.variance[step], 0)
        whole = paths.step_variance[step]
        share = self._into_step / np.where(whole > 0, whole, np.inf)
        self._partial = share[:, None] * paths.moves[step]
        self._partial += np.sqrt(self._into_step * (1 - share))[:, None] * paths.within[step]
        self._level = paths.level[step] + self._partial
        self._drift = paths.drift[step] + paths.rollover[step] * self._into_step

    @cached_property
    def _log_deflator(self) -> Floats:
        paths = self._paths
        step = self._step
        loading = self._loading
        convexity = paths.convexity[step] + paths.rollover[step] ** 2 * self._into_step
        logs: Floats = paths.rolled[step] + paths.rollover[step, None] * self._partial
        logs -= loading[:, None] * self._level
        logs -= (loading * (loading * self._variance / 2 - self._drift) + convexity / 2)[:, None]
        return logs

    def log_deflator(self) -> Floats:
        return self._log_deflator

    def log_bond(self, maturities: Days) -> Floats:
        return self._log_ratio(self._paths.model.loading(maturities), self._loading)

    def log_growth(self, start: Days, end: Days) -> Floats:
        return self._log_ratio(self._paths.model.loading(start), self._paths.model.loading(end))

    def _log_ratio(self, one: Floats, other: Floats) -> Floats:
        """The log of one bond over another, against its forward, given their loadings."""
        logs: Floats = self._level + ((one + other) / 2 * self._variance - self._drift)[:, None]
        logs *= (other - one)[:, None]
        return logs
