"""Recombining trees of the rate over one step. Nodes are in order of rate, lowest first.

Each is fitted to a curve by forward induction on state (Arrow-Debreu) prices (Jamshidian, 1991).
"""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints

_NEWTON_STEPS = 50
_WIDEST_DRIFT = 0.816  # in levels. Beyond the root of 2/3, the middle branch's probability would be negative


class TreeStep(NamedTuple):
    """One step of a tree. Matrices have a row for each branch, lowest first, and a column for each node."""

    children: Ints
    probabilities: Floats
    discounts: Floats  # over the step at each node, as a multiple of today's forward discount factor

    @property
    def next_width(self) -> int:
        return int(self.children.max()) + 1

    def carried(self, prices: Floats) -> Floats:
        """The state prices of the next column."""
        return np.bincount(self.children.ravel(), (self.probabilities * prices * self.discounts).ravel())


def binomial_tree(interest: Floats, gaps: Floats, is_lognormal: bool) -> Iterator[TreeStep]:
    """Each branch has a probability of a half, and the level of each column reprices that step's forward `interest`.

    `gaps` are between the simple interest of neighbouring nodes, or for Black-Derman-Toy between its logarithms.
    Columns are NaN from the first that cannot be fitted.
    """
    prices = np.ones(1)
    for step, (forward, gap) in enumerate(zip(interest.tolist(), gaps.tolist(), strict=True)):
        nodes = np.arange(step + 1)
        if is_lognormal and step:
            # State prices are narrower than the probabilities. This restores the variance that caplets are priced on.
            gap *= np.sqrt(step / 4 / (prices @ (nodes - prices @ nodes) ** 2))
        offsets = (nodes - step / 2) * gap
        # A node's interest is fixed + level * scale.
        fixed = 0 * offsets if is_lognormal else offsets
        scale = np.exp(offsets) if is_lognormal else np.ones(step + 1)
        # The price falls with the level, and is convex, so Newton's method climbs to the root from below.
        level = (forward - prices @ fixed) / (prices @ scale)
        for _ in range(_NEWTON_STEPS):
            growth = 1 + fixed + level * scale
            discounts = (1 + forward) / growth if growth[0] > 0 else growth * np.nan
            move = (prices @ discounts - 1) / (prices @ (discounts * scale / growth))
            if not abs(move) > 1e-12 * (abs(level) if is_lognormal else 1):
                discounts *= 1 - move * scale / growth
                break
            level += move
        column = TreeStep(np.array([nodes, nodes + 1]), np.full((2, step + 1), 0.5), discounts / (prices @ discounts))
        prices = column.carried(prices)
        yield column


def trinomial_spacing(sigmas: Floats, years: float) -> Floats:
    """Between the levels of the continuously compounded rate after a step of that length."""
    spacing: Floats = sigmas * np.sqrt(3 * years)
    return spacing


def _expected_levels(width: int, reversion: float, spacing: Floats, step: int, years: float) -> Floats:
    shrinks = spacing[max(step - 1, 0)] / spacing[step] * (1 - reversion * years)
    levels: Floats = (np.arange(width) - width // 2) * shrinks
    return levels


def trinomial_branches(reversion: float, spacing: Floats, years: float, most_nodes: int) -> Iterator[Ints]:
    """For each step, the level of each node's middle branch. It stops where the tree would be too wide.

    The outermost nodes branch inward as soon as they can, which gives the tree its edge.
    """
    width = 1
    for step in range(len(spacing)):
        expected = _expected_levels(width, reversion, spacing, step, years)
        highest = max(ceil(abs(expected[-1]) - _WIDEST_DRIFT), 0)
        width = 2 * highest + 3
        if width > most_nodes:
            return
        yield np.clip(np.rint(expected), -highest, highest).astype(np.int64)


def trinomial_tree(reversion: float, spacing: Floats, years: float, middles: Sequence[Ints]) -> Iterator[TreeStep]:
    """Hull and White's (1994) tree. Discounts are relative to the curve, so fitting needs only the state prices.

    With e the expected level less the middle branch's, the probabilities are 1/6 + (e^2 -+ e) / 2 and 2/3 - e^2.
    """
    prices = np.ones(1)
    for step, middle in enumerate(middles):
        drift = _expected_levels(len(middle), reversion, spacing, step, years) - middle
        squared = drift * drift
        probabilities = np.array([1 / 6 + (squared - drift) / 2, 2 / 3 - squared, 1 / 6 + (squared + drift) / 2])
        discounts = np.exp((len(middle) // 2 - np.arange(len(middle))) * spacing[max(step - 1, 0)] * years)
        column = TreeStep(
            middle + middle.max() + np.arange(3)[:, None], probabilities, discounts / (prices @ discounts)
        )
        prices = column.carried(prices)
        yield column
