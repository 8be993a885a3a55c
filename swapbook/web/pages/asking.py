"""What a page of figures asks of the store: at one moment, for the chosen trades, and without waiting long."""

import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

from fastapi import Request, Response

from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.journal_queries import last_entry_except
from persistence.queries.trade_queries import Selection, party_names
from persistence.sql.database import StoreError
from products.core.errors import RefusedError
from reporting.reports.closed import close_on
from reporting.sheets.close_sheet import CloseSheet
from swapbook.api.arguments import day_from, moment_from, name_from
from swapbook.api.store import Swapbook
from swapbook.web.aside import run_aside
from swapbook.web.failures import failure_of
from swapbook.web.long_work import Scope
from swapbook.web.pages.layout import Paging, given, link, moment_of, number_given
from swapbook.web.rendering import render
from swapbook.web.service import service_of
from swapbook.web.shelf import Answer, T

ROWS_ON_A_PAGE = 100
FILTERS = ("trade", "book", "counterparty")
# A small book's answers come so soon that waiting is better than a page which reloads.
SMALL_BOOK, SECONDS_FOR_A_SMALL_BOOK, SECONDS_FOR_A_LARGE_BOOK = 2_000, 10.0, 0.15
_CHANGE_NO_FIGURE = ("access", "break", "match", "reconciliation", "schedule")

Awaited = Callable[[float], Answer[T]]


class Asking:
    """Ask for everything first and `wait` afterwards, so that it is all worked out at once."""

    def __init__(self, request: Request, filters: tuple[str, ...] = FILTERS) -> None:
        self.request, self._shelves, began = request, service_of(request).shelves, time.monotonic()
        self.as_of, self._moment = moment_of(request)
        self.day = day_from(self.as_of, "as of")
        self.filters: dict[str, Any] = {name: name_from(given(request, name), name) for name in filters}
        self.selection = Selection(**self.filters)
        with service_of(request).store.reading(moment_from(self._moment)) as view:
            self.selection.check(view)
            self.known_at, self.closes, self.base = view.known_at, Closes(view), view.base_currency
            self._changed_at = last_entry_except(view, _CHANGE_NO_FIGURE)
            self.names = {role: party_names(view, role) for role in ("book", "counterparty")}
        latest = self.closes.latest
        # Any entry since the last close may be a booking.
        self._is_small = (
            latest.trades + self._changed_at - latest.sequence if latest else self._changed_at
        ) <= SMALL_BOOK
        self.deadline = began + (SECONDS_FOR_A_SMALL_BOOK if self._is_small else SECONDS_FOR_A_LARGE_BOOK)
        self._is_awaited = self._is_refused = False

    def ask(
        self, key: Hashable, work: Callable[[Swapbook, int], T], *, is_daily: bool = True, of_journal: bool = False
    ) -> Awaited[T]:
        """`key` need not hold the moment or the filters. `of_journal`: every entry changes the answer."""
        known_at = self.known_at if of_journal else self._changed_at
        shelf = self._shelves.daily if is_daily else self._shelves.others
        # An answer from before the last close is not offered meanwhile: yesterday's exceptions would pass for today's.
        return shelf.ask((key, self.day, self.selection, self.closes.latest, self._moment and known_at), known_at, work)

    def read(self, key: Hashable, work: Callable[[View], T], *, of_journal: bool = False) -> Awaited[T]:
        def reading(book: Swapbook, known_at: int) -> T:
            with book._reading(known_at) as view:
                return work(view)

        return self.ask(key, reading, of_journal=of_journal)

    def long(self, work: Callable[..., T], *, is_daily: bool = True, is_slow: bool = False, **named: Any) -> Awaited[T]:
        """One of `long_work`. `is_slow`: even a small book's takes long."""
        bound = partial(work, scope=Scope(self.day, self.selection), **named)
        if is_slow:
            self.deadline = min(self.deadline, time.monotonic() + SECONDS_FOR_A_LARGE_BOOK)
        is_aside = is_slow or not (self._is_small or self.selection.trade)
        chosen = partial(run_aside, bound) if is_aside else bound
        return self.ask((work, *named.items()), chosen, is_daily=is_daily, of_journal=named.get("name") == "events")

    def sheet(self, currency: str | None = None) -> Awaited[CloseSheet]:
        def chosen(deadline: float) -> Answer[CloseSheet]:
            whole = self._shelves.sheet(close_on(self.closes, self.day))(deadline)
            return whole if whole.value is None else replace(whole, value=whole.value.only(self.selection, currency))

        return chosen

    def wait(self, awaited: Awaited[T]) -> Answer[T]:
        try:
            answer = awaited(self.deadline)
        except StoreError:
            raise
        except RefusedError as error:
            self._is_refused = True
            return Answer(None, self.known_at, True, refusal=failure_of(error))
        self._is_awaited |= answer.value is None
        return answer

    def paging(self, total: int = 0) -> Paging:
        return Paging(number_given(self.request, "page", 1), ROWS_ON_A_PAGE, total)

    def link(self, path: str, /, **query: object) -> str:
        """It keeps the filters, as well as the moment."""
        return link(self.request, path, **self.filters | query)

    def render(self, template: str, /, *, reload: bool = False, has_parts: bool = False, **values: Any) -> Response:
        # With nothing asked for, a refusal only says that the store is not that far yet.
        status = 422 if self._is_refused and self.request.query_params and not has_parts else 200
        response = render(self.request, template, status=status, asking=self, **values)
        if reload or self._is_awaited:
            response.headers["Refresh"] = "1"
        return response
