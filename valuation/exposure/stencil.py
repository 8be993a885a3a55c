"""The few states in which trades are revalued, and the weights that give their value in any other.

States are in standard deviations of each walk. A value is its centre, plus what each driver adds by itself.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from products.core.arrays import Floats
from valuation.exposure.drivers import BRIDGE, HELD_BACK, Driver, Drivers

_NODES = np.array([-0.6, 0.6, -1.3, 1.3, -2.2, 2.2, -3.5, 3.5])  # of a driver's first walk, from the inside out
_ASIDE, _STEP, _SMALL_STEP = 1.3, 1.5, 0.01
_CURVED_FROM = 0.12  # a walk that is smaller than this share of the first is taken to act in a straight line


class Stencil:
    """Of one driver."""

    def __init__(self, driver: Driver) -> None:
        sizes = driver.sizes
        self.walks, self._is_curved = driver.walks, sizes >= _CURVED_FROM * sizes[0]
        self._is_fx, axes = driver.kind == "fx", np.eye(len(sizes))
        points = [node * axes[0] for node in _NODES]
        if self._is_fx:
            points += [axes[BRIDGE], -axes[BRIDGE], _SMALL_STEP * axes[HELD_BACK]]
        else:
            for other, is_curved in zip(axes[1:], self._is_curved[1:], strict=True):
                step, aside = _STEP * other, _ASIDE * axes[0]
                points += [step, -step, step + aside, step - aside] if is_curved else [other]
        self.points = np.array(points)
        self._inverse = np.linalg.inv(self._shapes(self.points.T))

    def _shapes(self, states: Floats) -> Floats:
        """Each is nothing at the centre. An option's slope to a lesser walk levels off along the first."""
        from scipy.interpolate import CubicSpline

        nodes = np.sort(np.append(_NODES, 0.0))
        shapes, level = list(CubicSpline(nodes, nodes[:, None] == _NODES)(states[0]).T), np.tanh(states[0])
        if self._is_fx:
            return np.array([*shapes, states[BRIDGE], states[BRIDGE] ** 2, states[HELD_BACK]])
        for state, is_curved in zip(states[1:], self._is_curved[1:], strict=True):
            shapes += [state, state**2 * (1 - level**2), state * level, state * level**2] if is_curved else [state]
        return np.array(shapes)

    def weights(self, states: Floats) -> Floats:
        """By point and path, of each point's change from the centre. `states` are of all walks, by walk and path."""
        weights: Floats = self._inverse @ self._shapes(states[self.walks])
        return weights

    @staticmethod
    def mend(changes: Floats) -> None:
        """Where a model fails, by instrument and point, the next point toward the centre stands in."""
        for point in np.flatnonzero(~np.isfinite(changes).all(axis=0)).tolist():
            inner = changes[:, point - 2] if 2 <= point < len(_NODES) else 0.0
            changes[:, point] = np.where(np.isfinite(changes[:, point]), changes[:, point], inner)


def all_weights(stencils: Sequence[Stencil], states: Floats) -> Floats:
    """The first row is the centre's."""
    return np.vstack([np.ones(states.shape[1]), *(stencil.weights(states) for stencil in stencils)])


def draw_states(drivers: Drivers, paths: int) -> tuple[Floats, Floats]:
    """Two independent sets of Sobol normals, by walk and path, that each have the walks' correlations."""
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    # Sobol's first dimensions are its best, so the bridges, which are independent and matter least, come last.
    bridges = [driver.walks.start + BRIDGE for driver in drivers.listed if driver.kind == "fx"]
    last = np.eye(len(drivers.correlations))[:, bridges]
    variances, axes = np.linalg.eigh(drivers.correlations - last @ last.T)
    kept = np.flatnonzero(variances > 1e-10)[::-1]
    axes = axes[:, kept] * np.where(axes[:, kept].sum(axis=0) < 0, -1, 1) * np.sqrt(variances[kept])
    axes = np.hstack([axes, last])
    count = 2 * axes.shape[1]
    points = Sobol(max(count, 1), scramble=False).random_base2(paths.bit_length() - 2).T[:count]
    half: Any = ndtri(points + 1 / paths)
    if 0 < 4 * len(half) <= paths // 2:
        # Unscrambled Sobol numbers are slightly correlated, and their variance falls a little short.
        half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    normals = np.hstack([half, -half])
    return axes @ normals[0::2], axes @ normals[1::2]
