"""What a page of figures asks of the store: at one moment, for the chosen trades, and without waiting long."""

import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, NoReturn, Self

from fastapi import Request, Response

from products.core.errors import RefusedError
from reporting.options.model import ReportOptions
from reporting.report import Report
from reporting.sheets.close_sheet import CloseSheet
from swapbook.api.arguments import name_from
from swapbook.api.internal.reading.closes import close_on
from swapbook.api.internal.reading.reader import StoreReader
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import Close, Selection, StoreError
from swapbook.web.background import slow_reports
from swapbook.web.background.report_cache import Answer, Promise, ReportCache, T, Work
from swapbook.web.background.slow_reports import Scope
from swapbook.web.background.subprocesses import MOST_TRADES_IN_A_SMALL_BOOK
from swapbook.web.pages.common.layout import Paging, given, link, moment_of, number_given
from swapbook.web.responses.rendering import page_failure, render
from swapbook.web.state.service import Service, service_of

ROWS_ON_A_PAGE = 100
FILTERS = ReportOptions.FILTERS
# A small book's answers come so soon that waiting is better than a page which reloads.
SECONDS_FOR_A_SMALL_BOOK = 10.0
SECONDS_FOR_A_LARGE_BOOK = 0.1
LONGEST_DOWNLOAD_SECONDS = 3600
# An entry that changes no figure, such as a break or an acknowledgement, may change these.
_REPORTS_OF_THE_JOURNAL = ("day_items", "events", "exceptions", "pack", "queue")


class _Question(NamedTuple):
    """What the report cache keeps an answer by."""

    key: Hashable
    day: int | None
    selection: Selection
    last_close: Close | None
    pinned_to: int | None  # the journal entry, if the question is about the past


def kept_report(service: Service, reader: StoreReader, name: str) -> Report | None:
    """A daily report of the whole book as it is now, if a page has had it worked out since the last entry."""
    question = _Question((slow_reports.report, ("name", name)), None, Selection(), reader.closes.latest, None)
    kept: slow_reports.ReportWithTotals | None = service.caches.of(reader).daily.current(question, reader.known_at)
    return kept.report if kept else None


def _refusal_of(selection: Selection, reader: StoreReader) -> RefusedError | None:
    try:
        reader.check(selection)
    except StoreError:
        raise
    except RefusedError as error:
        return error
    return None


def refused(error: RefusedError) -> Promise[Any]:
    """The answer to a question that could not be asked."""

    def refuse(deadline: float) -> NoReturn:
        raise error

    return refuse


def finished(promise: Promise[T]) -> T:
    """A download cannot reload itself, and so waits."""
    answer = promise(time.monotonic() + LONGEST_DOWNLOAD_SECONDS)
    if answer.value is None or not answer.is_current:
        raise RefusedError("it has not been worked out within an hour. Use the command line.")
    return answer.value


class RequestContext:
    """One request's moment, filters and deadline, and its way to the report cache.

    Ask for everything first and `wait` afterwards, so that it is all worked out at once.
    """

    def __init__(self, request: Request, filters: tuple[str, ...] = FILTERS, *, has_form: bool = False) -> None:
        """A page that `has_form` for its filters keeps it if one is mistyped. Every answer is then that refusal."""
        began = time.monotonic()
        service = service_of(request)
        moment = moment_of(request)
        self.request = request
        self.as_of = moment.as_of
        self.day = moment.day
        self.filters: dict[str, Any] = {name: name_from(given(request, name), name) for name in filters}
        self.selection = Selection(**self.filters)
        with service.api.reading(moment.known_at) as reader:
            self._mistyped = _refusal_of(self.selection, reader)
            if self._mistyped and not has_form:
                raise self._mistyped
            self.caches = service.caches.of(reader)
            self.known_at = reader.known_at
            self.closes = reader.closes
            self.base = reader.base_currency
            self.names = {"book": reader.party_names("book"), "counterparty": reader.party_names("counterparty")}
            self._changed_at = reader.last_change_to_figures()
            self._is_small = reader.most_trades() <= MOST_TRADES_IN_A_SMALL_BOOK
        self._is_of_the_past = moment.known_at is not None
        self._deadline = began + (SECONDS_FOR_A_SMALL_BOOK if self._is_small else SECONDS_FOR_A_LARGE_BOOK)
        self._is_awaited = False
        self._is_refused = False

    @classmethod
    def offering(cls, request: Request, filters: tuple[str, ...]) -> Self:
        """For a form with only those filters. Any other that the address has is kept, for the report to refuse."""
        return cls(request, tuple(name for name in FILTERS if name in filters or given(request, name)), has_form=True)

    @property
    def is_mistyped(self) -> bool:
        return self._mistyped is not None

    def ask(self, key: Hashable, work: Work[T], *, of_journal: bool = False) -> Promise[T]:
        """`key` need not hold the moment or the filters. `of_journal`: every entry changes the answer."""
        return self._ask(self.caches.reads, key, work, of_journal)

    def _ask(
        self, cache: ReportCache, key: Hashable, work: Work[T], of_journal: bool, in_subprocess: bool = False
    ) -> Promise[T]:
        if self._mistyped:
            return refused(self._mistyped)
        known_at = self.known_at if of_journal else self._changed_at
        pinned_to = known_at if self._is_of_the_past else None
        # An answer from before the last close is not offered meanwhile: yesterday's exceptions would pass for today's.
        question = _Question(key, self.day, self.selection, self.closes.latest, pinned_to)
        return cache.ask(question, known_at, work, in_subprocess=in_subprocess)

    def read(self, key: Hashable, work: Callable[[StoreReader], T], *, of_journal: bool = False) -> Promise[T]:
        """As `ask`, for work that only needs a reader."""

        def reading(api: ServerApi, known_at: int) -> T:
            with api.reading(known_at) as reader:
                return work(reader)

        return self.ask(key, reading, of_journal=of_journal)

    def slow(self, work: Callable[..., T], *, is_daily: bool = True, is_slow: bool = False, **named: Any) -> Promise[T]:
        """Asks for one of `slow_reports`, in a subprocess if it may take long. `is_slow`: even for a small book."""
        bound: Work[T] = partial(work, scope=Scope(self.day, self.selection), **named)
        if is_slow:
            self._deadline = min(self._deadline, time.monotonic() + SECONDS_FOR_A_LARGE_BOOK)
        in_subprocess = is_slow or not (self._is_small or self.selection.trade)
        of_journal = named.get("name", work.__name__) in _REPORTS_OF_THE_JOURNAL
        cache = self.caches.daily if is_daily else self.caches.others
        return self._ask(cache, (work, *named.items()), bound, of_journal, in_subprocess)

    def sheet(self, currency: str | None = None) -> Promise[CloseSheet]:
        """The day's close, narrowed to the chosen trades."""

        def narrowed(deadline: float) -> Answer[CloseSheet]:
            whole = self.caches.close_sheet(close_on(self.closes, self.day))(deadline)
            return whole if whole.value is None else replace(whole, value=whole.value.only(self.selection, currency))

        return refused(self._mistyped) if self._mistyped else narrowed

    def wait(self, promise: Promise[T]) -> Answer[T]:
        """Until the request's deadline. A refusal is shown in its own part of the page, and so is an answer too."""
        try:
            answer = promise(self._deadline)
        except StoreError:
            raise
        except RefusedError as error:
            self._is_refused = True
            return Answer(None, self.known_at, is_current=True, refusal=page_failure(error))
        self._is_awaited |= answer.value is None
        return answer

    def paging(self, total: int = 0) -> Paging:
        return Paging(number_given(self.request, "page", 1), ROWS_ON_A_PAGE, total)

    def link(self, path: str, /, **query: object) -> str:
        """It keeps the filters, as well as the moment."""
        return link(self.request, path, **self.filters | query)

    def render(self, template: str, /, *, reload: bool = False, has_parts: bool = False, **values: Any) -> Response:
        """The page reloads itself while an answer is awaited. If it `has_parts`, one's refusal is not the page's."""
        # With nothing asked for, a refusal only says that the store is not that far yet.
        status = 422 if self._is_refused and self.request.query_params and not has_parts else 200
        if self._mistyped:
            status = page_failure(self._mistyped).status
        response = render(self.request, template, status=status, context=self, **values)
        if reload or self._is_awaited:
            response.headers["Refresh"] = "1"
        return response
