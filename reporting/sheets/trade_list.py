"""Searching, sorting and totalling the list of trades, in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from persistence.journal.view import View
from persistence.queries.blotter_queries import mark_columns
from persistence.queries.close_queries import Close, Closes
from persistence.queries.label_queries import with_credit_indices
from products.core.arrays import Bools, Floats, Ints
from products.core.dates.days import NEVER, iso
from products.core.errors import RefusedError, suggestion
from products.labels import ENTITY, INDEX
from products.portfolio import holders_after
from reporting.sheets.names import SearchWord, TradedNames, words_of
from reporting.sheets.version_sheet import NUMBERS, TEXTS, VersionSheet

_OF_A_MARK = {"pv_base": "pv_base", "pnl": "total", "finished": "finished"}  # the store's columns, by their names here
_SORT_KEYS_OF_A_MARK = ("pv_base", "pnl")
SORT_KEYS = (*TEXTS, *NUMBERS, *_SORT_KEYS_OF_A_MARK)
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


@dataclass(frozen=True)
class ListMarks:
    """What the list is sorted and totalled by, of one close's marks. It never changes, and suits any later sheet."""

    first_rows: Ints  # for each mark, the sheet's row of its trade's first version
    figures: dict[str, Floats]  # NaN where a mark has none

    @classmethod
    def read(cls, view: View, close: Close | None, versions: VersionSheet) -> Self:
        listed = versions.texts["trade_id"]
        codes = [np.zeros(0, dtype=np.int64)]
        figures = [np.zeros((len(_OF_A_MARK), 0))]
        for rows in mark_columns(view, close.close_id, list(_OF_A_MARK.values())) if close else ():
            trade_ids, *columns = zip(*rows, strict=True)
            codes.append(listed.codes_of(trade_ids))
            figures.append(np.array(columns, dtype=float))
        _, first_row_by_code = np.unique(listed.codes, return_index=True)
        return cls(first_row_by_code[np.concatenate(codes)], dict(zip(_OF_A_MARK, np.hstack(figures), strict=True)))

    def beside(self, versions: VersionSheet, name: str) -> Floats:
        """For each row of the sheet, that figure of its trade's mark. It is NaN too if the trade has no mark."""
        trade_ids = versions.texts["trade_id"]
        by_trade = np.full(len(trade_ids.names), np.nan)
        by_trade[trade_ids.codes[self.first_rows]] = self.figures[name]
        return by_trade[trade_ids.codes]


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
        rows = np.searchsorted(versions.sequence, list(versions.earlier))
        last_holders = (versions.texts[role].at(rows) for role in ("counterparty", "book"))
        for row, counterparty, book, earlier in zip(rows, *last_holders, versions.earlier.values(), strict=True):
            counterparty, book = holders_after(date, counterparty, book, earlier)
            yield row, {"counterparty": counterparty, "book": book}

    def _matches(self, word: SearchWord) -> Bools:
        versions = self.versions
        is_match = versions.texts["trade_id"].contains(word.text)
        for kind, names in word.names.items():
            is_match |= versions.texts[kind].is_among(names) if kind in TEXTS else versions.has_label(kind, names)
        if len(word.text) >= SHORTEST_PART_OF_A_REFERENCE:
            is_match |= versions.has_reference_with(word.text)
        return is_match

    def needs_marks(self, sort: str) -> bool:
        """Whether its rows in that order depend on them. Otherwise `marks` may be None."""
        return sort.removeprefix("-") in _SORT_KEYS_OF_A_MARK or self._wanted.state in ("open", "ended")

    def _rows(self, marks: ListMarks | None) -> Ints:
        state = self._wanted.state
        if state is None:
            return np.flatnonzero(self._is_listed)
        is_cancelled = self.versions.is_cancelled
        if state == "cancelled":
            return np.flatnonzero(self._is_listed & is_cancelled)
        assert marks
        return np.flatnonzero(self._is_listed & ~is_cancelled & (self._is_open(marks) == (state == "open")))

    def _is_open(self, marks: ListMarks) -> Bools:
        """A trade is open until a close has found nothing left of its latest version."""
        versions = self.versions
        if self.close is None:
            return np.ones(len(versions.sequence), dtype=bool)
        is_newer = (versions.sequence > self.close.sequence) | ~versions.texts["trade_date"].is_at_most(self.close.date)
        is_open: Bools = is_newer | (marks.beside(versions, "finished") == 0)
        return is_open

    def in_order(self, sort: str, marks: ListMarks | None) -> Ints:
        """The sheet's rows. A `sort` that starts with a minus is descending. Empty values come last, and ties by id."""
        rows = self._rows(marks)
        keys = self._sort_keys(sort.removeprefix("-"), marks)[rows]
        trade_ids = self.versions.texts["trade_id"].codes[rows]
        in_order: Ints = rows[np.lexsort((trade_ids, -keys if sort.startswith("-") else keys))]
        return in_order

    def _sort_keys(self, name: str, marks: ListMarks | None) -> Ints | Floats:
        if name in TEXTS:
            return self.versions.texts[name].codes
        if name in NUMBERS:
            return self.versions.numbers[name]
        if name not in _SORT_KEYS_OF_A_MARK:
            raise RefusedError(f"{name[:60]!r} is not a column to sort by. {suggestion(name, SORT_KEYS)}", field="sort")
        assert marks
        return marks.beside(self.versions, name)

    def last_recorded(self, most: int) -> Ints:
        """The sheet's rows, the latest first."""
        return self._rows(None)[::-1][:most]

    def totals(self, marks: ListMarks) -> ListTotals:
        rows = self._rows(marks)
        pv_base, pnl, finished = (marks.beside(self.versions, name)[rows] for name in ("pv_base", "pnl", "finished"))
        has_mark = ~np.isnan(finished)
        return ListTotals(_sum(pv_base), _sum(pnl), int((has_mark & np.isnan(pv_base)).sum()))


def _sum(amounts: Floats) -> float | None:
    return None if np.isnan(amounts).all() else float(np.nansum(amounts))
