"""The swap rate of each period, or the difference of two: published where it has fixed, and forward beyond."""

from collections.abc import Iterable, Iterator

import numpy as np

from events.lifecycle.resets import FixingUsed, TermFixings
from products.core.arrays import Bools, Days, Floats, Ints
from products.core.dates.days import iso
from products.families.cms.legs import CmsLeg, SwapRateLeg
from products.families.rates.periods import Periods
from products.families.rates.swap_rates import SwapRate, swap_rate
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.cms.forwards import ForwardSwaps
from valuation.market.market import Market
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.pricing.index_rates import IndexRates


def _fixing_days(block: LegBlock[SwapRateLeg], periods: Periods, rates: list[SwapRate]) -> Days:
    """Counted on the first rate's calendar, and moved back to a day on which all are published."""
    style = block.style
    calendars = [rate.series.calendar for rate in rates]
    if isinstance(style, CmsLeg):
        days = periods.end if style.fixing_in_arrears else periods.start
        lag = rates[0].convention.spot_lag if style.fixing_lag is None else style.fixing_lag
        days = calendars[0].add(days, -lag) if lag else days
    else:
        days = block.days("lock_date")[periods.leg]
    calendar = calendars[0] if len(set(calendars)) == 1 else calendars[0].joint(calendars)
    return calendar.adjust(days, "preceding")


class SwapRateFixings(IndexRates):
    """The swap rates of a block's periods. Each distinct fixing day is valued once."""

    def __init__(self, block: LegBlock[SwapRateLeg], periods: Periods, reference: Reference) -> None:
        super().__init__(block, periods)
        self._style = block.style
        self._reference = reference
        self.weights = block.style.weights
        self.swap_rates = [swap_rate(name, reference) for name in self.weights]
        self.fixed_on = self._known_on(_fixing_days(block, periods, self.swap_rates))
        # A book has far fewer fixing days than periods.
        self.days, self.position = np.unique(self.fixed_on, return_inverse=True)
        self._swaps: dict[tuple[str, int], ForwardSwaps] = {}

    def first_open(self, market: Market) -> int:
        """The position among `days` of the first that is still to come."""
        return int(np.searchsorted(self.days, market.day, side="right"))

    def open_swaps(self, market: Market, rate: SwapRate) -> ForwardSwaps:
        """The swaps behind the fixings that are still to come."""
        first = self.first_open(market)
        key = rate.name, first
        if key not in self._swaps:
            self._swaps[key] = ForwardSwaps(rate, self.days[first:], self._reference)
        return self._swaps[key]

    def unrounded(self, market: Market) -> Floats:
        first = self.first_open(market)
        fixed = np.zeros(1)
        forward = np.zeros(0)
        for rate in self.swap_rates:
            fixed = fixed + market.snapshot.fixings(rate.name)[self.days[:first]] * self.weights[rate.name]
        if first < len(self.days):
            parts = [self.open_swaps(market, rate).rates(market) * self.weights[rate.name] for rate in self.swap_rates]
            forward = sum(parts[1:], parts[0])
        rates: Floats = np.concatenate([np.round(fixed, EXACT_DECIMALS), forward])[self.position]
        return rates

    def last_fixings(self) -> tuple[str, Days]:
        return self._style.index, self.fixed_on

    def _rounding(self) -> Iterable[tuple[Bools | bool, int]]:
        return [] if self._style.rate_decimals is None else [(True, self._style.rate_decimals)]

    def _used(self, market: Market, rows: Ints) -> Iterator[tuple[str, Ints, Days]]:
        rows = rows[self.fixed_on[rows] <= market.day]
        return ((name, rows, self.fixed_on[rows]) for name in self.weights)

    def inputs(self, market: Market, rows: Ints) -> list[TermFixings]:
        def observation(name: str, day: int) -> FixingUsed:
            value = float(market.snapshot.fixings(name)[day])
            return {"index": name, "date": iso(day), "value": value, "weight": self.weights[name]}

        days = self.fixed_on[rows].tolist()
        return [{"observations": [observation(name, day) for name in self.weights]} for day in days]
