"""Multidimensional root finding: the node values at which every quoted instrument is worth nothing."""

from collections.abc import Callable

import numpy as np

from products.core.arrays import Floats

Mispricing = Callable[[Floats], Floats]  # node values to each instrument's value per unit of notional
Linearised = Callable[[Floats], tuple[Floats, Callable[[], Floats]]]  # the same, and a way to their Jacobian there

_CONVERGED = 1e-15
_ACCEPTED = 1e-12
_NEARLY_LINEAR = 1e-8  # from an error this small, the last Jacobian is as good as a new one
_ONE_STEP_AWAY = 1e-11  # and from this one, a step leaves only rounding
_BUMP = 1e-7
_LARGEST_STEP = 1.0
_MOST_JACOBIANS = 20


class UnfittableError(Exception):
    """No value of its node reprices the instrument at `position`."""

    def __init__(self, position: int) -> None:
        self.position = position


def fit_nodes(mispricing: Mispricing, guess: Floats) -> Floats:
    """The nodes, solved all together or else by bootstrapping. Instrument n must end on node n.

    It raises `UnfittableError` for the first instrument that cannot be fitted.
    """
    with np.errstate(all="ignore"):
        if (nodes := _solve(mispricing, guess)) is not None:
            return nodes
        # One node more at a time is slower, but starts each from a better guess and shows where the trouble is.
        nodes = guess.copy()
        for count in range(1, len(guess) + 1):
            leading = _solve(_leading(mispricing, nodes, count), nodes[:count])
            if leading is None:
                raise UnfittableError(count - 1)
            nodes[count:] += leading[-1] - nodes[count - 1]
            nodes[:count] = leading
    return nodes


def fit_by_slopes(mispricing: Linearised, nodes: Floats) -> Floats | None:
    """Newton's method with known derivatives. It gives up on a hard case, which `fit_nodes` may solve or explain."""
    last_size = np.inf
    inverse = np.zeros(0)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_JACOBIANS):
            errors, jacobian = mispricing(nodes)
            size = np.abs(errors).max()
            if size < _CONVERGED:
                return nodes
            if not size < last_size:
                return None
            if size > _NEARLY_LINEAR or not len(inverse):
                try:
                    inverse = np.linalg.inv(jacobian())
                except np.linalg.LinAlgError:
                    return None
            nodes = nodes - np.clip(inverse @ errors, -_LARGEST_STEP, _LARGEST_STEP)
            last_size = size
            if size < _ONE_STEP_AWAY:
                return nodes
    return None


def _leading(mispricing: Mispricing, nodes: Floats, count: int) -> Mispricing:
    """The first `count` instruments as a function of their own nodes, with the later nodes held."""
    return lambda leading: mispricing(np.concatenate([leading, nodes[count:]]))[:count]


def _solve(mispricing: Mispricing, nodes: Floats) -> Floats | None:
    """Newton's method. Broyden's update keeps the Jacobian, which is measured again only when progress stalls."""
    errors = mispricing(nodes)
    for _ in range(_MOST_JACOBIANS):
        bumps = np.eye(len(nodes)) * _BUMP
        jacobian = np.column_stack([mispricing(nodes + bump) - errors for bump in bumps]) / _BUMP
        while True:
            try:
                step = np.clip(np.linalg.solve(jacobian, -errors), -_LARGEST_STEP, _LARGEST_STEP)
            except np.linalg.LinAlgError:
                return None
            new_errors = mispricing(nodes + step)
            size = np.abs(errors).max()
            new_size = np.abs(new_errors).max()
            if not np.isfinite(new_size):
                return None
            has_stalled = new_size >= size / 2
            if new_size < _CONVERGED or (size < _ACCEPTED and has_stalled):
                return nodes + step if new_size < size else nodes
            jacobian += np.outer(new_errors - errors - jacobian @ step, step) / (step @ step)
            nodes = nodes + step
            errors = new_errors
            if has_stalled:
                break
    return None
