"""Finding the days on which a curve or a series that usually moves did not."""

import numpy as np

from operations.market_checks.outliers import Pace
from operations.market_checks.statistics import LEAST_HISTORY, WINDOW, row_medians
from operations.market_checks.tolerances import Liquidity
from products.core.arrays import Bools, Days, Floats

_LEAST_QUOTES = 3  # fewer may all stay still by chance
_MOST_REPEATS = 0.1  # the share of days on which a curve that usually moves may not
_LEAST_TWISTS = 0.2  # the share of days on which quotes that move by themselves go in both directions
_LARGEST_CHANCE = 5e-4
_MOST_DECIMALS = 10
_DENSITY_AT_ZERO = 0.35  # of a fat-tailed move, in units of its median size


def find_repeats(days: Days, values: Floats, is_open: Bools, pace: Pace, liquidity: Liquidity) -> dict[int, int]:
    """The stale rows, each with the row that it repeats. `values` are only those that are expected to change.

    One day is enough for a curve of several quotes that is liquid, or whose quotes move by themselves. A single
    quote, or a curve that moves as one, does stay still now and then: it must do so for longer than chance explains.
    """
    moved = np.diff(values, axis=0, prepend=np.nan)
    counts = np.count_nonzero(~np.isnan(moved), axis=1)
    is_compared = (counts > 0) & is_open & (np.diff(days, prepend=days[0]) <= pace.longest_gap)
    rose, fell = (moved > 0).any(axis=1), (moved < 0).any(axis=1)
    has_twisted: Bools = np.asarray(rose & fell)
    is_repeat = is_compared & ~rose & ~fell
    stale = {}
    for row in np.flatnonzero(is_repeat).tolist():
        recent = np.arange(max(row - WINDOW, 0), row)
        recent = recent[is_compared[recent] & (days[row] - days[recent] <= pace.span)]
        moving = recent[~is_repeat[recent]]
        earlier = recent[recent <= moving[-1]] if len(moving) else moving  # before this run of repeats
        run = 1 + len(recent) - len(earlier)
        repeats = len(earlier) - len(moving)
        often_repeats = repeats > max(_MOST_REPEATS * len(earlier), 1 if len(moving) > 1 else 0)
        has_never_moved = run > 1 and not len(moving)
        if often_repeats or has_never_moved:
            continue
        if len(earlier) >= LEAST_HISTORY:
            moves_freely = liquidity is Liquidity.DEEP or has_twisted[moving].mean() >= _LEAST_TWISTS
            chance = max(_chance_of_no_move(values[moving], moved[moving]), repeats / len(earlier))
        else:
            moves_freely = liquidity > Liquidity.THIN
            chance = 1.0
        if (moves_freely and counts[row] >= _LEAST_QUOTES) or chance**run < _LARGEST_CHANCE:
            stale[row] = row - 1
    return stale


def _chance_of_no_move(values: Floats, moved: Floats) -> float:
    """That a day's move is lost in rounding, for the quote that moves by the most units of its last decimal place."""
    decimals = np.where(np.isnan(values), np.nan, _MOST_DECIMALS)
    for count in range(_MOST_DECIMALS - 1, -1, -1):
        decimals[np.isclose(np.round(values, count), values, rtol=1e-13, atol=0)] = count
    ticks = row_medians(np.abs(moved).T) * 10 ** row_medians(decimals.T)
    return float(_DENSITY_AT_ZERO / max(np.nan_to_num(ticks).max(), _DENSITY_AT_ZERO))
