"""The market of any day, as the store knew it at one moment."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from operator import attrgetter

from lifecycle.market.curve_settings import SettingsHistory
from marketdata.quotes.discount_factors import with_zero_rates
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import with_lost_tenors
from marketdata.snapshot import Determination, Quotes, Snapshot, fixing_series
from persistence.journal.view import View
from persistence.queries.determination_log import DeterminationLog
from persistence.queries.market_queries import fixing_values, last_redefinition, stored_quotes
from products.reference.catalogue import Reference
from valuation.market.market import BuiltCache, Market
from valuation.portfolio.markets import market_from

_LONGEST_HOLIDAY_DAYS = 14


class CurveCache:
    """Curves that consecutive closes share, for as long as the definitions stay the same; and determinations."""

    def __init__(self) -> None:
        self._by_redefinition: dict[int, BuiltCache] = {}
        self.determinations = DeterminationLog()

    def for_view(self, view: View) -> BuiltCache:
        """The curves that were built under that view's definitions."""
        return self._by_redefinition.setdefault(last_redefinition(view), {})

    def forget_before(self, day: int) -> None:
        for built in self._by_redefinition.values():
            for name, built_on in list(built):
                if built_on < day:
                    del built[name, built_on]


class DailyMarkets(ABC):
    """A market for each day, made when it is first asked for. A subclass says where the data comes from."""

    def __init__(self, reference: Reference, built: BuiltCache) -> None:
        self.reference = reference
        self._built = built
        self._fixings = cache(lambda index: fixing_series(self.fixings_of(index)))
        self._markets: dict[int, Market] = {}

    @property
    @abstractmethod
    def determinations(self) -> list[Determination]:
        """In date order."""

    @property
    @abstractmethod
    def settings(self) -> SettingsHistory: ...

    @abstractmethod
    def fixings_of(self, index: str) -> Mapping[int, float]: ...

    @abstractmethod
    def quotes_on(self, day: int) -> dict[str, Quotes]: ...

    def _quotes_for_market(self, day: int) -> Mapping[str, Quotes]:
        return self.quotes_on(day)

    def on(self, day: int) -> Market:
        if day not in self._markets:
            so_far = bisect_right(self.determinations, day, key=attrgetter("day"))
            determinations = tuple(self.determinations[:so_far])
            snapshot = Snapshot(day, self._quotes_for_market(day), self._fixings, determinations)
            market = market_from(snapshot, self.reference, settings=self.settings.on(day))
            self._markets[day] = replace(market, history=self.on, cache=self._built)
        return self._markets[day]


class Markets(DailyMarkets):
    """Markets read from one view of the store."""

    def __init__(self, view: View, curves: CurveCache | None = None) -> None:
        super().__init__(view.reference, curves.for_view(view) if curves else {})
        self.view = view
        self._log = curves.determinations if curves else DeterminationLog()

    @cached_property
    def determinations(self) -> list[Determination]:
        return self._log.in_date_order(self.view)

    @cached_property
    def settings(self) -> SettingsHistory:
        return SettingsHistory(self.view)

    def fixings_of(self, index: str) -> Mapping[int, float]:
        return fixing_values(self.view, index)

    def quotes_on(self, day: int) -> dict[str, Quotes]:
        """The day's quotes. A market that has been closed ever since its last quotes keeps those."""
        stored = stored_quotes(self.view, day - _LONGEST_HOLIDAY_DAYS, day)
        recent: dict[str, list[Quotes]] = defaultdict(list)
        for (_, curve), quotes in stored.items():
            recent[curve].append(quotes)
        latest = {curve: with_lost_tenors(days) for curve, days in recent.items()}
        standing = {curve: quotes for curve, quotes in latest.items() if self._still_stand(curve, quotes, day)}
        return {curve: with_zero_rates(quotes) for curve, quotes in standing.items()}

    def _still_stand(self, curve: str, quotes: Quotes, day: int) -> bool:
        if quotes.day == day:
            return True
        _, family = find_curve(curve, self.reference)
        return not family.calendar(curve).is_open[quotes.day + 1 : day + 1].any()


class SparingMarkets(Markets):
    """Markets that read a day's quotes only if a pricer asks for one, as few do for a trade's status or balance."""

    def _quotes_for_market(self, day: int) -> Mapping[str, Quotes]:
        return _UnreadQuotes(partial(self.quotes_on, day))


class _UnreadQuotes(Mapping[str, Quotes]):
    """One day's quotes by curve, which are read when they are first looked at."""

    def __init__(self, read: Callable[[], dict[str, Quotes]]) -> None:
        self._by_curve = cache(read)

    def __getitem__(self, curve: str) -> Quotes:
        return self._by_curve()[curve]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_curve())

    def __len__(self) -> int:
        return len(self._by_curve())
