"""The index on given dates: lagged, interpolated and rounded, or as it was agreed."""

from fractions import Fraction

import numpy as np

from products.core.arrays import Days, Floats, Ints, dated_key, sum_by
from products.core.dates.days import day_in_month
from products.families.inflation.dates import index_months
from products.families.inflation.legs import InflationLeg
from products.legs.block import LegBlock
from products.reference.series import Series
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.exact_rounding import as_written, exactly_rounded, off_the_half
from valuation.pricing.series import Readings


def published_on(series: Series, style: InflationLeg, days: Days) -> Days:
    months, weight = index_months(days, style)
    return series.published_on(day_in_month(months + (weight > 0), 1))


class IndexLevels:
    """The index on some dates, with one row for each leg and date. A row has a part for each month that it reads."""

    def __init__(self, block: LegBlock[InflationLeg], series: Series, leg: Ints, days: Days) -> None:
        self.leg = leg
        self.days = days
        self._decimals = block.style.index_decimals
        base = np.where(days == block.days("start")[leg], block.values("base_index")[leg], np.nan)
        self.is_agreed = ~np.isnan(base)
        self.known_on = np.where(self.is_agreed, 0, published_on(series, block.style, days))
        months, weight = index_months(days, block.style)
        weight = np.where(self.is_agreed, 0.0, weight)
        second = np.flatnonzero(weight > 0)
        # From here on there is an entry for each part.
        self._row = np.concatenate([np.arange(len(leg)), second])
        self._weight = np.concatenate([1 - weight, weight[second]])
        dates = day_in_month(np.concatenate([months, months[second] + 1]), 1)
        self._agreed = base[self._row]
        given = block.steps("substitute_levels")
        if len(given.leg):
            legs = leg[self._row]
            is_given = np.isin(dated_key(legs, dates), dated_key(given.leg, given.day)) & np.isnan(self._agreed)
            self._agreed = np.where(is_given, given.in_force(legs, dates, self._agreed), self._agreed)
        self._is_read = np.isnan(self._agreed)
        self.readings = Readings(series, leg[self._row[self._is_read]], dates[self._is_read])

    def values(self, market: Market) -> Floats:
        """As published, agreed or projected. A level is rounded only once it is known."""
        read = self._is_read
        agreed = sum_by(self._row[~read], (self._agreed * self._weight)[~read], len(self.leg))
        levels = sum_by(self._row[read], self.readings.values(market) * self._weight[read], len(self.leg)) + agreed
        if self._decimals is None:
            return levels
        is_known = (self.known_on <= market.day) & ~self.is_agreed
        fixed = off_the_half(value_of(levels), is_known, self._decimals, lambda row: self.exact(market, row))
        return np.where(is_known, np.round(fixed, self._decimals), levels)

    def exact(self, market: Market, row: int) -> Fraction:
        """A level that is known, with no floating-point error."""
        months = self._agreed.copy()
        months[self._is_read] = self.readings.published(market)
        parts = np.flatnonzero(self._row == row).tolist()
        weights = [Fraction(self._weight[at]).limit_denominator(31) for at in parts]  # days of a month
        level = sum((as_written(months[at]) * weight for at, weight in zip(parts, weights, strict=True)), Fraction())
        return level if self._decimals is None or self.is_agreed[row] else exactly_rounded(level, self._decimals)
