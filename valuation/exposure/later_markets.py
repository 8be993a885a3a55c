"""The market of a later day, once the walks have moved it from where today's forwards put it.

On average, each bond and FX rate is at its forward price, as seen from a base-currency bond that matures that day.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property

import numpy as np

from marketdata.quotes.inflation import INFLATION
from marketdata.quotes.rates import SPOT
from marketdata.quotes.tenors import years_to
from marketdata.snapshot import Quotes
from products.core.arrays import Days, Floats
from valuation.exposure.drivers import BRIDGE, DAYS_IN_YEAR, HELD_BACK, Driver, Drivers
from valuation.exposure.price_indices import LaterIndex
from valuation.families.credit.curve_names import quotes_and_currency
from valuation.market.curve import Curve, MissingCurve
from valuation.market.fx import forward_rates, spot_day, spot_rate
from valuation.market.market import Market
from valuation.market.rolling import rolled_forward

_OVERNIGHT_DAYS = 1


class _Forward(Curve):
    def __init__(self, curve: Curve, day: int, scale: float, shift: Callable[[Days], Floats] | None) -> None:
        self._curve, self._day, self._scale, self._shift = curve, day, scale, shift
        self._start = curve.log_discount(np.array([day]))[0]

    @property
    def knots(self) -> Days | None:
        """Today's: a shift is too smooth to need a finer grid for integrating over default times."""
        return self._curve.knots

    def _interpolate(self, days: Days) -> Floats:
        logs: Floats = (self._curve.log_discount(days) - self._start) * self._scale
        return logs if self._shift is None else logs + self._shift(days - self._day)


class _Unpaid(Curve):
    def __init__(self, curve: Curve, day: int) -> None:
        self._curve, self._day = curve, day

    def _interpolate(self, days: Days) -> Floats:
        return self._curve.log_discount(days)

    def log_discount(self, days: Days) -> Floats:
        return self._curve.log_discount(days)

    def discount(self, days: Days) -> Floats:
        return np.where(days > self._day, self._curve.discount(days), 0.0)


@dataclass(frozen=True, eq=False)
class _WithoutPaid(Market):
    """Gives no value to what has been paid, so that legs collapsed today can be valued on any later day."""

    def discount_curve(self, currency: str, collateral: str | None = None) -> Curve:
        return _Unpaid(super().discount_curve(currency, collateral), self.day)


class Future:
    def __init__(self, today: Market, drivers: Drivers, base: str) -> None:
        self.today, self.drivers, self.base = today, drivers, base
        self.driver_of = {name: driver for driver in drivers.listed for name in driver.loadings}
        quoted = (name for name, quotes in today.snapshot.quotes.items() if SPOT in quotes.values)
        self.pairs = {name: pair for name in quoted if (pair := today.reference.currency_pair(name))}
        self.rolled, self.variances = cache(self._rolled), cache(self._variances)

    def _variances(self, name: str) -> Floats:
        """Of a curve's zero rate in a year, for each number of days ahead up to its last node."""
        terms, sizes = self.driver_of[name].loadings[name]
        reach = np.maximum(np.arange(terms[-1] + 1), terms[0])
        variances: Floats = np.sum([(np.interp(reach, terms, size * terms) / reach) ** 2 for size in sizes], axis=0)
        return variances

    def _rolled(self, day: int) -> Market:
        """With the FX rates and fixings that today's forwards imply."""
        today, rolled = self.today, rolled_forward(self.today, day)
        quotes = {name: found._replace(day=day) for name, found in today.snapshot.quotes.items()}
        for name, pair in self.pairs.items():
            quotes[name] = Quotes(day, {SPOT: self._forward_rate(*pair, spot_day(rolled, *pair))})
        return rolled.with_data(quotes=quotes)

    def _forward_rate(self, first: str, second: str, day: int) -> float:
        """With no basis quoted, it follows from the currencies' own curves; with none of those, it is spot."""
        today, days = self.today, np.array([day])
        if np.isfinite(rate := forward_rates(today, first, second, days)[0]):
            return float(rate)
        drift = today.discount_curve(first).log_discount(days) - today.discount_curve(second).log_discount(days)
        return float(spot_rate(today, first, second) * np.exp(np.nan_to_num(drift[0])))

    def moved_by(self, quotes: set[str]) -> list[Driver]:
        """The drivers of those curves and currency pairs."""
        names = quotes.union(*(self.pairs.get(name, ()) for name in quotes))
        return [driver for driver in self.drivers.listed if not names.isdisjoint(driver.loadings)]

    def growth(self, name: str, walks: Floats, years: float) -> Floats:
        """An FX or hazard rate over its forward, for walks that are by walk and path."""
        if (driver := self.driver_of.get(name)) is None:
            return np.ones(walks.shape[1])
        size = driver.loadings[name].sizes[0, 0]
        grown: Floats = np.exp(size * walks[driver.walks.start] - size**2 * years / 2)
        return grown

    def shift(self, name: str, walks: Floats, years: float) -> Callable[[Days], Floats] | None:
        """What is added to a rate curve's log discount factor, for each number of days ahead."""
        if (driver := self.driver_of.get(name)) is None or driver.kind != "rate":
            return None
        (terms, sizes), own = driver.loadings[name], walks[driver.walks]
        reference = self.today.reference
        currency = reference.index(name).currency if reference.has("indices", name) else name[:3]
        if fx := self.driver_of.get(currency):
            # A foreign bond is at its forward price once it is converted, and so not in its own currency.
            own = own - self.drivers.correlations[driver.walks, fx.walks.start] * fx.sizes[0] * years

        at_terms = own @ sizes * terms

        def shift(days: Days) -> Floats:
            reach = np.minimum(np.maximum(days, terms[0]), terms[-1])
            ahead = days / DAYS_IN_YEAR
            rate = np.interp(reach, terms, at_terms) / reach
            logs: Floats = -ahead * (rate + self.variances(name)[reach] * ahead * years / 2)
            return logs

        return shift


class Scene:
    """One state of the market on one day. A walk's variance is the years that it has run."""

    def __init__(self, future: Future, day: int, walks: Floats) -> None:
        self.future, self.day, self.walks = future, day, walks
        self._years = (day - future.today.day) / DAYS_IN_YEAR

    def growth(self, name: str) -> float:
        return float(self.future.growth(name, self.walks[:, None], self._years)[0])

    def _share(self, days: Days) -> Floats:
        """On the way, the walks are taken to have come in a straight line."""
        today = self.future.today.day
        share: Floats = (days - today) / (self.day - today)
        return share

    def _growth_on(self, currency: str, days: Days) -> Floats:
        """On a straight line, the move since a fixing would be far too small, and it is a rebalanced swap's risk."""
        share = self._share(days)
        if (driver := self.future.driver_of.get(currency)) is None:
            return np.ones(len(days))
        own = self.walks[driver.walks] * driver.sizes[0]
        aside = np.sqrt(share * (1 - share)) * own[BRIDGE] + share * own[HELD_BACK]
        grown: Floats = self.growth(currency) ** share * np.exp(aside)
        return grown

    def _curve(self, market: Market, name: str) -> Curve:
        quoted, _ = quotes_and_currency(name)
        market.quotes(quoted)  # for the trace, which tells what a value depends on
        if isinstance(curve := self.future.today.curve(name), MissingCurve):
            return curve
        shift = self.future.shift(name, self.walks, self._years)
        return _Forward(curve, self.day, 1.0 if shift else self.growth(quoted), shift)

    @cached_property
    def _price_indices(self) -> dict[str, LaterIndex]:
        today, drivers = self.future.today, self.future.drivers
        names = (name for name in today.snapshot.quotes if name.startswith(INFLATION))
        return {name: LaterIndex(today, name, drivers, self.day, self.walks) for name in names}

    def _fixings(self, index: str) -> Floats:
        future, reference = self.future, self.future.today.reference
        series, days = future.rolled(self.day).snapshot.fixings(index), np.arange(future.today.day + 1, self.day + 1)
        if pair := reference.currency_pair(index):
            series = series.copy()
            series[days] *= self._growth_on(pair[0], days) / self._growth_on(pair[1], days)
        elif prices := self._price_indices.get(INFLATION + index):
            series, months = series.copy(), prices.series.published_between(future.today.day, self.day)
            series[months] = prices.discount(months)
        elif len(days) and (shift := future.shift(index, self.walks, self._years)):
            definition, series = reference.index(index), series.copy()
            term = round(years_to(definition.tenor, self.day) * DAYS_IN_YEAR) if definition.tenor else _OVERNIGHT_DAYS
            variance = future.variances(index)[: term + 1][-1] * self._years
            # This drift keeps a coupon that has been fixed, and is still to be paid, at its forward value on average.
            drift = variance * (term / 2 - (self.day - days)) / DAYS_IN_YEAR
            move = drift - shift(np.array([term]))[0] * DAYS_IN_YEAR / term
            series[days] += move * self._share(days) * definition.basis / DAYS_IN_YEAR
        return series

    def _earlier(self, day: int) -> Market:
        if day <= self.future.today.day:
            return self.future.today.on(day)
        return Scene(self.future, day, self.walks * self._share(np.array([day]))[0]).market

    @cached_property
    def market(self) -> Market:
        rolled = self.future.rolled(self.day)
        quotes = dict(rolled.snapshot.quotes)
        for name, (first, second) in self.future.pairs.items():
            quotes[name] = Quotes(
                self.day, {SPOT: quotes[name].values[SPOT] * self.growth(first) / self.growth(second)}
            )
        snapshot = replace(rolled.snapshot, quotes=quotes, fixings=cache(self._fixings))
        return replace(
            rolled,
            snapshot=snapshot,
            build_curve=self._curve,
            history=self._earlier,
            curves=self._price_indices,
            cache={},
            traces=[],
        )

    @cached_property
    def without_paid(self) -> Market:
        return _WithoutPaid(**{field.name: getattr(self.market, field.name) for field in fields(Market)})
