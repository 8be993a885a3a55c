"""A cap and a floor inside a floating coupon.

expected coupon = bounded forward + |gearing| * (time value of the floorlet - time value of the caplet)
"""

from typing import NamedTuple

import numpy as np

from events.lifecycle.resets import CouponBounds
from products.core.arrays import Floats, Ints, sum_by
from products.families.rates.floating_legs import FloatingLeg
from products.legs.block import LegBlock
from valuation.families.rates.period_options import PeriodOptions, rows_of, stepped
from valuation.market.market import Market
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.pricing.index_rates import IndexRates


class _Range(NamedTuple):
    """Each period's lowest and highest level; NaN where there is no bound."""

    low: Floats
    high: Floats


class Bounds:
    """Each period's bounds. Whatever the terms bound, they come to a lowest and a highest index times gearing."""

    def __init__(self, block: LegBlock[FloatingLeg], index_rates: IndexRates, options: PeriodOptions) -> None:
        style = block.style
        margin = index_rates.periods.margin
        self.options = options
        self._index_rates = index_rates
        self._gearing = float(style.gearing)
        absent = np.full(len(margin), np.nan)
        floor = stepped(block, "floor_rate", index_rates)
        cap = stepped(block, "cap_rate", index_rates)
        index_floor = absent if style.index_floor is None else np.full(len(margin), float(style.index_floor))
        self._given = {"floor_rate": floor, "cap_rate": cap, "index_floor": index_floor}

        # fmax and fmin pass over what is not given.
        if style.bounds == "index":
            on_index = _Range(np.fmax(floor, index_floor), cap)
            all_in = _Range(absent, absent)
        else:
            on_index = _Range(index_floor, absent)
            all_in = _Range(floor - margin, cap - margin)
        if self._gearing < 0:  # which turns the index's floor into the coupon's cap
            on_index = _Range(on_index.high, on_index.low)

        def bound(on_the_index: Floats, unbounded: float) -> Floats:
            geared = on_the_index * self._gearing
            level = np.where(np.isnan(geared), unbounded, geared)
            within: Floats = np.fmin(np.fmax(level, all_in.low), all_in.high)
            return within

        self._low = bound(on_index.low, -np.inf)
        self._high = bound(on_index.high, np.inf)

    def applied(self, geared: Floats, rows: Ints | slice) -> Floats:
        bounded: Floats = np.minimum(np.maximum(geared, self._low[rows]), self._high[rows])
        return bounded

    def expected(self, market: Market, rates: Floats) -> Floats:
        """The bounded forward, with the time value of a floor that is held and of a cap that is sold."""
        expected = self.applied(rates * self._gearing, slice(None))
        rows = self.options.open_rows(market)
        rows = rows[np.isfinite(self._low[rows]) | np.isfinite(self._high[rows])]
        if not len(rows) or not self._gearing:
            return expected
        smile = self.options.smile(market, rates, rows)
        for level, held in ((self._low[rows], abs(self._gearing)), (self._high[rows], -abs(self._gearing))):
            is_set = np.isfinite(level)
            if is_set.any():
                time_values = smile.time_values(np.where(is_set, level, 0.0) / self._gearing)
                expected = expected + sum_by(rows, np.where(is_set, time_values * held, 0.0), len(rates))
        return expected

    def terms(self, market: Market, rows: Ints) -> list[CouponBounds]:
        """`rate` is before the bounds, so that a corrected fixing shows even where the coupon stays as it was."""
        index = self._index_rates.rates(market)
        margin = self._index_rates.periods.margin
        geared = index * self._gearing
        rates = {
            "index_rate": index,
            "rate": geared + margin,
            "bounded_rate": self.applied(geared, slice(None)) + margin,
        }
        rounded = {name: np.round(rate, EXACT_DECIMALS) for name, rate in rates.items()}
        return rows_of(CouponBounds, rounded | self._given, rows)
