"""The loss of independent names, up to a cap. Each column of chances is one state of the world.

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


class Capped(NamedTuple):
    """The last three are by name and state, and are left at zero unless they are asked for."""

    loss: Floats  # expected, by state
    if_defaulted: Floats
    to_chance: Floats
    to_loss: Floats


def _in_units(losses: Floats, cap: float) -> tuple[Ints, int]:
    """Each loss in the coarsest unit that fits them all, or else the best; and the number of cells below the cap."""
    positive = np.sort(losses[losses > 0])
    usual = positive[len(positive) // 2]
    units = usual / np.arange(1, int(np.clip(_NAMES_TIMES_CELLS * usual / (len(losses) * cap), 1, 200)) + 1)
    errors = np.abs(losses - np.rint(losses / units[:, None]) * units[:, None]).mean(axis=1)
    unit = units[np.argmin(np.maximum(errors, _CLOSE_ENOUGH * usual))]
    return np.rint(losses / unit).astype(np.int64), max(ceil(cap / unit - 1e-9), 1)


def _add_name(state: Floats, chance: Floats, step: int, loss: float) -> None:
    """By cell, a state has the chance of being there, and that times the room that is left below the cap."""
    moved = state[:, : max(state.shape[1] - step, 0)] * chance
    moved[1] -= loss * moved[0]
    state *= 1 - chance
    state[:, step:] += moved


def _joined(before: Floats, after: Floats, step: int) -> tuple[Floats, Floats]:
    """Of all the names but one, which takes `step` cells: the chance of staying below the cap, and the room left."""
    cells = max(before.shape[1] - step, 0)
    first, rest = before[:, :cells], after[:, :cells][:, ::-1]
    return np.einsum("cs,cs->s", first[0], rest[0]), np.einsum("kcs,kcs->s", first, rest[::-1])


def _recursed(chances: Floats, losses: Floats, cap: float, steps: list[int], cells: int, by_name: bool) -> Capped:
    state, earlier = np.zeros((2, cells, chances.shape[1])), []
    state[0, 0], state[1, 0] = 1, cap
    for chance, step, loss in zip(chances, steps, losses.tolist(), strict=True):
        if by_name:
            earlier.append(state.copy())
        _add_name(state, chance, step, loss)
    found = Capped(cap - state[1].sum(axis=0), *np.zeros((3, len(earlier), chances.shape[1])))
    # The same recursion from the other end, with cells that count the room, gives each name's effect in one more pass.
    state[0], state[1] = 1, 0
    for name in reversed(range(len(earlier))):
        (_, room), (stays, room_after) = (_joined(earlier[name], state, step) for step in (0, steps[name]))
        room_after = room_after - losses[name] * stays
        found.if_defaulted[name], found.to_chance[name] = cap - room_after, room - room_after
        found.to_loss[name] = chances[name] * stays
        _add_name(state, chances[name], steps[name], losses[name])
    return found


def uncapped(chances: Floats, losses: Floats) -> Capped:
    mean, each = losses @ chances, losses[:, None]
    return Capped(mean, mean + each * (1 - chances), each * np.ones_like(chances), chances.copy())


def _tail_bound(mean: Floats, level: float) -> Floats:
    """Chernoff's, on a sum of independent terms between 0 and 1 reaching `level` from its mean, on either side."""
    level = max(level, 1e-300)
    bound: Floats = np.exp(level - mean + level * (np.log(np.maximum(mean, 1e-300)) - np.log(level)))
    return bound


def capped(chances: Floats, losses: Floats, cap: float, weights: Floats, by_name: bool) -> Capped:
    """`weights` say how much each state matters. Those that are all but sure to be on one side are not recursed."""
    found = uncapped(chances, losses)
    # A margin of one name covers the results in which one is taken out, or has defaulted.
    mean, level = found.loss / losses.max(), cap / losses.max()
    is_below = (mean < level - 1) & (weights * _tail_bound(mean, level - 1) < _NEGLIGIBLE)
    is_above = (mean - 1 > level) & (weights * _tail_bound(mean - 1, level) < _NEGLIGIBLE)
    for column, value in zip(found, (cap, cap, 0.0, 0.0), strict=True):
        column[..., is_above] = value
    (steps, cells), open_states = _in_units(losses, cap), np.flatnonzero(~is_below & ~is_above)
    at_once = min(_FLOATS_AT_ONCE, _MOST_FLOATS_KEPT // (len(losses) if by_name else 1)) // (2 * cells) + 1
    for first in range(0, len(open_states), at_once):
        some = open_states[first : first + at_once]
        part = _recursed(np.ascontiguousarray(chances[:, some]), losses, cap, steps.tolist(), cells, by_name)
        for column, values in zip(found if by_name else found[:1], part, strict=False):
            column[..., some] = values
    return found
