"""Many one-dimensional roots at once, such as implied volatilities.

Each is solved on plain numbers, and its root then takes on their derivatives.
"""

from collections.abc import Callable

import numpy as np

from products.core.arrays import Bools, Floats
from valuation.numerics.dual import value_of

_MOST_STEPS = 50
_BUMP = 1e-5
_SETTLED = 1e-10  # as a share of the root. The step that follows is smaller by orders of magnitude
_LARGEST_RATIO = 1e4  # of a root to its guess, either way

Function = Callable[[Floats], Floats]


def positive_roots(plain: Function, target: Floats, guess: Floats) -> tuple[Floats, Floats, Bools]:
    """Where a rising, positive function meets each target: the root, the slope there, and whether there is one.

    Newton's method runs on logarithms, in which an option's time value is nearly straight. A row that has settled
    stays as it is, so its root does not depend on the others.
    """
    root = guess.copy()
    slope = np.ones(len(guess))
    is_open = (target > 0) & (guess > 0)
    is_solved = np.zeros(len(guess), dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            if not is_open.any():
                break
            low, value, high = (plain(root * scale) for scale in (1 - _BUMP, 1, 1 + _BUMP))
            elasticity = (high - low) / (2 * _BUMP * value)
            step = np.where(value > 0, np.clip(np.log(target / value) / elasticity, -1, 1), 1.0)
            slope = np.where(is_open, elasticity * value / root, slope)
            root = np.where(is_open, root * np.exp(step), root)
            is_solved |= is_open & (np.abs(step) < _SETTLED)
            is_open &= ~is_solved & (np.abs(np.log(root / guess)) < np.log(_LARGEST_RATIO))
    return np.where(is_solved, root, guess), np.where(is_solved, slope, 1.0), is_solved


def with_derivatives(root: Floats, slope: Floats, excess: Floats) -> Floats:
    """The root, carrying derivatives by the implicit function theorem: d root = -d excess / slope.

    `excess` is the function less its target, at the root.
    """
    moved: Floats = root - (excess - value_of(excess)) / slope
    return moved
