"""The expected notionals of a swap with no clean-up under Hull-White, by integrating over its one state.

This is the control variate of the simulation. It is so close to the trade that paths are needed only for what a
clean-up takes away. The state at each date is held on a grid in units of its own standard deviation.
"""

from functools import cached_property
from math import ceil, sqrt

import numpy as np

from products.core.arrays import Floats
from products.families.amortisers.table import Table
from valuation.families.amortisers.run_off import RunOff, Shares
from valuation.models.hull_white import HullWhite

_REACH = 6  # standard deviations
_FEWEST_POINTS, _MOST_POINTS = 6, 20  # in each of them
_SLOPE_STEP = 1e-8
_NEGLIGIBLE = 50  # an exponent; going on down to underflow is slow


class Quadrature:
    """Matrices have a row for each date, payment or rate, and a column for each point of the grid."""

    def __init__(self, run_off: RunOff, table: Table, model: HullWhite, refinement: float = 1) -> None:
        self._run_off, self._table = run_off, table
        days = np.maximum(run_off.fixing_day, model.day)
        # The grid must resolve the move from each date to the next.
        steps = np.max((days - model.day) / np.maximum(np.diff(days, prepend=model.day), 1))
        points = ceil(min(max(ceil(1.25 * sqrt(steps)), _FEWEST_POINTS), _MOST_POINTS) * refinement)
        self._grid = np.arange(-_REACH * points, _REACH * points + 1) / points
        variance = model.variance(days)
        states, before = np.sqrt(variance)[:, None] * self._grid, np.append(0.0, variance[:-1])
        self._correlations = np.sqrt(before / np.where(variance > 0, variance, np.inf))

        start, end = model.loading(run_off.deposit_start), model.loading(run_off.deposit_end)
        self._growth = np.exp((end - start)[:, None] * (states + ((start + end) / 2 * variance)[:, None]))
        self._spacing = self._growth * ((end - start) * np.sqrt(variance) / points)[:, None]
        self._kept = self._kept_at(run_off.forward)

        # Constant factors are left out, since each share is a ratio.
        self._discounts = np.exp(-model.loading(run_off.pay)[:, None] * states[run_off.date])
        self._rate_date = date = run_off.date[run_off.payment]
        loading = model.loading(run_off.rate_end) - model.loading(run_off.rate_start)
        # A term rate is fixed some days before the date, so a small part of it follows the state of the date before.
        step, since = (
            (variance - before)[date],
            variance[date] - model.variance(np.maximum(run_off.rate_day, model.day)),
        )
        early = np.minimum(since / np.where(step > 0, step, np.inf), 1)
        self._grown = self._discounts[run_off.payment] * np.exp((loading * (1 - early))[:, None] * states[date])
        self._lean = (loading * early * np.sqrt(before[date]))[:, None]
        self._roll_forward()

    def _kept_at(self, forward: Floats) -> Floats:
        scale = (forward + 1 / self._run_off.deposit_fraction)[:, None]
        kept = 1 - self._table.averaged(forward[:, None] + scale * (self._growth - 1), scale * self._spacing)
        # Averaging has blurred the table by a sixth of the spacing squared, which this takes back.
        kept[:, 1:-1] -= np.diff(kept, 2) / 12
        return kept

    def _move(self, correlation: float) -> Floats:
        """The probability of going from each point, by row, to each point of the next date."""
        grid, half = self._grid, len(self._grid) // 2
        scaled = grid / sqrt(2 * max(1 - correlation**2, (grid[1] - grid[0]) ** 2 / 16))
        move = np.empty((len(grid), len(grid)))
        upper = np.subtract(correlation * scaled[: half + 1, None], scaled, out=move[: half + 1])
        upper *= upper
        np.exp(-np.minimum(upper, _NEGLIGIBLE, out=upper), out=upper)
        upper /= upper.sum(axis=1)[:, None]
        move[half + 1 :] = upper[half - 1 :: -1, ::-1]
        return move

    def _roll_forward(self) -> None:
        """For each date: the probability of each point, and that times the share that is left on reaching it. Then
        both again, times the point that the date before was at."""
        self._moves = list(map(self._move, self._correlations.tolist()))
        self._reached = np.empty((len(self._moves), 4, len(self._grid)))
        leaving = np.zeros((4, len(self._grid)))
        leaving[:2, len(self._grid) // 2] = 1
        for move, reached, kept in zip(self._moves, self._reached, self._kept, strict=True):
            np.matmul(leaving, move, out=reached)
            leaving[0], leaving[1] = reached[0], reached[1] * kept
            leaving[2:] = leaving[:2] * self._grid

    def _totals(self, row: int, kept: Floats) -> Shares:
        reached, date = self._reached[self._rate_date], self._run_off.date
        return Shares(
            (self._reached[date, row] * kept[date] * self._discounts).sum(axis=1),
            ((reached[:, row] + self._lean * reached[:, row + 2]) * kept[self._rate_date] * self._grown).sum(axis=1),
        )

    @cached_property
    def _wholes(self) -> Shares:
        return self._totals(0, np.ones_like(self._kept))

    @cached_property
    def shares(self) -> Shares:
        return Shares(*(left / whole for left, whole in zip(self._totals(1, self._kept), self._wholes, strict=True)))

    def slopes(self, worth: Shares) -> Floats:
        """To each forward fixing, of the value that is `worth` times the shares."""
        of_payments, of_rates = ((amounts / whole)[:, None] for amounts, whole in zip(worth, self._wholes, strict=True))
        value, leaning = np.zeros_like(self._kept), np.zeros_like(self._kept)
        np.add.at(value, self._run_off.date, of_payments * self._discounts)
        np.add.at(value, self._rate_date, of_rates * self._grown)
        np.add.at(leaning, self._rate_date, of_rates * self._lean * self._grown)
        for row in range(len(value) - 1, 0, -1):
            move, kept = self._moves[row], self._kept[row]
            value[row - 1] += move @ (kept * value[row]) + self._grid * (move @ (kept * leaning[row]))
        up, down = (self._kept_at(self._run_off.forward + step) for step in (_SLOPE_STEP, -_SLOPE_STEP))
        changes: Floats = ((self._reached[:, 1] * value + self._reached[:, 3] * leaning) * (up - down)).sum(axis=1)
        return changes / (2 * _SLOPE_STEP)
