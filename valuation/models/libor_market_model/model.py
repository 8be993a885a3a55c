"""The shifted-lognormal LIBOR market model (Brace, Gatarek and Musiela, 1997), under the spot measure.

    dF_i / (F_i + shift) = drift_i dt + sigma_i(t) dW_i
    drift_i = sum over live j <= i of rho_ij * sigma_i * sigma_j * tau * (F_j + shift) / (1 + tau * F_j)

Each period is one step, with a predictor-corrector drift. A term rate stops moving when its period starts. An
overnight rate's volatility falls to nothing through its period, as in the forward market model (Lyashenko and
Mercurio, 2019).
"""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints
from valuation.models.monte_carlo.paths import CurveState, DeflatedState, Paths
from valuation.models.monte_carlo.sampling import step_normals, within_step_normals
from valuation.models.steps import Steps

_ANCHORED_YEARS = 20
_QUADRATURE_POINTS = 8


class VolatilityShape(NamedTuple):
    """All but the level of each forward's volatility, in Rebonato's forms. Times are the years until a period starts.

    volatility = level * ((a + b * time) * exp(-c * time) + d)
    correlation = long_correlation + (1 - long_correlation) * exp(-correlation_decay * |difference in time|)
    """

    shift: float
    correlation_decay: float
    long_correlation: float
    a: float
    b: float
    c: float
    d: float

    def correlation(self, times: Floats, others: Floats) -> Floats:
        decayed = np.exp(-self.correlation_decay * np.abs(times[:, None] - others))
        correlation: Floats = self.long_correlation + (1 - self.long_correlation) * decayed
        return correlation

    def loadings(self, times: Floats, anchors: Floats) -> Floats:
        """Each forward's loading on each factor.

        The anchors have their Cholesky factor, and other rates follow them as best they can.
        """
        cholesky = np.linalg.cholesky(self.correlation(anchors, anchors))
        rows = np.linalg.solve(cholesky, self.correlation(anchors, times)).T
        loadings: Floats = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        return loadings

    def variances(self, steps: Steps, is_overnight: bool) -> Floats:
        """Before scaling: a forward's in its own period, in the step before, and so on."""
        points, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
        times = (np.arange(steps.number - 1)[:, None] + (points + 1) / 2) / steps.per_year
        earlier = ((self.a + self.b * times) * np.exp(-self.c * times) + self.d) ** 2 @ weights / 2
        in_own_period = (self.a + self.d) ** 2 / 3 if is_overnight else 0.0
        return np.append(in_own_period, earlier) / steps.per_year


def _principal_axes(loadings: Floats) -> Floats:
    """A rotation that puts the most variance on the first factors, which get the best Sobol numbers."""
    axes = np.linalg.svd(loadings).Vh.T
    rotation: Floats = axes * np.where(loadings[0] @ axes < 0, -1, 1)
    return rotation


class MarketModel(NamedTuple):
    """The model, as fitted to one market."""

    steps: Steps  # each is also the period of a forward
    accrual: float  # tau: each period's year fraction
    is_overnight: bool
    interest: Floats  # of each period, on one unit
    deviations: Floats  # of the log of each shifted forward, by the time that it is known
    shape: VolatilityShape


class MarketModelPaths(Paths):
    """Monte Carlo paths.

    For each node and each later one, `logs` has the log of the discounted bond over its price today.

    `exposures` has that bond's loading on each factor, over the step that follows. `row` finds a bond in either.
    """

    def __init__(self, model: MarketModel, count: int, factors: int) -> None:
        steps = model.steps
        is_known = np.isfinite(model.interest + model.deviations)
        self.steps = steps
        self.count = count
        self.known = steps.number if is_known.all() else int(np.argmin(is_known))
        self._first = np.cumsum([0, *range(steps.number + 1, 0, -1)])
        self.logs = np.zeros((self._first[-1], count))
        self.exposures = np.zeros((self._first[-1], factors))
        self.within = [within_step_normals(steps.number, count, factor) for factor in range(factors)]
        normals = [step_normals(steps.number, count, factor, factors) for factor in range(factors)]
        self._evolve(model, np.stack(normals, axis=1))

    def _evolve(self, model: MarketModel, normals: Floats) -> None:
        steps = model.steps
        shape = model.shape
        factors = normals.shape[1]
        known = self.known
        anchors = _ANCHORED_YEARS * ((np.arange(factors) + 0.5) / factors) ** 2
        variances = shape.variances(steps, model.is_overnight)[:known]
        by_lag = shape.loadings(np.maximum(np.arange(known) - 0.5, 0) / steps.per_year, anchors)
        by_lag = by_lag @ _principal_axes(shape.loadings(anchors, anchors)) * np.sqrt(variances)[:, None]
        scales = model.deviations[:known] / np.sqrt(np.maximum(np.cumsum(variances), 1e-300))
        shift = shape.shift * model.accrual
        today = model.interest[:known, None]
        shifted = np.repeat(today + shift, self.count, axis=1)
        for step in range(known):
            loadings = by_lag[: known - step] * scales[step:, None]
            live = shifted[step:]
            covariance = np.tril(loadings @ loadings.T)
            # The step is predicted with the drift at its start, and then corrected to the mean of both ends'.
            drift = covariance @ (live / (live + (1 - shift)))
            live *= np.exp(loadings @ normals[step] + drift - np.diag(covariance)[:, None] / 2)
            live *= np.exp((covariance @ (live / (live + (1 - shift))) - drift) / 2)

            bonds = (1 + today[step:]) / (live + (1 - shift))
            shorter = np.exp(self.logs[self._first[step]])
            for bond in bonds:
                bond *= shorter
                shorter = bond
            # Scaling out the sampling error makes every node reprice the curve.
            self.logs[self._first[step + 1] :][: known - step] = np.log(bonds / bonds.mean(axis=1, keepdims=True))
            sensitivity = (today[step:] + shift) / (1 + today[step:])
            self.exposures[self._first[step] + 1 :][: known - step] = -np.cumsum(loadings * sensitivity, axis=0)

    def row(self, seen_from: Ints, matures: Ints) -> Ints:
        """The row of the bond that matures on one node, as seen from another."""
        node = np.minimum(seen_from, matures)
        rows: Ints = self._first[node] + np.minimum(matures, self.steps.number) - node
        return rows

    def at(self, days: Days) -> CurveState:
        return _MarketModelState(self, days)


class _MarketModelState(DeflatedState):
    """Inside a step, bonds follow a Brownian bridge, and the rest of the running period moves with the next forward."""

    def __init__(self, paths: MarketModelPaths, days: Days) -> None:
        self._paths = paths
        self._days = days
        self._step, self._share = paths.steps.locate(days)

    def _log_deflated(self, maturities: Days) -> Floats:
        paths = self._paths
        step = self._step
        share = self._share[:, None]
        period, into = paths.steps.locate(np.maximum(maturities, self._days))
        # Two nodes give the bond at the start of the step. The two that give its move are later, if one has passed.
        is_running = period == step
        mover = period + is_running
        onward = (into - is_running)[:, None]

        def between(table: Floats, seen_from: Ints, node: Ints, weight: Floats) -> Floats:
            values: Floats = table[paths.row(seen_from, node)] * (1 - weight)
            values += table[paths.row(seen_from, node + 1)] * weight
            return values

        logs = between(paths.logs, step, period, into[:, None])
        before = between(paths.logs, step, mover, onward) if is_running.any() else logs
        logs += share * (between(paths.logs, step + 1, mover, onward) - before)
        exposures = between(paths.exposures, step, mover, onward) * np.sqrt(share * (1 - share))
        for exposure, within in zip(exposures.T, paths.within, strict=True):
            logs += exposure[:, None] * within[step]
        logs[mover >= paths.known] = np.nan
        return logs

    def log_growth(self, start: Days, end: Days) -> Floats:
        growth: Floats = self._log_deflated(start) - self._log_deflated(end)
        return growth
