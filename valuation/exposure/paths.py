"""The Monte Carlo paths on which exposure is measured, and the terms that give a trade's value on them."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from products.core.arrays import Days, Floats, Ints
from valuation.exposure.stencil import Stencil, all_weights
from valuation.market.market import Market
from valuation.market.risk_factors import BRIDGE, BUSINESS_DAYS_IN_YEAR, HELD_BACK, RiskFactorModel
from valuation.market.simulated import MarketSimulation
from valuation.numerics.option_formulas import DAYS_IN_YEAR
from valuation.portfolio.risk_factors import RISK_FACTOR_KINDS

SparseMatrix = Any  # of scipy.sparse, which is imported only when it is needed


class ExposurePaths:
    """States of the risk factors, in standard deviations. Every date of the profile uses the same ones.

        value on a path = sum over terms of amount * interpolation weight * FX rate over its forward

    A term is a currency and a point of a stencil. A leg's value is kept in its own currency, so that the FX rate
    multiplies it exactly.
    """

    def __init__(
        self, today: Market, model: RiskFactorModel, base: str, currencies: Sequence[str], days: Days, count: int
    ) -> None:
        self.simulation = MarketSimulation(today, model, base, RISK_FACTOR_KINDS)
        self.days = days
        self.count = count
        self.currencies = sorted({base, *currencies})
        self.stencils = [Stencil(group) for group in model.groups]
        self._starts = list(accumulate((len(stencil.points) for stencil in self.stencils), initial=1))
        self._width = self._starts[-1]
        self.terms = self._width * len(self.currencies)
        self.states, self._independent_states = _draw_states(model, count)

    def years(self, day: int) -> float:
        return (day - self.simulation.today.day) / DAYS_IN_YEAR

    def terms_of(self, currency: str, groups: Sequence[int]) -> Ints:
        """The centre, and then each of those groups' points."""
        points = [0, *(point for group in groups for point in range(self._starts[group], self._starts[group + 1]))]
        return self.currencies.index(currency) * self._width + np.array(points)

    @cached_property
    def _weights(self) -> Floats:
        return all_weights(self.stencils, self.states)

    def _stepped_back(self, share: float) -> Floats:
        """The states a share of the time earlier, on a Brownian bridge. Fixings on the way stay as they were."""
        states: Floats = (1 - share) * self.states + np.sqrt(share * (1 - share)) * self._independent_states
        for group in self.simulation.model.groups:
            if group.has_bridge:
                own = group.factors.start
                states[own + BRIDGE] = self.states[own + BRIDGE]
                states[own + HELD_BACK] = self.states[own] - states[own]
        return states

    def weights(self, day: int, terms: Ints, days_before: int = 0) -> Floats:
        """What one unit of each term is worth on each path.

        With `days_before`, the trades stay as they are, and only the market steps back.
        """
        years = self.years(day)
        if days_before:
            share_back = min(days_before / BUSINESS_DAYS_IN_YEAR / years, 1.0)
            states = self._stepped_back(share_back)
            weights = all_weights(self.stencils, states)
        else:
            share_back = 0.0
            states = self.states
            weights = self._weights
        moved = states * np.sqrt(years)
        growth = np.array([self.simulation.growth(code, moved, years * (1 - share_back)) for code in self.currencies])
        converted: Floats = weights[terms % self._width] * growth[terms // self._width]
        return converted

    def values(self, day: int, amounts: SparseMatrix, days_before: int = 0) -> Floats:
        """Values in base currency by row and path, from amounts by row and term."""
        terms = np.unique(amounts.indices)
        values: Floats = amounts[:, terms] @ self.weights(day, terms, days_before)
        return values


def _draw_states(model: RiskFactorModel, paths: int) -> tuple[Floats, Floats]:
    """Two independent sets of antithetic Sobol normals, by factor and path. Each has the model's correlations."""
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    # Sobol's first dimensions are its best, so the bridges, which are independent and matter least, come last.
    bridges = [group.factors.start + BRIDGE for group in model.groups if group.has_bridge]
    bridge_axes = np.eye(model.factor_count)[:, bridges]
    variances, axes = np.linalg.eigh(model.correlations - bridge_axes @ bridge_axes.T)
    kept = np.flatnonzero(variances > 1e-10)[::-1]
    signs = np.where(axes[:, kept].sum(axis=0) < 0, -1, 1)
    axes = np.hstack([axes[:, kept] * signs * np.sqrt(variances[kept]), bridge_axes])

    dimensions = 2 * axes.shape[1]
    points = Sobol(max(dimensions, 1), scramble=False).random_base2(paths.bit_length() - 2).T[:dimensions]
    half: Floats = ndtri(points + 1 / paths)
    if 0 < 4 * len(half) <= paths // 2:
        # Unscrambled Sobol numbers are slightly correlated, and their variance falls a little short.
        half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    normals = np.hstack([half, -half])
    return axes @ normals[0::2], axes @ normals[1::2]
