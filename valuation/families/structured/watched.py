"""What a range watches each day."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.calendar import Calendar
from products.families.rates.term import deposit_dates
from products.reference.catalogue import Reference
from valuation.families.structured.path_rates import OnPaths, Sample, deposit_rates
from valuation.market.market import Market
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.volatility.caplets import caplet_smile
from valuation.volatility.smile import Smile


class Outlook(NamedTuple):
    """For fixings that are still to come, each as seen from its payment. The functions take a level for each."""

    model: str
    chance_above: Callable[[Floats], Floats]
    # The expected excess over its forward, counted only where it is above the level. None: it is not like the index.
    excess_above: Callable[[Floats], Floats] | None = None


def outlook_of(smile: Smile, model: str, moves_with_index: bool) -> Outlook:
    def excess_above(level: Floats) -> Floats:
        excess: Floats = smile.values(level, 1.0) + (level - smile.forward) * smile.digitals(level, 1.0)
        return excess

    return Outlook(model, lambda level: smile.digitals(level, 1.0), excess_above if moves_with_index else None)


class Watched(ABC):
    weights: dict[str, float]  # of each published series in it
    calendar: Calendar

    def published_on(self, days: Days) -> Days:
        return days

    def published(self, market: Market, days: Days) -> Floats:
        first, *others = (market.snapshot.fixings(name)[days] * weight for name, weight in self.weights.items())
        values: Floats = np.round(sum(others, first), EXACT_DECIMALS) if others else first
        return values

    def reach(self, days: Days) -> Days:
        """The furthest day that each forward depends on."""
        return days

    @abstractmethod
    def outlook(self, market: Market, days: Days, pay: Days) -> Outlook: ...


class WatchedRate(Watched):
    """It moves with the curve, so a range on it can be simulated."""

    @abstractmethod
    def parts(self, market: Market, days: Days, pay: Days) -> list[Floats]:
        """What `on_paths` starts from."""

    @abstractmethod
    def on_paths(self, sample: Sample, days: Days, pay: Days) -> OnPaths: ...


class WatchedIndex(WatchedRate):
    def __init__(self, index: str, reference: Reference) -> None:
        self._index, self._definition, self._reference = index, reference.index(index), reference
        self.weights, self.calendar = {index: 1.0}, reference.calendar(self._definition.calendar)

    def published_on(self, days: Days) -> Days:
        return days if self._definition.tenor else self.calendar.add(days, 1)

    def reach(self, days: Days) -> Days:
        return deposit_dates(self._index, days, self._reference)[1]

    def outlook(self, market: Market, days: Days, pay: Days) -> Outlook:
        (forward,), model = self.parts(market, days, pay), market.settings.model_of("cap").model
        return outlook_of(caplet_smile(market, self._index, model, forward, days), model, moves_with_index=True)

    def parts(self, market: Market, days: Days, pay: Days) -> list[Floats]:
        distinct, position = np.unique(days, return_inverse=True)
        return [market.projected_fixings(self._index, distinct)[position]]

    def on_paths(self, sample: Sample, days: Days, pay: Days) -> OnPaths:
        start, end = deposit_dates(self._index, days, self._reference)
        return deposit_rates(sample.growth(days, start, end), start, end, self._definition.basis)
