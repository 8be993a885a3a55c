"""Searching, sorting and totalling trades in the database, so that a page costs little in a book of any size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sqlalchemy import ColumnElement, Integer, Select, bindparam, func, not_, or_, select

from persistence.journal.view import Row, View
from persistence.queries.close_queries import Close
from persistence.queries.label_queries import contains, has_common_label, has_label, is_among, with_credit_indices
from persistence.queries.paging import Order, Page
from persistence.sql.planning import joining_by_hash
from persistence.sql.tables import marks, trade_labels, trade_versions
from products.labels import ENTITY, INDEX, REFERENCES
from products.portfolio import Version

_trade = trade_versions.c
_later = trade_versions.alias("later")
SORT_KEYS = {
    **{name: _trade[name] for name in ("trade_id", "version", "product", "counterparty", "book", "rate", "trade_date")},
    "currency": _trade.notional_currency,
    "booked_notional": _trade.notional,
    "start": _trade.start_date,
    "end": _trade.end_date,
    "pv_base": marks.c.pv_base,
    "pnl": marks.c.total,
}
_MAY_BE_EMPTY = ("rate", "booked_notional", "pv_base", "pnl")
SHORTEST_PART_OF_A_REFERENCE = 3  # a shorter word is in nearly every UTI
STATES = ("open", "ended", "cancelled")


@dataclass(frozen=True)
class SearchWord:
    """Text that is part of a trade's id or of one of its references, or else stands for one of these names."""

    text: str
    names: Mapping[str, Sequence[str]]  # by product, counterparty, book, index or entity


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


class TradeList:
    """The latest version of each trade, with its mark in `close`. With a `date`, only those traded by then.

    `words` are those of the filter's search, with what each stands for.
    """

    def __init__(
        self, view: View, wanted: TradeFilter, close: Close | None, date: str | None, words: Sequence[SearchWord] = ()
    ) -> None:
        self._view = view
        self._wanted = wanted
        self._close = close
        self._date = date
        replaced = select(_later.c.replaces).where(
            _later.c.replaces.between(1, view.known_at), _later.c.sequence + 0 <= view.known_at
        )
        # An expression, so that the order that is asked for chooses the index.
        self._latest = [_trade.sequence + 0 <= view.known_at, _trade.sequence.not_in(replaced)]
        self._filters = [*self._by_terms(), *self._by_holder(), *self._by_state()]
        # The longest word is likeliest to rule a trade out, and so to spare the others their work.
        self._filters += map(self._matches, sorted(words, key=lambda word: -len(word.text)))
        self._conditions = [*self._filters, *self._latest]  # SQLite tests them in order, and nearly all are the latest

    def _by_terms(self) -> list[ColumnElement[bool]]:
        wanted = self._wanted
        pairs = (
            (_trade.trade_id, wanted.trade),
            (_trade.product, wanted.product),
            (_trade.notional_currency, wanted.currency),
        )
        conditions = [column == value for column, value in pairs if value]
        if self._date:
            conditions.append(_trade.trade_date <= self._date)
        if wanted.index:
            conditions.append(has_common_label(is_among(INDEX, [wanted.index])))
        if wanted.entity:
            conditions.append(has_label(self._view, is_among(ENTITY, with_credit_indices(self._view, [wanted.entity]))))
        return conditions

    def _matches(self, word: SearchWord) -> ColumnElement[bool]:
        view = self._view
        in_columns = [_trade[kind].in_(names) for kind, names in word.names.items() if kind in _trade]
        labelled = [is_among(kind, names) for kind, names in word.names.items() if kind not in _trade]
        if len(word.text) >= SHORTEST_PART_OF_A_REFERENCE:
            labelled.append(trade_labels.c.kind.in_(REFERENCES) & contains(view, trade_labels.c.label, word.text))
        in_labels = [has_label(view, or_(*labelled))] if labelled else []
        return or_(*in_columns, contains(view, _trade.trade_id, word.text), *in_labels)

    def _by_holder(self) -> list[ColumnElement[bool]]:
        """A trade that has been novated or transferred is listed where it was on the date."""
        names = self._wanted.counterparty, self._wanted.book
        now = [column == name for column, name in zip((_trade.counterparty, _trade.book), names, strict=True) if name]
        if not now or not self._date:
            return now
        query = select(*(_trade[name] for name in Version._fields)).where(_trade.earlier.is_not(None), *self._latest)
        held_then = [
            version.sequence
            for version in map(Version._make, self._view.rows(query))
            if all(name in (None, held) for name, held in zip(names, version.held_after(self._date), strict=True))
        ]
        had_moved = _trade.sequence.in_(bindparam("moved", held_then, literal_execute=True, type_=Integer()))
        return [(condition & _trade.earlier.is_(None)) | had_moved for condition in now]

    def _by_state(self) -> list[ColumnElement[bool]]:
        """A trade is open until a close has found nothing left of its latest version."""
        if self._wanted.state is None:
            return []
        if self._wanted.state == "cancelled":
            return [_trade.cancelled == 1]
        is_newer = _trade.sequence > 0
        if self._close:
            is_newer = (_trade.sequence > self._close.sequence) | (_trade.trade_date > self._close.date)
        is_open = (func.coalesce(marks.c.finished, 1) == 0) | is_newer
        return [_trade.cancelled == 0, is_open if self._wanted.state == "open" else not_(is_open)]

    def _is_of_close(self) -> ColumnElement[bool]:
        return marks.c.close_id == (self._close.close_id if self._close else 0)

    def _with_marks(self, *columns: Any) -> Select[Any]:
        is_own = self._is_of_close() & (marks.c.trade_id == _trade.trade_id)
        return select(*columns).select_from(trade_versions.outerjoin(marks, is_own))

    def _matching(self, query: Select[Any], stops_early: bool = False) -> list[Row]:
        """Runs a query on the trades that the filter lets through. A page in order of id `stops_early`."""
        query = query.where(*self._conditions)
        if stops_early or self._wanted.trade:
            return self._view.rows(query)
        with joining_by_hash(self._view.connection):
            return self._view.rows(query)

    def latest_booked(self, most: int) -> list[Row]:
        """The sequence, id, product, counterparty, currency, notional, end and cancellation of the last recorded."""
        names = "sequence trade_id product counterparty notional_currency notional end_date cancelled"
        query = select(*(_trade[name] for name in names.split())).where(*self._conditions)
        return self._view.rows(query.order_by(_trade.sequence.desc()).limit(most))

    def totals(self) -> Row:
        """The number of trades, their PV, their P&L, and how many of their marks have no PV."""
        unvalued = func.count(marks.c.trade_id) - func.count(marks.c.pv_base)
        sums: tuple[Any, ...] = func.sum(marks.c.pv_base), func.sum(marks.c.total), unvalued
        if self._filters:
            return self._matching(self._with_marks(func.count(), *sums))[0]
        # Every mark of the close is of a listed trade, so there is nothing to join.
        return self._count(), *self._view.rows(select(*sums).where(self._is_of_close()))[0]

    def _count(self) -> int:
        ((count,),) = self._matching(select(func.count()).select_from(trade_versions))
        return int(count)

    def rows(self, sort: str, is_descending: bool, offset: int, most: int | None) -> list[Row]:
        """Each trade's id, booked notional, PV, P&L and mark's status. Empty values sort last."""
        order = Order(SORT_KEYS[sort], _trade.trade_id, is_descending, may_be_empty=sort in _MAY_BE_EMPTY)
        query = self._with_marks(_trade.trade_id, _trade.notional, marks.c.pv_base, marks.c.total, marks.c.status)
        if most is None:
            return self._matching(query.order_by(*order.keys()).offset(offset))
        page = Page(offset, most, is_late=self._close is not None and offset > max(self._close.trades // 2, most))
        is_of_mark = SORT_KEYS[sort].table is marks
        if is_of_mark and not self._filters and (trade_ids := self._chosen_by_marks(page, order)):
            return self._in_order_of(trade_ids, _trade.trade_id, query.where(*self._latest))
        matching = partial(self._matching, stops_early=sort == "trade_id")
        if is_of_mark or self._wanted.state:
            return page.rows(matching, query, order)
        # Marks are then looked up for the page alone, and not for every trade that is sorted.
        sequences = [sequence for (sequence,) in page.rows(matching, select(_trade.sequence), order)]
        return self._in_order_of(sequences, _trade.sequence, query)

    def _in_order_of(self, keys: Sequence[object], column: ColumnElement[Any], query: Select[Any]) -> list[Row]:
        """The row for each key. Asked to sort them, PostgreSQL would go through every trade in that order."""
        by_key = {row[-1]: row[:-1] for row in self._view.rows(query.add_columns(column).where(column.in_(keys)))}
        return [by_key[key] for key in keys]

    def _chosen_by_marks(self, page: Page, order: Order) -> list[str] | None:
        """Every mark is of a listed trade, so the marks alone choose a page. None if it reaches those with none."""
        valued = select(marks.c.trade_id).where(self._is_of_close(), order.column.is_not(None))
        chosen = page.rows(self._view.rows, valued, order._replace(trade_id=marks.c.trade_id))
        is_whole = len(chosen) == page.size or page.offset + len(chosen) == self._count()
        return [trade_id for (trade_id,) in chosen] if is_whole else None
