"""The paths of a binomial tree.

Between nodes a discount factor is linear in the two around it, and each path makes the step's move at a moment of its
own. So discounted prices are martingales on every day, and variance grows with the days and not by the step.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from products.core.arrays import Days, Floats, Ints
from valuation.models.monte_carlo.paths import CurveState, DeflatedState, Paths
from valuation.models.monte_carlo.sampling import shuffled, standard_error
from valuation.models.steps import Steps
from valuation.models.trees.building import TreeStep

_SCATTER = 0x9E3779B1  # odd, so it permutes the numbers below any power of two


def moves_within_steps(per_year: int) -> bool:
    """Whether the rate for the rest of a step follows its move. With one step a year it holds, as in a textbook."""
    return per_year > 1


@lru_cache(maxsize=4)
def _node_paths(moves: int, count: int) -> tuple[Ints, Floats]:
    """By step and path: the node, and how far through the step it is left.

    The first moves take every combination, up before down. After those, paths with like pasts are paired, and one of
    each pair goes up. So a longer tree has the same early paths, in the same proportions.
    """
    bits = count.bit_length() - 1
    paths = np.arange(count)
    nodes = np.zeros((moves + 1, count), dtype=np.int32)
    moments = np.ones((moves + 1, count))
    past = np.zeros(count, dtype=np.int64)
    for step in range(moves):
        if step < bits:
            is_up = 1 - (paths >> (bits - step - 1)) % 2
            moments[step] = ((paths >> (bits - step)) * _SCATTER % 2**step + 0.5) / 2**step
        else:
            rank = np.argsort(np.lexsort((past, nodes[step])))
            draws = shuffled(f"tree {step}", count // 2)
            is_up = (rank + draws[rank // 2]) % 2
            moments[step] = (rank // 2 * _SCATTER % (count // 2) + 0.5) / (count // 2)
        nodes[step + 1] = nodes[step] + is_up
        past += nodes[step + 1]
    return nodes, moments


class TreePaths(Paths):
    """Every path through the tree if there are at most `most`, and otherwise that many.

    The last step's move changes nothing.
    """

    def __init__(self, steps: Steps, tree: Sequence[TreeStep], most: int) -> None:
        self.steps = steps
        self.count = min(2 ** (len(tree) - 1), most)
        self._is_complete = 2 ** (len(tree) - 1) <= most
        self._nodes, self.moments = _node_paths(len(tree) - 1, self.count)
        self._discounts = np.zeros((len(tree), len(tree)))
        for step, column in enumerate(tree):
            self._discounts[step, : step + 1] = column.discounts
        self._deflators = np.ones((len(tree) + 1, self.count))
        np.cumprod(np.take_along_axis(self._discounts, self._nodes, axis=1), axis=0, out=self._deflators[1:])
        self._bonds = {0: np.ones((len(tree) + 1, len(tree) + 1))}

    def at(self, days: Days) -> CurveState:
        return _TreeState(self, days)

    def standard_error(self, samples: Floats) -> Floats:
        if self._is_complete:
            return np.zeros(len(samples))
        return standard_error(samples[:, shuffled("tree batches", self.count)])

    def _bonds_of(self, length: int) -> Floats:
        """By step and node, the price of the bond with that many steps to run."""
        known = max(steps for steps in self._bonds if steps <= length)
        bonds = self._bonds[known]
        for _ in range(length - known):
            bonds = self._discounts[: len(bonds) - 1, : len(bonds) - 1] * (bonds[1:, 1:] + bonds[1:, :-1]) / 2
        self._bonds[length] = bonds
        return bonds

    def deflated(self, seen_from: Ints, matures: Ints) -> Floats:
        """Each row's bond at the start of a step, discounted to today, over its price today."""
        values: Floats = self._deflators[np.minimum(seen_from, matures)]
        length = matures - seen_from
        for steps in np.unique(length[length > 0]).tolist():
            rows = np.flatnonzero(length == steps)
            values[rows] *= self._bonds_of(steps)[seen_from[rows, None], self._nodes[seen_from[rows]]]
        return values


class _TreeState(DeflatedState):
    """A path is at its node until its moment in the step, and at the next node after that."""

    def __init__(self, paths: TreePaths, days: Days) -> None:
        self._paths = paths
        self._days = days
        self._step, share = paths.steps.locate(days)
        self._has_moved = share[:, None] > paths.moments[self._step]

    def _log_deflated(self, maturities: Days) -> Floats:
        paths = self._paths
        now = self._step
        step, share = paths.steps.locate(maturities)
        before, after = (paths.deflated(seen, step) * (1 - share[:, None]) for seen in (now, now + 1))
        if moves_within_steps(paths.steps.per_year):
            running = np.flatnonzero(step == now)
            seen = now[running]
            next_end = np.minimum(now[running] + 2, paths.steps.number)
            after[running] *= 2 - paths.deflated(seen + 1, next_end) / paths.deflated(seen, next_end)
        before += paths.deflated(now, step + 1) * share[:, None]
        after += paths.deflated(now + 1, step + 1) * share[:, None]
        logs: Floats = np.log(np.where(self._has_moved, after, before))
        return logs
