"""A cap and a floor inside a floating coupon."""

import numpy as np

from events.lifecycle.resets import CouponBounds
from products.core.arrays import Floats, Ints, sum_by
from products.families.rates.floating_legs import FloatingLeg
from products.legs.portfolio import LegBlock
from valuation.families.rates.period_options import PeriodOptions, rows_of, stepped
from valuation.market.market import Market
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.pricing.index_rates import IndexRates


class Bounds:
    """Whatever the terms bound, they come to a lowest and a highest value of the index times its gearing."""

    def __init__(self, block: LegBlock[FloatingLeg], index_rates: IndexRates, options: PeriodOptions) -> None:
        style, margin = block.style, index_rates.periods.margin
        self.options = options
        self._index_rates, self._gearing = index_rates, float(style.gearing)
        self._given = {name: stepped(block, name, index_rates) for name in ("floor_rate", "cap_rate")}
        self._given["index_floor"] = np.full(
            len(margin), np.nan if style.index_floor is None else float(style.index_floor)
        )
        (floor, cap, index_floor), absent = self._given.values(), np.full(len(margin), np.nan)
        if style.bounds == "index":
            on_index, all_in = (np.fmax(floor, index_floor), cap), (absent, absent)
        else:
            on_index, all_in = (index_floor, absent), (floor - margin, cap - margin)
        # A negative gearing turns the index's floor into the coupon's cap. fmax and fmin pass over what is not given.
        low, high = (level * self._gearing for level in on_index[:: -1 if self._gearing < 0 else 1])
        self._low, self._high = (
            np.fmin(np.fmax(np.where(np.isnan(level), unbounded, level), all_in[0]), all_in[1])
            for level, unbounded in ((low, -np.inf), (high, np.inf))
        )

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
            if (is_set := np.isfinite(level)).any():
                time_values = smile.time_values(np.where(is_set, level, 0.0) / self._gearing)
                expected = expected + sum_by(rows, np.where(is_set, time_values * held, 0.0), len(rates))
        return expected

    def terms(self, market: Market, rows: Ints) -> list[CouponBounds]:
        """`rate` is before the bounds, so that a corrected fixing shows even where the coupon stays as it was."""
        index, margin = self._index_rates.rates(market), self._index_rates.periods.margin
        geared = index * self._gearing
        rates = {
            "index_rate": index,
            "rate": geared + margin,
            "bounded_rate": self.applied(geared, slice(None)) + margin,
        }
        rounded = {name: np.round(rate, EXACT_DECIMALS) for name, rate in rates.items()}
        return rows_of(CouponBounds, rounded | self._given, rows)
