"""Searching, sorting and totalling the list of trades, in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.label_queries import with_credit_indices
from products.core.arrays import Bools, Floats, Ints
from products.core.dates.days import NEVER, iso
from products.core.errors import RefusedError, suggestion
from products.labels import ENTITY, INDEX
from products.portfolio import holders_after
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.names import SearchWord, TradedNames, words_of
from reporting.sheets.version_sheet import NUMBERS, TEXTS, VersionSheet

_AMOUNTS_OF_A_MARK = {"pv_base": "pv_base", "pnl": "total"}  # a close's names for them, by the blotter's
_UNMARKED = -1  # as a place, it picks a value that is appended to the marks' own
SORT_KEYS = (*TEXTS, *NUMBERS, *_AMOUNTS_OF_A_MARK)
SHORTEST_PART_OF_A_REFERENCE = 3  # a shorter word is in nearly every UTI
STATES = ("open", "ended", "cancelled")


@dataclass(frozen=True, kw_only=True)
class TradeFilter:
    """Which trades the blotter lists. None lets any through."""

    trade: str | None = None
    search: str | None = None  # words, each of which the trade must match
    product: str | None = None
    counterparty: str | None = None
    book: str | None = None
    currency: str | None = None
    state: str | None = None  # one of STATES
    index: str | None = None
    entity: str | None = None  # its own trades, and those on a credit index that lists it


class ListTotals(NamedTuple):
    """Of every trade that a filter lets through, in base currency. A sum is None if no trade has that amount."""

    pv_base: float | None
    pnl: float | None
    unvalued: int  # marks that have no PV


class TradeList:
    """The latest version of each trade that a filter lets through. With a `day`, only those traded by then.

    Its methods take the `marks` of its `close`.
    """

    def __init__(self, view: View, versions: VersionSheet, wanted: TradeFilter, day: int | None) -> None:
        self.view = view
        self.versions = versions
        self.day = day
        self.close = Closes(view).before(NEVER if day is None else day + 1)
        self._wanted = wanted
        words = TradedNames(view, versions).search_words(words_of(wanted.search or "", field="search"))
        self._is_listed = versions.is_latest_at(view.known_at)  # whatever its state
        for passes in (*self._by_terms(), *self._by_holder(), *map(self._matches, words)):
            self._is_listed &= passes

    def _by_terms(self) -> Iterator[Bools]:
        wanted = self._wanted
        versions = self.versions
        for name, text in {"trade_id": wanted.trade, "product": wanted.product, "currency": wanted.currency}.items():
            if text:
                yield versions.texts[name].is_among([text])
        if self.day is not None:
            yield versions.texts["trade_date"].is_at_most(iso(self.day))
        if wanted.index:
            yield versions.has_label(INDEX, [wanted.index])
        if wanted.entity:
            yield versions.has_label(ENTITY, with_credit_indices(self.view, [wanted.entity]))

    def _by_holder(self) -> Iterator[Bools]:
        """A trade that has been novated or transferred is listed where it was on the day."""
        wanted = {"counterparty": self._wanted.counterparty, "book": self._wanted.book}
        for role, name in wanted.items():
            if name:
                is_held = self.versions.texts[role].is_among([name])
                for row, holders in self._holders_of_the_moved():
                    is_held[row] = holders[role] == name
                yield is_held

    def _holders_of_the_moved(self) -> Iterator[tuple[int, dict[str, str]]]:
        """The row of each version that has earlier holders, and its counterparty and book on the day."""
        if self.day is None:
            return
        versions = self.versions
        date = iso(self.day)
        rows = versions.rows_of(np.array(list(versions.earlier), dtype=np.int64))
        last_holders = (versions.texts[role].at(rows) for role in ("counterparty", "book"))
        for row, counterparty, book, earlier in zip(rows, *last_holders, versions.earlier.values(), strict=True):
            counterparty, book = holders_after(date, counterparty, book, earlier)
            yield row, {"counterparty": counterparty, "book": book}

    def _matches(self, word: SearchWord) -> Bools:
        versions = self.versions
        is_match = versions.texts["trade_id"].has_part(word.text)
        for kind, names in word.names.items():
            is_match |= versions.texts[kind].is_among(names) if kind in TEXTS else versions.has_label(kind, names)
        if len(word.text) >= SHORTEST_PART_OF_A_REFERENCE:
            is_match |= versions.has_reference_with(word.text)
        return is_match

    def needs_marks(self, sort: str) -> bool:
        """Whether its rows in that order depend on them. Otherwise `marks` may be None."""
        is_by_marks = sort.removeprefix("-") in _AMOUNTS_OF_A_MARK or self._wanted.state in ("open", "ended")
        return is_by_marks and self.close is not None

    def _mark_of_each(self, marks: CloseSheet | None) -> Ints:
        """For each row of the versions, the place of its trade among the marks, or _UNMARKED."""
        trade_ids = self.versions.texts["trade_id"]
        by_trade = np.full(len(trade_ids.names), _UNMARKED)
        if self.close:
            assert marks is not None and marks.close == self.close
            by_trade[trade_ids.codes[self.versions.rows_of(marks.sequences)]] = np.arange(len(marks.sequences))
        return by_trade[trade_ids.codes]

    def _rows(self, marks: CloseSheet | None) -> Ints:
        state = self._wanted.state
        if state is None:
            return np.flatnonzero(self._is_listed)
        is_cancelled = self.versions.is_cancelled
        if state == "cancelled":
            return np.flatnonzero(self._is_listed & is_cancelled)
        return np.flatnonzero(self._is_listed & ~is_cancelled & (self._is_open(marks) == (state == "open")))

    def _is_open(self, marks: CloseSheet | None) -> Bools:
        """A trade is open until a close has found nothing left of its latest version."""
        versions = self.versions
        if self.close is None:
            return np.ones(len(versions.sequence), dtype=bool)
        assert marks is not None
        is_newer = (versions.sequence > self.close.sequence) | ~versions.texts["trade_date"].is_at_most(self.close.date)
        is_finished = np.append(marks.is_finished, True)[self._mark_of_each(marks)]
        is_open: Bools = is_newer | ~is_finished
        return is_open

    def in_order(self, sort: str, marks: CloseSheet | None) -> Ints:
        """Rows of the versions. A `sort` with a minus is descending. Empty values come last, and ties by id."""
        rows = self._rows(marks)
        keys = self._sort_keys(sort.removeprefix("-"), marks)[rows]
        trade_ids = self.versions.texts["trade_id"].codes[rows]
        in_order: Ints = rows[np.lexsort((trade_ids, -keys if sort.startswith("-") else keys))]
        return in_order

    def _sort_keys(self, name: str, marks: CloseSheet | None) -> Ints | Floats:
        if name in TEXTS:
            return self.versions.texts[name].codes
        if name in NUMBERS:
            return self.versions.numbers[name]
        if name not in _AMOUNTS_OF_A_MARK:
            raise RefusedError(f"{name[:60]!r} is not a column to sort by. {suggestion(name, SORT_KEYS)}", field="sort")
        return _amounts(marks, name, self._mark_of_each(marks))

    def last_recorded(self, most: int) -> Ints:
        """Rows of the versions, the latest first."""
        return self._rows(None)[::-1][:most]

    def totals(self, marks: CloseSheet | None) -> ListTotals:
        """`marks` is None only if there is no close."""
        places = self._mark_of_each(marks)[self._rows(marks)]
        marked = places[places != _UNMARKED]
        pv_base = _amounts(marks, "pv_base", marked)
        return ListTotals(_sum(pv_base), _sum(_amounts(marks, "pnl", marked)), int(np.isnan(pv_base).sum()))


def _amounts(marks: CloseSheet | None, name: str, places: Ints) -> Floats:
    """Of the marks at those places. NaN for _UNMARKED, and for a trade that has never been valued."""
    return np.append(marks.amounts[_AMOUNTS_OF_A_MARK[name]] if marks is not None else [], np.nan)[places]


def _sum(amounts: Floats) -> float | None:
    return None if np.isnan(amounts).all() else float(np.nansum(amounts))
