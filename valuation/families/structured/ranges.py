"""The days in range: counted where the fixings are published, and expected where they are not."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, dated_key, expand, is_first, sum_by
from products.core.dates.days import BEGINNING
from products.families.rates.periods import Periods
from products.families.structured.legs import StructuredLeg
from products.families.structured.schedule import range_days
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.structured.references import watched_by
from valuation.families.structured.watched import Outlook
from valuation.market.market import Market, Problem
from valuation.pricing.missing import missing_among

_SAMPLED_DAYS = 4  # of a period, on paths. They only steer the calls: the closed form gives the mean


class SampledDays(NamedTuple):
    """A few of each period's unpublished fixings, which stand for them all."""

    period: Ints
    day: Days
    share: Floats  # of the period's days


class Ranges:
    def __init__(self, block: LegBlock[StructuredLeg], periods: Periods, rows: Ints, reference: Reference) -> None:
        """Only those rows of the periods have a range."""
        self._periods, self._includes = periods, block.style.range_includes
        self.watched = watched_by(block, periods, reference)
        found = range_days(block.style, periods, rows, self.watched.calendar)
        self.period, self.day, self.days = found.period, found.fixing_day, found.days
        self.published_on = self.watched.published_on(self.day)
        self.low, self.high = (
            block.stepped("range_low", periods.leg, periods.start, -np.inf),
            block.stepped("range_high", periods.leg, periods.start, np.inf),
        )
        if len(block.steps("range_low_price").leg) or len(block.steps("range_high_price").leg):
            self.low = block.values("range_low_price", -np.inf)[periods.leg]
            self.high = block.values("range_high_price", np.inf)[periods.leg]
        self.total_days = sum_by(self.period, self.days, len(periods))
        self._share = self.days / self.total_days[self.period]
        self.known_on = np.full(len(periods), BEGINNING)
        np.maximum.at(self.known_on, self.period, self.published_on)

    def published(self, market: Market) -> Ints:
        return np.flatnonzero(self.published_on <= market.day)

    def fixings(self, market: Market, rows: Ints) -> Floats:
        return self.watched.published(market, self.day[rows])

    def in_range(self, market: Market, rows: Ints) -> Floats:
        """One, zero, or NaN for a fixing that is missing."""
        fixing, period = self.fixings(market, rows), self.period[rows]
        is_above = (np.greater_equal if self._includes in ("both", "low") else np.greater)(fixing, self.low[period])
        is_below = (np.less_equal if self._includes in ("both", "high") else np.less)(fixing, self.high[period])
        return np.where(np.isnan(fixing), np.nan, is_above & is_below)

    def days_in_range(self, market: Market, before: int | None = None) -> Floats:
        """Of each period, by the fixings that are published, and that are dated before a day if one is given."""
        rows = self.published(market)
        rows = rows if before is None else rows[self.day[rows] < before]
        return sum_by(self.period[rows], self.in_range(market, rows) * self.days[rows], len(self._periods))

    def shares(self, days: Floats) -> Floats:
        """A period with no range accrues in full."""
        return np.where(self.total_days > 0, days / np.maximum(self.total_days, 1), 1.0)

    def outlook(self, market: Market) -> tuple[Ints, Outlook | None]:
        rows = np.flatnonzero(self.published_on > market.day)
        pay = self._periods.pay[self.period[rows]]
        return rows, self.watched.outlook(market, self.day[rows], pay) if len(rows) else None

    def expected(self, market: Market, base_days: tuple[Days, Days] | None) -> tuple[Floats, Floats]:
        """Each period's share of days in range, and the covariance of that with its index rate.

        `base_days` has the first and last fixing of that rate. It is taken to move one for one with a watched index.
        """
        count, (rows, outlook) = len(self._periods), self.outlook(market)
        shares, covariance = self.shares(self.days_in_range(market)), np.zeros(count)
        if outlook is None:
            return shares, covariance
        period, share = self.period[rows], self._share[rows]
        for levels, side in ((self.low[period], 1.0), (self.high[period], -1.0)):
            is_set = np.isfinite(levels)
            level, chance = np.where(is_set, levels, 0.0), np.full(len(rows), float(side > 0))
            if is_set.any():
                chance = np.where(is_set, outlook.chance_above(level), chance)
            shares = shares + sum_by(period, chance * (share * side), count)
            if is_set.any() and base_days and outlook.excess_above:
                overlap = _overlap(market.day, self.day[rows], *(days[period] for days in base_days))
                excess = np.where(is_set, outlook.excess_above(level), 0.0)
                covariance = covariance + sum_by(period, excess * (overlap * share * side), count)
        return shares, covariance

    def sampled(self, market: Market, is_wanted: Bools) -> SampledDays:
        rows = np.flatnonzero((self.published_on > market.day) & is_wanted[self.period])
        counts = np.bincount(period := self.period[rows], minlength=len(is_wanted))
        opens = is_first(dated_key(period, expand(counts)[1] * _SAMPLED_DAYS // counts[period]))
        first, group = np.flatnonzero(opens), np.cumsum(opens) - 1
        middle = rows[first + np.bincount(group) // 2]
        return SampledDays(self.period[middle], self.day[middle], sum_by(group, self._share[rows], len(first)))

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        rows = self.published(market)
        for name in self.watched.weights:
            yield from missing_among(market, name, self._periods.leg[self.period[rows]], self.day[rows])

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        rows = self.published(market)
        for leg, day in zip(self._periods.leg[self.period[rows]].tolist(), self.day[rows].tolist(), strict=True):
            yield from ((leg, name, day) for name in self.watched.weights)


def _overlap(today: int, day: Days, first: Days, last: Days) -> Floats:
    """The part of a fixing's variance that it shares with a rate which is set evenly from `first` to `last`."""
    length = np.maximum(last - first, 1)

    def moving_time(until: Days) -> Floats:
        inside = np.clip(until - first, 0, last - first)
        time: Floats = np.minimum(until, first) + inside - inside * inside / (2 * length)
        return time

    overlap: Floats = (moving_time(np.maximum(day, today)) - moving_time(np.array(today))) / np.maximum(day - today, 1)
    return overlap
