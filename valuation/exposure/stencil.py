"""The few states in which trades are revalued, and the weights that interpolate their value in any other.

States are in standard deviations of each risk factor. A value is its centre, plus what each group of factors adds by
itself: a cubic spline in the group's first factor, and a few low-order terms in each of the others.
"""

from collections.abc import Sequence

import numpy as np

from products.core.arrays import Floats
from valuation.market.risk_factors import BRIDGE, HELD_BACK, RiskFactorGroup

_NODES = np.array([-0.6, 0.6, -1.3, 1.3, -2.2, 2.2, -3.5, 3.5])  # of a group's first factor, from the inside out
_STEP = 1.5  # of a lesser factor
_CROSS_STEP = 1.3  # of the first factor, together with a lesser one
_SMALL_STEP = 0.01
_CURVED_FROM = 0.12  # a factor that is smaller than this share of the first is taken to act in a straight line


class Stencil:
    """The points of one group of risk factors."""

    def __init__(self, group: RiskFactorGroup) -> None:
        sizes = group.sizes
        self.factors = group.factors
        self._is_curved = sizes >= _CURVED_FROM * sizes[0]
        self._has_bridge = group.has_bridge
        axes = np.eye(len(sizes))
        points = [node * axes[0] for node in _NODES]
        if self._has_bridge:
            points += [axes[BRIDGE], -axes[BRIDGE], _SMALL_STEP * axes[HELD_BACK]]
        else:
            cross = _CROSS_STEP * axes[0]
            for lesser, is_curved in zip(axes[1:], self._is_curved[1:], strict=True):
                step = _STEP * lesser
                points += [step, -step, step + cross, step - cross] if is_curved else [lesser]
        self.points = np.array(points)
        self._inverse = np.linalg.inv(self._basis(self.points.T))

    def _basis(self, states: Floats) -> Floats:
        """Functions that are nothing at the centre. An option's slope to a lesser factor levels off along the first."""
        from scipy.interpolate import CubicSpline

        nodes = np.sort(np.append(_NODES, 0.0))
        basis = list(CubicSpline(nodes, nodes[:, None] == _NODES)(states[0]).T)
        if self._has_bridge:
            return np.array([*basis, states[BRIDGE], states[BRIDGE] ** 2, states[HELD_BACK]])
        level = np.tanh(states[0])
        for state, is_curved in zip(states[1:], self._is_curved[1:], strict=True):
            basis += [state, state**2 * (1 - level**2), state * level, state * level**2] if is_curved else [state]
        return np.array(basis)

    def weights(self, states: Floats) -> Floats:
        """The weight of each point's change from the centre, on each path. `states` are by factor and path."""
        weights: Floats = self._inverse @ self._basis(states[self.factors])
        return weights

    @staticmethod
    def mend(changes: Floats) -> None:
        """Where a model fails, by instrument and point, the next point toward the centre stands in."""
        for point in np.flatnonzero(~np.isfinite(changes).all(axis=0)).tolist():
            inner = changes[:, point - 2] if 2 <= point < len(_NODES) else 0.0
            changes[:, point] = np.where(np.isfinite(changes[:, point]), changes[:, point], inner)


def all_weights(stencils: Sequence[Stencil], states: Floats) -> Floats:
    """The weights of every stencil's points, by point and path. The first row is the centre's."""
    return np.vstack([np.ones(states.shape[1]), *(stencil.weights(states) for stencil in stencils)])
