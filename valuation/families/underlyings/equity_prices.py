"""An equity's prices and dividends, as legs read them."""

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, sum_by
from products.core.dates.days import BEGINNING
from products.reference.series import DIVIDEND, Series
from valuation.market.market import Market
from valuation.pricing.index_rates import numbers_between
from valuation.pricing.series import Readings


class EquityPrices:
    """An equity's close on or after each day, unless a price was agreed for it. `agreed` is NaN where none was."""

    def __init__(self, series: Series, leg: Ints, days: Days, agreed: Floats) -> None:
        self.days = series.calendar.adjust(days, "following")
        self._agreed = agreed
        self._is_read: Bools = np.isnan(agreed)
        self._position = np.maximum(np.cumsum(self._is_read) - 1, 0)
        self.readings = Readings(series, leg[self._is_read], self.days[self._is_read])
        self.fixed_on: Days = np.where(self._is_read, series.published_on(self.days), BEGINNING)

    def values(self, market: Market) -> Floats:
        if not self._is_read.any():
            return self._agreed
        return np.where(self._is_read, self.readings.values(market)[self._position], self._agreed)


def declared_dividends(market: Market, series: Series, after: Days, through: Days) -> tuple[Ints, Days, Floats]:
    """Each dividend that is loaded with an ex-date in (after, through]: the row, the ex-date, and the cash a share."""
    loaded = market.snapshot.fixings(series.name + DIVIDEND)
    ex_dates = np.flatnonzero(np.abs(loaded) > 0)
    first, stop = (np.searchsorted(ex_dates, days, side="right") for days in (after, through))
    row, numbers = numbers_between(first, stop - 1)
    return row, ex_dates[numbers], loaded[ex_dates[numbers]]


def past_dividends(market: Market, series: Series, after: Days, through: Days) -> Floats:
    """The cash a share of those that have gone ex in (after, through]."""
    row, _, cash = declared_dividends(market, series, after, np.minimum(through, market.day))
    return sum_by(row, cash, len(after))
