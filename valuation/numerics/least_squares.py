"""Many small least-squares fits at once, each with the same few parameters."""

from collections.abc import Callable, Sequence

import numpy as np

from products.core.arrays import Floats, Ints, sum_by
from valuation.numerics.dual import Dual, compacted, value_of

Residuals = Callable[[Sequence[Floats]], Floats]  # given a column for each parameter, with a row for each fit

_BUMP = 1e-4
_MOST_STEPS = 100
_SETTLED = 1e-9
# A faint pull toward the start gives a fit one answer where the data say nothing, as a flat smile does of its rho.
_PULL = 1e-9


class LeastSquaresFits:
    """Each fit minimises the sum of its squared residuals, by the Levenberg-Marquardt method."""

    def __init__(self, owner: Ints, start: Floats) -> None:
        """`owner` is the fit of each residual, and `start` has a row for each parameter."""
        self._owner = owner
        self._start = start
        self._bumps = _BUMP * np.eye(len(start))[:, :, None]

    def _total(self, values: Floats) -> Floats:
        return sum_by(self._owner, values, self._start.shape[1])

    def _cost(self, residuals: Residuals, at: Floats) -> Floats:
        cost: Floats = self._total(residuals(list(at)) ** 2) + _PULL * ((at - self._start) ** 2).sum(axis=0)
        return cost

    def _slopes(self, residuals: Residuals, at: Floats) -> tuple[list[Floats], list[Floats]]:
        """The slopes to each parameter: of the residuals, and of half of each fit's cost."""
        errors = residuals(list(at))
        slopes = [(residuals(list(at + bump)) - residuals(list(at - bump))) / (2 * _BUMP) for bump in self._bumps]
        pulls = _PULL * (at - self._start)
        return slopes, [self._total(slope * errors) + pull for slope, pull in zip(slopes, pulls, strict=True)]

    def solved(self, plain: Residuals) -> Floats:
        """The best parameters, by parameter and fit. A fit that has settled stays as it is."""
        at = self._start
        identity = np.eye(len(self._start))
        cost = self._cost(plain, at)
        damping = np.full(len(cost), 1e-3)
        is_open = np.isfinite(cost)
        for _ in range(_MOST_STEPS):
            if not is_open.any():
                break
            slopes, gradient = self._slopes(plain, at)
            curvature = np.array([[self._total(one * other) for one in slopes] for other in slopes]).T
            curvature = np.nan_to_num(curvature) + (damping + _PULL)[:, None, None] * identity
            downhill = -np.nan_to_num(gradient).T[:, :, None]
            step = np.clip(np.linalg.solve(curvature, downhill)[:, :, 0].T, -1, 1)
            new_cost = self._cost(plain, at + step)
            is_better = is_open & (new_cost <= cost * (1 + 1e-10))
            at = np.where(is_better, at + step, at)
            cost = np.where(is_better, new_cost, cost)
            damping = np.where(is_better, damping / 10, np.minimum(np.maximum(damping * 10, 1e-6), 1e12))
            is_open &= np.abs(step).max(axis=0) > _SETTLED
        return at

    def with_derivatives(self, plain: Residuals, carrying: Residuals, best: Floats) -> list[Floats]:
        """The best parameters, carrying the derivatives of the data that `carrying` reads.

        By the implicit function theorem: they move with the data so that the cost stays flat in them.
        """
        if not isinstance(carrying(list(best)), Dual):
            return list(best)
        moves = [compacted(slope - value_of(slope)) for slope in self._slopes(carrying, best)[1]]
        bumped = [[self._slopes(plain, best + sign * bump)[1] for bump in self._bumps] for sign in (1, -1)]
        hessian = (np.array(bumped[0]) - np.array(bumped[1])).T / (2 * _BUMP)
        inverse = np.linalg.pinv(np.nan_to_num(hessian))
        return [
            compacted(own - sum(move * inverse[:, row, column] for column, move in enumerate(moves)))
            for row, own in enumerate(best)
        ]
