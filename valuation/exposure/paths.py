"""The paths on which exposure is measured, and the layout of the terms that give a trade's value on them."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from products.core.arrays import Days, Floats, Ints
from valuation.exposure.drivers import BRIDGE, BUSINESS_DAYS_IN_YEAR, DAYS_IN_YEAR, HELD_BACK, Drivers
from valuation.exposure.later_markets import Future
from valuation.exposure.stencil import Stencil, all_weights, draw_states
from valuation.market.market import Market


class Paths:
    """A term is a currency and a point of a stencil. A leg's value is kept in its own currency, so that the FX rate
    multiplies it exactly."""

    def __init__(
        self, today: Market, drivers: Drivers, base: str, currencies: Sequence[str], days: Days, count: int
    ) -> None:
        self.future, self.days, self.count = Future(today, drivers, base), days, count
        self.currencies = sorted({base, *currencies})
        self.stencils = [Stencil(driver) for driver in drivers.listed]
        self._starts = list(accumulate((len(stencil.points) for stencil in self.stencils), initial=1))
        self._width = self._starts[-1]
        self.terms = self._width * len(self.currencies)
        self.states, self._others = draw_states(drivers, count)

    def years(self, day: int) -> float:
        return (day - self.future.today.day) / DAYS_IN_YEAR

    def terms_of(self, currency: str, drivers: Sequence[int]) -> Ints:
        """The centre, and then each of those drivers' points."""
        points = [0, *(point for at in drivers for point in range(self._starts[at], self._starts[at + 1]))]
        return self.currencies.index(currency) * self._width + np.array(points)

    @cached_property
    def _weights(self) -> Floats:
        return all_weights(self.stencils, self.states)

    def weights(self, day: int, terms: Ints, days_before: int = 0) -> Floats:
        """By term and path. With `days_before`, the trades stay as they are, and only the market steps back."""
        states, weights, years, back = self.states, self._weights, self.years(day), 0.0
        if days_before:
            back = min(days_before / BUSINESS_DAYS_IN_YEAR / years, 1.0)
            states = (1 - back) * states + np.sqrt(back * (1 - back)) * self._others
            for at in (driver.walks.start for driver in self.future.drivers.listed if driver.kind == "fx"):
                states[at + BRIDGE], states[at + HELD_BACK] = self.states[at + BRIDGE], self.states[at] - states[at]
            weights = all_weights(self.stencils, states)
        walks = states * np.sqrt(years)
        growth = np.array([self.future.growth(code, walks, years * (1 - back)) for code in self.currencies])
        found: Floats = weights[terms % self._width] * growth[terms // self._width]
        return found

    def values(self, day: int, amounts: Any, days_before: int = 0) -> Floats:
        """By row and path, in base currency, from sparse amounts by row and term."""
        terms = np.unique(amounts.indices)
        values: Floats = amounts[:, terms] @ self.weights(day, terms, days_before)
        return values
