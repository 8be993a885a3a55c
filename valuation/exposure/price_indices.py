"""A price index on a later day, once the walks have moved its zero-coupon rates."""

import numpy as np

from marketdata.quotes.inflation import INFLATION
from products.core.arrays import Days, Floats
from products.reference.series import series_of
from valuation.exposure.drivers import DAYS_IN_YEAR, Drivers, Loading
from valuation.families.inflation.curve import projected_levels
from valuation.market.curve import Curve
from valuation.market.market import Market


def _over(loading: Loading, days: Days) -> Floats:
    """By walk and term: what the walk does to growth over so many days."""
    rates: Floats = np.array([np.interp(days, loading.terms, size) for size in loading.sizes])
    return rates * days / DAYS_IN_YEAR


class LaterIndex(Curve):
    """Its "discount factor" to the date of a month is that month's level, whether still to come or out meanwhile."""

    def __init__(self, today: Market, name: str, drivers: Drivers, day: int, walks: Floats) -> None:
        self.series = series_of(name.removeprefix(INFLATION), today.reference)
        self._today, self._name, self._drivers, self._day, self._walks = today, name, drivers, day, walks

    def _interpolate(self, days: Days) -> Floats:
        logs: Floats = np.log(projected_levels(self._today, self.series, days)) + self._move(days)
        return logs

    def discount(self, days: Days) -> Floats:
        return np.exp(self._interpolate(days))

    def _move(self, days: Days) -> Floats:
        """On average, a bond that pays the level is at its forward price."""
        driver_of = {n: d for d in self._drivers.listed for n in d.loadings}.get
        driver, years = driver_of(self._name), (self._day - self._today.day) / DAYS_IN_YEAR
        if driver is None or not years:
            return np.zeros(len(days))
        published, loading = self.series.published_on(days), driver.loadings[self._name]
        ahead = np.maximum(published - self._day, 0)
        passed = np.clip(published - self._today.day, 0, self._day - self._today.day) / DAYS_IN_YEAR
        # What has come out meanwhile adds up the shortest rate's walk, and is given the variance of that sum.
        sizes = _over(loading, ahead) + loading.sizes[:, :1] * np.sqrt(passed**3 / (3 * years))
        drift, correlations = -(sizes**2).sum(axis=0) / 2, self._drivers.correlations[driver.walks]
        currency = self.series.definition.currency
        if rates := driver_of(discounting := self._today.reference.currency(currency).discount_curve):
            drift += (sizes * (correlations[:, rates.walks] @ _over(rates.loadings[discounting], ahead))).sum(axis=0)
        if fx := driver_of(currency):
            drift -= correlations[:, fx.walks.start] @ sizes * fx.sizes[0]
        move: Floats = self._walks[driver.walks] @ sizes + drift * years
        return move
