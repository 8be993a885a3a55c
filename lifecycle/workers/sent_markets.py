"""Markets for a process that has no store."""

from collections.abc import Mapping
from dataclasses import dataclass

from lifecycle.market.curve_settings import SettingsHistory
from lifecycle.market.markets import DailyMarkets, Markets
from marketdata.snapshot import Determination, Quotes
from persistence.queries.market_queries import fixed_indices, last_redefinition
from products.reference.catalogue import Definitions, Reference
from valuation.market.market import BuiltCache


@dataclass(frozen=True)
class MarketRecords:
    """What a store knew at one moment. Of its quotes, which are many, only the days that have been asked for."""

    definitions: Definitions
    redefinition: int  # the sequence of the latest definition that a user loaded
    fixings: dict[str, Mapping[int, float]]
    determinations: list[Determination]
    settings: SettingsHistory
    quotes: dict[int, dict[str, Quotes]]

    @classmethod
    def of(cls, markets: Markets) -> "MarketRecords":
        fixings = {index: markets.fixings_of(index) for index in fixed_indices(markets.view)}
        redefinition = last_redefinition(markets.view)
        return cls(markets.reference.own, redefinition, fixings, markets.determinations, markets.settings, {})


class SentMarkets(DailyMarkets):
    """Markets made from records that were sent.

    A day that was not sent has no quotes, and is noted in `unsent`. Nothing worked out after that may be used.
    """

    def __init__(self, records: MarketRecords, built: BuiltCache) -> None:
        super().__init__(Reference(records.definitions), built)
        self._records = records
        self.unsent: set[int] = set()

    @property
    def determinations(self) -> list[Determination]:
        return self._records.determinations

    @property
    def settings(self) -> SettingsHistory:
        return self._records.settings

    def fixings_of(self, index: str) -> Mapping[int, float]:
        return self._records.fixings.get(index, {})

    def quotes_on(self, day: int) -> dict[str, Quotes]:
        if day not in self._records.quotes:
            self.unsent.add(day)
        return self._records.quotes.get(day, {})
