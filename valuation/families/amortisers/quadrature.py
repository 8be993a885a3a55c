"""The expected notionals of a swap with no clean-up under Hull-White (1990), by integrating over its one state.

With no clean-up, the share left after date n is a product of terms that each depend on the state x at one date:

    share(n) = E[kept(x_1) * ... * kept(x_n) * discount(x_n)] / E[discount(x_n)]

The state is a Gaussian Markov process, so that is one matrix product for each date. It is held on a grid in units of
its own standard deviation.

This is the control variate of the simulation. It is so close to the trade that paths are needed only for what a
clean-up takes away.
"""

from functools import cached_property
from math import ceil, sqrt

import numpy as np

from products.core.arrays import Floats
from products.families.amortisers.table import AmortisationTable
from valuation.families.amortisers.run_off import NotionalShares, RunOff
from valuation.models.hull_white.model import HullWhite

_REACH = 6  # of the grid either side of zero, in standard deviations
_FEWEST_POINTS = 6  # in each standard deviation
_MOST_POINTS = 20
_SLOPE_STEP = 1e-8
_NEGLIGIBLE = 50  # an exponent; going on down to underflow is slow

# What is carried from date to date at each point: its probability, and that times the share of the notional left.
_PROBABILITY = 0
_SHARE_LEFT = 1
_TIMES_LAST_POINT = 2  # added to either, for the same times the point that the date before was at


class Quadrature:
    """A run-off, integrated over a grid of the Hull-White state.

    Matrices have a row for each date, payment or rate, and a column for each point of the grid.
    """

    def __init__(self, run_off: RunOff, table: AmortisationTable, model: HullWhite, refinement: float = 1) -> None:
        self._run_off = run_off
        self._table = table
        days = np.maximum(run_off.fixing_day, model.day)
        # The grid must resolve the move from each date to the next.
        resolution = np.max((days - model.day) / np.maximum(np.diff(days, prepend=model.day), 1))
        points = ceil(min(max(ceil(1.25 * sqrt(resolution)), _FEWEST_POINTS), _MOST_POINTS) * refinement)
        self._grid = np.arange(-_REACH * points, _REACH * points + 1) / points
        variance = model.variance(days)
        last_variance = np.append(0.0, variance[:-1])
        states = np.sqrt(variance)[:, None] * self._grid
        correlations = np.sqrt(last_variance / np.where(variance > 0, variance, np.inf))
        self._transitions = [self._transition(correlation) for correlation in correlations.tolist()]

        # The growth of each fixing's deposit as a multiple of its forward, and its step from one point to the next.
        start = model.loading(run_off.deposit_start)
        end = model.loading(run_off.deposit_end)
        self._growth = np.exp((end - start)[:, None] * (states + ((start + end) / 2 * variance)[:, None]))
        self._spacing = self._growth * ((end - start) * np.sqrt(variance) / points)[:, None]
        self._kept = self._kept_at(run_off.forward)

        # Constant factors are left out, since each share is a ratio.
        self._discounts = np.exp(-model.loading(run_off.pay)[:, None] * states[run_off.date])
        self._rate_date = date = run_off.date[run_off.payment]
        loading = model.loading(run_off.rate_end) - model.loading(run_off.rate_start)
        # A term rate is fixed some days before the date, so a small part of it follows the state of the date before.
        variance_of_step = (variance - last_variance)[date]
        variance_since_fixing = variance[date] - model.variance(np.maximum(run_off.rate_day, model.day))
        early = np.minimum(variance_since_fixing / np.where(variance_of_step > 0, variance_of_step, np.inf), 1)
        self._grown = self._discounts[run_off.payment] * np.exp((loading * (1 - early))[:, None] * states[date])
        self._early_loading = (loading * early * np.sqrt(last_variance[date]))[:, None]
        self._reached = self._roll_forward()

    def _kept_at(self, forward: Floats) -> Floats:
        """The share of the notional that the table leaves at each point, averaged over the point's own cell."""
        scale = (forward + 1 / self._run_off.deposit_fraction)[:, None]
        fixings = forward[:, None] + scale * (self._growth - 1)
        kept = 1 - self._table.averaged(fixings, scale * self._spacing)
        # Averaging has blurred the table by a sixth of the spacing squared, which this takes back.
        kept[:, 1:-1] -= np.diff(kept, 2) / 12
        return kept

    def _transition(self, correlation: float) -> Floats:
        """The Gaussian probability of going from each point, by row, to each point of the next date."""
        grid = self._grid
        half = len(grid) // 2
        least_variance = (grid[1] - grid[0]) ** 2 / 16
        scaled = grid / sqrt(2 * max(1 - correlation**2, least_variance))
        transition = np.empty((len(grid), len(grid)))
        # The upper half is worked out in place, and the lower half is its mirror image.
        upper = np.subtract(correlation * scaled[: half + 1, None], scaled, out=transition[: half + 1])
        upper *= upper
        np.exp(-np.minimum(upper, _NEGLIGIBLE, out=upper), out=upper)
        upper /= upper.sum(axis=1)[:, None]
        transition[half + 1 :] = upper[half - 1 :: -1, ::-1]
        return transition

    def _roll_forward(self) -> Floats:
        """The four quantities that are carried, on reaching each date: by date, quantity and point."""
        reached = np.empty((len(self._transitions), 4, len(self._grid)))
        leaving = np.zeros((4, len(self._grid)))
        leaving[:_TIMES_LAST_POINT, len(self._grid) // 2] = 1
        for transition, arriving, kept in zip(self._transitions, reached, self._kept, strict=True):
            np.matmul(leaving, transition, out=arriving)
            leaving[_PROBABILITY] = arriving[_PROBABILITY]
            leaving[_SHARE_LEFT] = arriving[_SHARE_LEFT] * kept
            leaving[_TIMES_LAST_POINT:] = leaving[:_TIMES_LAST_POINT] * self._grid
        return reached

    def _totals(self, quantity: int, kept: Floats) -> NotionalShares:
        """The integrals of one quantity against each payment's discount factor, and against each rate's growth."""
        date = self._run_off.date
        of_payments = (self._reached[date, quantity] * kept[date] * self._discounts).sum(axis=1)
        reached = self._reached[self._rate_date]
        weights = reached[:, quantity] + self._early_loading * reached[:, quantity + _TIMES_LAST_POINT]
        return NotionalShares(of_payments, (weights * kept[self._rate_date] * self._grown).sum(axis=1))

    @cached_property
    def _wholes(self) -> NotionalShares:
        """The denominators of the shares: the same integrals with no amortisation."""
        return self._totals(_PROBABILITY, np.ones_like(self._kept))

    @cached_property
    def shares(self) -> NotionalShares:
        left = self._totals(_SHARE_LEFT, self._kept)
        whole = self._wholes
        return NotionalShares(left.of_payments / whole.of_payments, left.of_rates / whole.of_rates)

    def slopes(self, share_values: NotionalShares) -> Floats:
        """The slope to each forward fixing of the PV, which is `share_values` times the shares. One backward pass."""
        of_payments = (share_values.of_payments / self._wholes.of_payments)[:, None]
        of_rates = (share_values.of_rates / self._wholes.of_rates)[:, None]
        # The value of one unit of notional left after each date, and the part that is in proportion to the last point.
        value = np.zeros_like(self._kept)
        early_value = np.zeros_like(self._kept)
        np.add.at(value, self._run_off.date, of_payments * self._discounts)
        np.add.at(value, self._rate_date, of_rates * self._grown)
        np.add.at(early_value, self._rate_date, of_rates * self._early_loading * self._grown)
        for row in range(len(value) - 1, 0, -1):
            transition = self._transitions[row]
            kept = self._kept[row]
            value[row - 1] += transition @ (kept * value[row]) + self._grid * (transition @ (kept * early_value[row]))

        left = self._reached[:, _SHARE_LEFT]
        left_times_last_point = self._reached[:, _SHARE_LEFT + _TIMES_LAST_POINT]
        up = self._kept_at(self._run_off.forward + _SLOPE_STEP)
        down = self._kept_at(self._run_off.forward - _SLOPE_STEP)
        changes: Floats = ((left * value + left_times_last_point * early_value) * (up - down)).sum(axis=1)
        return changes / (2 * _SLOPE_STEP)
