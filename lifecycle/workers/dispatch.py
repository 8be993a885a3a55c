"""Running pure work on workers, with the markets that it needs."""

import pickle
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Generic, NamedTuple, TypeVar
from uuid import uuid4

from lifecycle.market.markets import DailyMarkets, Markets
from lifecycle.workers.sent_markets import MarketRecords, SentMarkets
from lifecycle.workers.slices import SLICES_FOR_A_WORKER, Workers
from products.reference.catalogue import DefinitionKey
from valuation.market.market import BuiltCache

_Label = TypeVar("_Label")
_Job = TypeVar("_Job")
_Result = TypeVar("_Result")
MarketsByKey = Mapping[int, DailyMarkets]

_opened = threading.local()  # a market is not safe to share between a worker's threads


class _Parcel(NamedTuple):
    """The markets that go with every task."""

    name: str  # never used again, so that a worker can tell whether it has opened this parcel before
    records: bytes  # pickled `MarketRecords`, by key


class _Running(NamedTuple, Generic[_Label]):
    label: _Label
    call: bytes  # the function and its job, pickled
    wait: Callable[[], bytes]


class _Answer(NamedTuple):
    """What a worker sends back."""

    result: Any
    unsent: dict[int, set[int]]  # by key, days whose quotes it lacked. If there are any, the result is void
    borrowed: dict[int, list[DefinitionKey]]  # by key, the shipped definitions that it used


class Dispatcher:
    """Hands jobs to workers. Each task carries its markets, so that losing a worker loses nothing but time."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._markets: dict[int, Markets] = {}
        self._records: dict[int, MarketRecords] = {}
        self._parcel: _Parcel | None = None  # None once the records have changed
        self.slices_wanted = SLICES_FOR_A_WORKER * workers.count

    def send(self, key: int, markets: Markets, *days: int) -> None:
        """Later jobs find those markets under `key`. Other days are fetched if a pricer asks for them."""
        if key not in self._records:
            self._markets[key] = markets
            self._records[key] = MarketRecords.of(markets)
        for day in sorted(set(days) - self._records[key].quotes.keys()):
            self._records[key].quotes[day] = markets.quotes_on(day)
            self._parcel = None

    def map(
        self, function: Callable[[MarketsByKey, _Job], _Result], jobs: Iterable[tuple[_Label, _Job]]
    ) -> Iterator[tuple[_Label, _Result]]:
        """In order, each with its label, which stays here. Only a few jobs are drawn ahead, to bound memory."""
        running: deque[_Running[_Label]] = deque()
        for label, job in jobs:
            call = pickle.dumps((function, job))
            running.append(_Running(label, call, self._submit(call)))
            if len(running) > self.slices_wanted + self._workers.count:
                yield self._finished(running.popleft())
        while running:
            yield self._finished(running.popleft())

    def _submit(self, call: bytes) -> Callable[[], bytes]:
        self._parcel = self._parcel or _Parcel(uuid4().hex, pickle.dumps(self._records))
        return self._workers.submit(_perform, pickle.dumps((self._parcel, call)))

    def _finished(self, task: _Running[_Label]) -> tuple[_Label, Any]:
        """Waits for the task, and runs it again for as long as it asks for days that were not sent."""
        label, call, wait = task
        answer: _Answer = pickle.loads(wait())
        while answer.unsent:
            for key, days in answer.unsent.items():
                self.send(key, self._markets[key], *days)
            answer = pickle.loads(self._submit(call)())
        for key, borrowed in answer.borrowed.items():
            for definition in borrowed:
                self._markets[key].reference.body(*definition)  # borrowed here too, so that a close pins it
        return label, answer.result


def _markets_in(parcel: _Parcel) -> dict[int, SentMarkets]:
    """A worker keeps them from task to task, with the curves that were built."""
    if getattr(_opened, "name", None) != parcel.name:
        built: dict[int, BuiltCache] = defaultdict(dict)
        by_key = pickle.loads(parcel.records).items()
        _opened.markets = {key: SentMarkets(records, built[records.redefinition]) for key, records in by_key}
        _opened.name = parcel.name
    markets: dict[int, SentMarkets] = _opened.markets
    return markets


def _perform(given: bytes) -> bytes:
    """The worker's side."""
    parcel, call = pickle.loads(given)
    markets = _markets_in(parcel)
    function, job = pickle.loads(call)
    result = function(markets, job)
    unsent = {key: sent.unsent for key, sent in markets.items() if sent.unsent}
    borrowed = {key: list(sent.reference.borrowed) for key, sent in markets.items()}
    if unsent:
        _opened.name = None  # what was built without those days must not be used again
    return pickle.dumps(_Answer(None if unsent else result, unsent, borrowed))
