"""The Monte Carlo run-off of one notional, and of the coupons that accrue on it. All on plain arrays.

On each path the notional left after date n is the product of (1 - table(fixing)) over the dates so far, or zero once
that is at or below the clean-up. A coupon is valued on the day of the last fixing that sets its notional, from that
day's bond prices:

    share = mean(notional left * discount) / mean(discount)

Taking the ratio makes the swap with the expected notionals a control variate, and a table of zeros the plain swap
exactly.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints
from products.families.amortisers.table import AmortisationTable
from valuation.models.monte_carlo.paths import CurveState, Paths

# Risk needs a value that is continuous on each path. The bands are centred, so they move it only to second order.
_STEP_BAND = 2.5e-4  # either side of a table's step
_CLEAN_UP_BAND = 0.02  # of the way from today's notional down to the threshold
_SLOPE_STEP = 1e-8
_NOISE = 1e-12


@dataclass(frozen=True)
class RunOff:
    """All that decides one trade's expected notionals, apart from the model."""

    table: AmortisationTable
    # One row for each date that is not settled.
    fixing_day: Days
    deposit_start: Days
    deposit_end: Days
    deposit_fraction: Floats
    forward: Floats
    clean_up: Floats  # the threshold, as a share of what would be left with no more amortisation
    # One row for each payment day that follows from a date.
    date: Ints  # the row of the date that sets its notional
    pay: Days
    # One row for each floating rate.
    payment: Ints  # the row of its payment
    rate_day: Days  # when it is fixed, or else the day of its date's fixing
    rate_start: Days
    rate_end: Days


class NotionalShares(NamedTuple):
    """The expected share of the notional that is left. The two differ because the notional moves with the rate."""

    of_payments: Floats  # weighted by each payment's discount factor
    of_rates: Floats  # weighted by that and by the growth of each floating rate


class _Weights(NamedTuple):
    """What the notional is averaged against, for the payments or for the rates."""

    date: Ints  # the row of the date that sets each one's notional
    on_paths: Floats
    mean: Floats


def _rows(matrix: Floats, rows: Ints) -> Floats:
    """`matrix[rows]`, with no copy when that is the whole matrix."""
    return matrix if len(rows) == len(matrix) and (rows == np.arange(len(rows))).all() else matrix[rows]


class SimulatedRunOff:
    """A run-off on one set of paths. Matrices have a row for each date, payment or rate, and a column for each path."""

    def __init__(
        self, run_off: RunOff, table: AmortisationTable, paths: Paths, *, is_tree: bool, is_controlled: bool
    ) -> None:
        """With `is_controlled`, every result is less that of the same swap with no clean-up."""
        self.run_off = run_off
        self.paths = paths
        self._control = float(is_controlled)  # the share that escapes the clean-up in the control, if there is one
        self.state = paths.at(run_off.fixing_day)
        self._growth = np.exp(self.state.log_growth(run_off.deposit_start, run_off.deposit_end))
        self.fixings = self._growth - 1
        self.fixings *= (run_off.forward + 1 / run_off.deposit_fraction)[:, None]
        self.fixings += run_off.forward[:, None]
        # Where whole sets of paths land on one value, a band would not average out.
        self._is_smoothed = not is_tree and np.ptp(table.shares) > 0 and np.ptp(self._growth[-1]) > 0
        self._table = table.with_ramps(_STEP_BAND) if self._is_smoothed else table
        self._kept = self._kept_at(self.fixings)
        self._before_clean_up = self._kept.copy()
        for row in range(1, len(self._kept)):
            self._before_clean_up[row] *= self._before_clean_up[row - 1]
        self._escapes = self._escaping_clean_up() if run_off.clean_up.any() else None
        self.left = self._before_clean_up if self._escapes is None else self._before_clean_up * self._escapes

        # Each payment's discount factor on each path, and that times the growth of each floating rate.
        state = self._state_on(run_off.fixing_day[run_off.date])
        self.discounts = np.exp(state.log_bond(run_off.pay) + state.log_deflator())
        self.grown = np.exp(self._state_on(run_off.rate_day).log_growth(run_off.rate_start, run_off.rate_end))
        self.grown *= _rows(self.discounts, run_off.payment)

    def _state_on(self, days: Days) -> CurveState:
        return self.state if np.array_equal(days, self.run_off.fixing_day) else self.paths.at(days)

    def _kept_at(self, fixings: Floats) -> Floats:
        retired = self._table.retired(fixings)
        return np.subtract(1, retired, out=retired)

    @cached_property
    def _band(self) -> Floats:
        """The width over which the clean-up is spread, as a share of the notional."""
        width = _CLEAN_UP_BAND / 4 if self.run_off.table.is_stepped else _CLEAN_UP_BAND
        return np.maximum(width * (1 - self.run_off.clean_up), _NOISE)[:, None]

    def _escaping_clean_up(self) -> Floats:
        """A notional never rises, so it has escaped every clean-up so far if it is above the threshold now."""
        above = self._before_clean_up - self.run_off.clean_up[:, None]
        if not self._is_smoothed:
            return (above > _NOISE) - self._control
        above /= self._band
        # Under a stepped table many paths may leave the threshold exactly, so its band lies above it.
        above += (0 if self.run_off.table.is_stepped else 0.5) - self._control
        escapes: Floats = np.clip(above, -self._control, 1 - self._control, out=above)
        return escapes

    @cached_property
    def _weights(self) -> tuple[_Weights, _Weights]:
        """In the order of `NotionalShares`."""
        date = self.run_off.date
        payments = _Weights(date, self.discounts, self.paths.mean(self.discounts))
        rates = _Weights(date[self.run_off.payment], self.grown, self.paths.mean(self.grown))
        return payments, rates

    @cached_property
    def shares(self) -> NotionalShares:
        def share(weights: _Weights) -> Floats:
            return self.paths.mean(_rows(self.left, weights.date) * weights.on_paths) / weights.mean

        return NotionalShares(*map(share, self._weights))

    def values_by_date(self, share_values: NotionalShares) -> tuple[Floats, Floats]:
        """On each path: the PV of each date's coupons on their whole notional, and of all on the expected notionals."""
        by_date = np.zeros_like(self.left)
        control = np.zeros(self.left.shape[1])
        for weights, amounts, shares in zip(self._weights, share_values, self.shares, strict=True):
            rows = zip(weights.date.tolist(), weights.on_paths, amounts / weights.mean, shares, strict=True)
            for date, on_paths, amount, share in rows:
                value = amount * on_paths
                by_date[date] += value
                control += share * value
        return by_date, control

    def sensitivities(self, share_values: NotionalShares) -> tuple[Floats, float]:
        """The slope to each forward fixing, and the standard error, of the PV: `share_values` times the shares."""
        by_date, control = self.values_by_date(share_values)
        residuals = (by_date * self.left).sum(axis=0) - control
        error = float(self.paths.standard_error(residuals[None])[0])

        # Backward through the dates: the value of one more unit of notional left after each.
        if self._escapes is not None:
            in_band = (self._escapes > -self._control) & (self._escapes < 1 - self._control)
            by_date *= self._escapes + in_band * self._before_clean_up / self._band
        for row in range(len(by_date) - 2, -1, -1):
            by_date[row] += by_date[row + 1] * self._kept[row + 1]
        if self._table.is_stepped:
            return np.zeros(len(by_date)), error
        by_date[1:] *= self._before_clean_up[:-1]
        by_date *= self._kept_at(self.fixings + _SLOPE_STEP) - self._kept_at(self.fixings - _SLOPE_STEP)
        return self.paths.mean(by_date * self._growth) / (2 * _SLOPE_STEP), error
