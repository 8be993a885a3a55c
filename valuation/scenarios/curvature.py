"""The gamma term of a delta-gamma estimate of P&L.

    P&L = sum of gamma_i * x_i^2 / 2 + sum over pairs of cross_gamma_ij * x_i * x_j

Each x is a scenario's size along one principal component, in standard deviations.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from products.core.arrays import Floats
from valuation.scenarios.moves import ScenarioQuotes
from valuation.scenarios.returns import deviations, principal_components, standardised

_MOST_COMPONENTS = 5  # of each class of risk
_SHARE_COVERED = 0.99  # of its variance


class Curvature:
    """Gammas and cross-gammas along the main ways in which each class of quotes has moved, by full revaluation."""

    def __init__(self, quoted: ScenarioQuotes, history: Floats, revalue: Callable[[Floats], Floats]) -> None:
        """`history` holds changes of the quotes, and `revalue` gives P&L by group for any such rows."""
        scale = deviations(history)
        directions = list[Floats]()
        projections = list[Floats]()
        for name in sorted(set(quoted.classes)):
            components = principal_components(standardised(history) * (np.array(quoted.classes) == name))
            count = min(int((np.cumsum(components.shares) < _SHARE_COVERED).sum()) + 1, _MOST_COMPONENTS)
            for size, loading in zip(components.deviations[:count], components.loadings[:count], strict=True):
                directions.append(size * loading * scale)
                projections.append(loading / size / np.where(scale > 0, scale, np.inf))
        steps = np.array(directions).reshape(len(directions), len(scale))
        self._projections = np.array(projections).reshape(steps.shape)
        pairs = np.array(list(combinations(range(len(steps)), 2)), dtype=int).reshape(-1, 2)
        self._one, self._other = pairs.T
        pnl = revalue(np.concatenate([steps, -steps, steps[self._one] + steps[self._other]]))
        up, down, joint = np.split(pnl, [len(steps), 2 * len(steps)], axis=1)
        self._gammas = up + down
        self._crosses = joint - up[:, self._one] - up[:, self._other]

    def pnl(self, changes: Floats) -> Floats:
        """The gamma term by group and scenario, for changes by scenario and quote."""
        sizes = self._projections @ changes.T
        pnl: Floats = self._gammas @ sizes**2 / 2 + self._crosses @ (sizes[self._one] * sizes[self._other])
        return pnl
