"""The observable of a range accrual: the rate or price that is tested against the range each day."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.calendar import Calendar
from products.families.rates.term import deposit_dates
from products.reference.catalogue import Reference
from valuation.families.structured.path_rates import OnPaths, PathSample, deposit_rates
from valuation.market.market import Market
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.volatility.caplets import caplet_smile
from valuation.volatility.smile import Smile


class FixingDistribution(NamedTuple):
    """The distribution of fixings to come, each under its payment's forward measure.

    The functions take a level for each fixing.
    """

    model: str
    probability_above: Callable[[Floats], Floats]
    # E[(fixing - forward) if fixing > level else 0]. None if the fixing does not move with the leg's own index.
    excess_above: Callable[[Floats], Floats] | None = None


def distribution_of(smile: Smile, model: str, moves_with_index: bool) -> FixingDistribution:
    """Read off a smile. The probability is a digital, and the excess is call(K) + (K - forward) * digital(K)."""

    def excess_above(level: Floats) -> Floats:
        excess: Floats = smile.values(level, 1.0) + (level - smile.forward) * smile.digitals(level, 1.0)
        return excess

    return FixingDistribution(
        model, lambda level: smile.digitals(level, 1.0), excess_above if moves_with_index else None
    )


class RangeObservable(ABC):
    """A published series, or the difference of two."""

    weights: dict[str, float]  # of each published series in it
    calendar: Calendar

    def published_on(self, days: Days) -> Days:
        return days

    def published(self, market: Market, days: Days) -> Floats:
        """Its fixings of those days, as loaded. NaN where one is missing."""
        first, *others = (market.snapshot.fixings(name)[days] * weight for name, weight in self.weights.items())
        values: Floats = np.round(sum(others, first), EXACT_DECIMALS) if others else first
        return values

    def reach(self, days: Days) -> Days:
        """The furthest day that each forward depends on."""
        return days

    @abstractmethod
    def distribution(self, market: Market, days: Days, pay: Days) -> FixingDistribution: ...


class RateObservable(RangeObservable):
    """An observable that moves with the curve, so that a range on it can be simulated."""

    @abstractmethod
    def expectations(self, market: Market, days: Days, pay: Days) -> list[Floats]:
        """The columns that the result of `on_paths` takes: each fixing's mean, and perhaps its standard deviation."""

    @abstractmethod
    def on_paths(self, sample: PathSample, days: Days, pay: Days) -> OnPaths: ...


class IndexObservable(RateObservable):
    """A term or overnight index. Its digitals come from the caplet smile, with no adjustment for being paid later."""

    def __init__(self, index: str, reference: Reference) -> None:
        self._index = index
        self._definition = reference.index(index)
        self._reference = reference
        self.weights = {index: 1.0}
        self.calendar = reference.calendar(self._definition.calendar)

    def published_on(self, days: Days) -> Days:
        return days if self._definition.tenor else self.calendar.add(days, 1)

    def reach(self, days: Days) -> Days:
        return deposit_dates(self._index, days, self._reference)[1]

    def distribution(self, market: Market, days: Days, pay: Days) -> FixingDistribution:
        (forward,) = self.expectations(market, days, pay)
        model = market.settings.model_of("cap").model
        return distribution_of(caplet_smile(market, self._index, model, forward, days), model, moves_with_index=True)

    def expectations(self, market: Market, days: Days, pay: Days) -> list[Floats]:
        distinct, position = np.unique(days, return_inverse=True)
        return [market.projected_fixings(self._index, distinct)[position]]

    def on_paths(self, sample: PathSample, days: Days, pay: Days) -> OnPaths:
        start, end = deposit_dates(self._index, days, self._reference)
        return deposit_rates(sample.growth(days, start, end), start, end, self._definition.basis)
