"""The expected loss of independent names, up to a cap: E[min(total loss, cap)].

The distribution is built by adding one name at a time (Andersen, Sidenius and Basu, 2003). Each column of default
probabilities is one state of the copula's common factors.

Outcomes are sorted into cells by their rounded loss, but each keeps its true loss. So the result is exact, except for
outcomes that rounding puts on the wrong side of the cap, and there are none if the losses have a common unit.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints

_NAMES_TIMES_CELLS = 16_000  # beyond this, no finer unit is tried
_CLOSE_ENOUGH = 1e-3  # of the usual loss
_FLOATS_AT_ONCE = 60_000  # so that a state stays in the processor's cache
_MOST_FLOATS_KEPT = 4_000_000
_NEGLIGIBLE = 1e-13


class CappedLoss(NamedTuple):
    """The last three are by name and state, and are left at zero unless they are asked for."""

    loss: Floats  # expected, by state
    if_defaulted: Floats  # the same, once the name has defaulted
    to_probability: Floats  # its slope to the name's probability of default
    to_loss: Floats  # and to the name's loss


def _in_units(losses: Floats, cap: float) -> tuple[Ints, int]:
    """Each loss in the coarsest unit that fits them all, or else the best; and the number of cells below the cap."""
    positive = np.sort(losses[losses > 0])
    usual = positive[len(positive) // 2]
    most_divisions = int(np.clip(_NAMES_TIMES_CELLS * usual / (len(losses) * cap), 1, 200))
    units = usual / np.arange(1, most_divisions + 1)
    errors = np.abs(losses - np.rint(losses / units[:, None]) * units[:, None]).mean(axis=1)
    unit = units[np.argmin(np.maximum(errors, _CLOSE_ENOUGH * usual))]
    return np.rint(losses / unit).astype(np.int64), max(ceil(cap / unit - 1e-9), 1)


def _add_name(table: Floats, probability: Floats, step: int, loss: float) -> None:
    """In place. By cell, a table has the probability of being there, and that times the room left below the cap."""
    moved = table[:, : max(table.shape[1] - step, 0)] * probability
    moved[1] -= loss * moved[0]
    table *= 1 - probability
    table[:, step:] += moved


def _joined(before: Floats, after: Floats, step: int) -> tuple[Floats, Floats]:
    """Of all names but one, which takes `step` cells: the probability of staying under the cap, and the room left."""
    cells = max(before.shape[1] - step, 0)
    first = before[:, :cells]
    rest = after[:, :cells][:, ::-1]
    return np.einsum("cs,cs->s", first[0], rest[0]), np.einsum("kcs,kcs->s", first, rest[::-1])


def _recursed(
    probabilities: Floats, losses: Floats, cap: float, steps: list[int], cells: int, by_name: bool
) -> CappedLoss:
    """`steps` are the names' losses in cells."""
    table = np.zeros((2, cells, probabilities.shape[1]))
    earlier = []
    table[0, 0] = 1
    table[1, 0] = cap
    for probability, step, loss in zip(probabilities, steps, losses.tolist(), strict=True):
        if by_name:
            earlier.append(table.copy())
        _add_name(table, probability, step, loss)
    result = CappedLoss(cap - table[1].sum(axis=0), *np.zeros((3, len(earlier), probabilities.shape[1])))
    # The same recursion from the other end, with cells that count the room, gives each name's effect in one more pass.
    table[0] = 1
    table[1] = 0
    for name in reversed(range(len(earlier))):
        _, room = _joined(earlier[name], table, 0)
        stays, room_after = _joined(earlier[name], table, steps[name])
        room_after = room_after - losses[name] * stays
        result.if_defaulted[name] = cap - room_after
        result.to_probability[name] = room - room_after
        result.to_loss[name] = probabilities[name] * stays
        _add_name(table, probabilities[name], steps[name], losses[name])
    return result


def uncapped(probabilities: Floats, losses: Floats) -> CappedLoss:
    """The results where the cap cannot be reached, so that the loss is linear in each name's."""
    mean = losses @ probabilities
    each = losses[:, None]
    return CappedLoss(mean, mean + each * (1 - probabilities), each * np.ones_like(probabilities), probabilities.copy())


def _tail_bound(mean: Floats, level: float) -> Floats:
    """Chernoff's, on a sum of independent terms between 0 and 1 reaching `level` from its mean, on either side."""
    level = max(level, 1e-300)
    bound: Floats = np.exp(level - mean + level * (np.log(np.maximum(mean, 1e-300)) - np.log(level)))
    return bound


def capped(probabilities: Floats, losses: Floats, cap: float, weights: Floats, by_name: bool) -> CappedLoss:
    """`weights` say how much each state matters. Those that are all but sure to be on one side are not recursed."""
    result = uncapped(probabilities, losses)
    # A margin of one name covers the results in which one is taken out, or has defaulted.
    mean = result.loss / losses.max()
    level = cap / losses.max()
    is_below = (mean < level - 1) & (weights * _tail_bound(mean, level - 1) < _NEGLIGIBLE)
    is_above = (mean - 1 > level) & (weights * _tail_bound(mean - 1, level) < _NEGLIGIBLE)
    result.loss[is_above] = cap
    result.if_defaulted[:, is_above] = cap
    result.to_probability[:, is_above] = 0.0
    result.to_loss[:, is_above] = 0.0
    steps, cells = _in_units(losses, cap)
    open_states = np.flatnonzero(~is_below & ~is_above)
    at_once = min(_FLOATS_AT_ONCE, _MOST_FLOATS_KEPT // (len(losses) if by_name else 1)) // (2 * cells) + 1
    for first in range(0, len(open_states), at_once):
        some = open_states[first : first + at_once]
        part = _recursed(np.ascontiguousarray(probabilities[:, some]), losses, cap, steps.tolist(), cells, by_name)
        for column, values in zip(result if by_name else result[:1], part, strict=False):
            column[..., some] = values
    return result
