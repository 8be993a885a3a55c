"""Reading closes, their marks and their exceptions."""

from collections.abc import Callable, Collection, ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from contextlib import nullcontext
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, func, select

from persistence.journal.view import Row, View
from persistence.projection.marks import Marks
from persistence.queries.trade_queries import LAST_MARK, TRADES_IN_ONE_CHUNK
from persistence.sql.tables import closes, exceptions, marks, quotes, trade_versions
from products.core.dates.days import NEVER, day_of, iso

_HELD_MARKS_IN_ONE_CHUNK = 10_000
_MOST_SINGLE_LOOKUPS = 30  # beyond this, reading all the closes is faster
_DAYS_READ_AT_ONCE = 31
_IN_ORDER = attrgetter("date", "version")


class Close(NamedTuple):
    """One version of one day's close."""

    close_id: int
    sequence: int
    date: str
    version: int
    completes: int  # the close whose blocked trades this one retried; otherwise its own id
    trades: int
    blocked: int

    @property
    def day(self) -> int:
        return day_of(self.date)


class _Standing(Mapping[int, Close]):
    """Closes by id or by day. One is looked up by itself, and all are read only to go through them."""

    def __init__(self, find: Callable[[int], Close | None], read_all: Callable[[], dict[int, Close]]) -> None:
        self._find = find
        self._read_all = read_all

    def __getitem__(self, key: int) -> Close:
        if close := self._find(key):
            return close
        raise KeyError(key)

    def __iter__(self) -> Iterator[int]:
        return iter(self._read_all())

    def __len__(self) -> int:
        return len(self._read_all())

    def values(self) -> ValuesView[Close]:
        return self._read_all().values()

    def items(self) -> ItemsView[int, Close]:
        return self._read_all().items()


class Closes:
    """The closes that a view knows now. Those that were withdrawn count only in the numbering of later ones.

    They are read when they are asked for. `ever_made`, and going through `by_id` or `by_day`, read them all. The other
    methods cost the same in a store of any age.
    """

    def __init__(self, view: View) -> None:
        self._connection = view.connection
        self._known_at = view.known_at  # a unit of work goes on from here
        self._withdrawn = set(view.withdrawals)
        self._unwritten = [Close._make(close.row()) for close in view.unwritten]
        self._found_by_id: dict[int, Close | None] = {}
        self._found_by_day: dict[int, Close | None] = {}

    @property
    def by_id(self) -> Mapping[int, Close]:
        """In date order."""
        return _Standing(self._with_id, lambda: self._all_by_id)

    @property
    def by_day(self) -> Mapping[int, Close]:
        """The latest version of each day, in date order."""
        return _Standing(self._on, lambda: self._all_by_day)

    def _stored(self, query: Select[Any]) -> list[Close]:
        """A page keeps its closes after its view has ended. Rows are only added, so another connection will do."""
        query = query.where(closes.c.sequence <= self._known_at)
        with self._connection.engine.connect() if self._connection.closed else nullcontext(self._connection) as own:
            return list(map(Close._make, View(own, self._known_at).rows(query)))

    def _read(self, *conditions: ColumnElement[bool]) -> list[Close]:
        """With those that are withdrawn or unwritten, in date order. The unwritten ones may not meet the conditions."""
        return sorted([*self._stored(select(closes).where(*conditions)), *self._unwritten], key=_IN_ORDER)

    def _standing(self, made: Iterable[Close]) -> list[Close]:
        return [close for close in made if close.close_id not in self._withdrawn]

    @cached_property
    def ever_made(self) -> list[Close]:
        return self._read()

    @cached_property
    def _all_by_id(self) -> dict[int, Close]:
        return {close.close_id: close for close in self._standing(self.ever_made)}

    @cached_property
    def _all_by_day(self) -> dict[int, Close]:
        return {close.day: close for close in self._standing(self.ever_made)}

    def _with_id(self, close_id: int) -> Close | None:
        if len(self._found_by_id) >= _MOST_SINGLE_LOOKUPS:
            return self._all_by_id.get(close_id)
        if close_id not in self._found_by_id:
            made = self._standing(self._read(closes.c.close_id == int(close_id)))
            self._found_by_id[close_id] = next((close for close in made if close.close_id == close_id), None)
        return self._found_by_id[close_id]

    def _on(self, day: int) -> Close | None:
        if len(self._found_by_day) >= _MOST_SINGLE_LOOKUPS:
            return self._all_by_day.get(day)
        if day not in self._found_by_day:
            self._found_by_day[day] = next(reversed(self.versions_of(day)), None)
        return self._found_by_day[day]

    def _made_between(self, first: int, last: int) -> list[Close]:
        made = self._read(closes.c.close_date.between(iso(first), iso(last)))
        return [close for close in made if first <= close.day <= last]

    def versions_of(self, day: int) -> list[Close]:
        """Those that stand, oldest first."""
        return self._standing(self._made_between(day, day))

    def between(self, first: int, last: int) -> list[Close]:
        """The latest version of each day from `first` through `last`."""
        return list({close.date: close for close in self._standing(self._made_between(first, last))}.values())

    def runs_of(self, close: Close) -> list[Close]:
        """The full run of a close's day that it completes, and the retries that led from there to it."""
        versions = self.versions_of(close.day)
        return [run for run in versions if run.completes == close.completes and run.version <= close.version]

    @cached_property
    def latest(self) -> Close | None:
        return self.before(NEVER)

    @cached_property
    def first(self) -> Close | None:
        """The latest version of the earliest day that was closed."""
        stored = self._stored(self._not_withdrawn().order_by(closes.c.close_date).limit(1))
        days = [close.day for close in (*stored, *self._unwritten)]
        return self._on(min(days)) if days else None

    def _not_withdrawn(self) -> Select[Any]:
        query = select(closes)
        return query.where(closes.c.close_id.not_in(sorted(self._withdrawn))) if self._withdrawn else query

    @property
    def next_id(self) -> int:
        last = self._stored(select(closes).order_by(closes.c.close_id.desc()).limit(1))
        return max((close.close_id for close in [*last, *self._unwritten]), default=0) + 1

    def next_version(self, day: int) -> int:
        return max((close.version for close in self._made_between(day, day)), default=0) + 1

    def before(self, day: int) -> Close | None:
        """The latest version of the last day that was closed before `day`."""
        query = self._not_withdrawn().where(closes.c.close_date < iso(day))
        stored = self._stored(query.order_by(closes.c.close_date.desc(), closes.c.version.desc()).limit(1))
        unwritten = [close for close in self._unwritten if close.day < day]
        return max([*stored, *unwritten], key=_IN_ORDER, default=None)

    def back_from(self, day: int) -> Iterator[Close]:
        """The latest version of each day that was closed before `day`, newest first, read as they are needed."""
        close = self.before(day)
        while close:
            yield from reversed(recent := self.between(close.day - _DAYS_READ_AT_ONCE, close.day))
            close = self.before(recent[0].day)


def last_marks(view: View, close_id: int, trade_ids: Sequence[str]) -> list[Row]:
    """The LAST_MARK of each trade; all None if it has none."""
    if draft := view.draft_of(close_id):
        drafted = draft.marks_of(trade_ids)
        rows: Iterable[Row] = zip(drafted.trade_id, *(drafted[column.name] for column in LAST_MARK), strict=True)
    else:
        query = select(marks.c.trade_id, *LAST_MARK).where(marks.c.close_id == close_id)
        rows = view.stored.rows_of(query, marks.c.trade_id, trade_ids)
    by_trade = {row[0]: row[1:] for row in rows}
    return [by_trade.get(trade_id, (None,) * len(LAST_MARK)) for trade_id in trade_ids]


def marks_of(view: View, close_id: int, trade_ids: Sequence[str]) -> Marks:
    """The marks of those trades that have one in the close."""
    if draft := view.draft_of(close_id):
        return draft.marks_of(trade_ids)
    query = select(marks.c.trade_id, marks).where(marks.c.close_id == close_id)
    return Marks.from_rows([row[1:] for row in sorted(view.stored.rows_of(query, marks.c.trade_id, trade_ids))])


def mark_chunks(view: View, close_id: int, trade_ids: Collection[str] = ()) -> Iterator[Marks]:
    """A close's marks, or some trades', a bounded number at a time and in order of trade id."""
    if draft := view.draft_of(close_id):
        yield from [draft.marks_of(sorted(trade_ids))] if trade_ids else draft.marks()
        return
    query = select(marks).where(marks.c.close_id == close_id).order_by(marks.c.trade_id).limit(TRADES_IN_ONE_CHUNK)
    if trade_ids:
        query = query.where(marks.c.trade_id.in_(sorted(trade_ids)))
    rows = view.rows(query)
    while rows:
        chunk = Marks.from_rows(rows)
        yield chunk
        rows = view.rows(query.where(marks.c.trade_id > chunk.trade_id[-1])) if len(rows) == TRADES_IN_ONE_CHUNK else []


def first_day_of_data(view: View) -> int | None:
    """The earliest trade date or day with quotes."""
    columns = quotes.c.quote_date, trade_versions.c.trade_date
    dates = (view.value(select(func.min(column)).where(view.known(column.table))) for column in columns)
    return min((day_of(date) for date in dates if date), default=None)


def has_live_value(view: View, close_id: int, blocked_statuses: Sequence[str]) -> bool:
    """Whether the close valued any trade that still has something to come."""
    is_live_and_valued = marks.c.finished == 0, marks.c.status.not_in(blocked_statuses)
    return view.value(select(marks.c.trade_id).where(marks.c.close_id == close_id, *is_live_and_valued)) is not None


def close_exceptions(view: View, close: Close) -> list[tuple[str, str, str]]:
    """The trade, kind and message of each cause that blocked a trade."""
    query = select(exceptions.c.trade_id, exceptions.c.kind, exceptions.c.message)
    return sorted(view.rows(query.where(exceptions.c.close_id == close.close_id)))


def held_marks(view: View, close_id: int, names: Sequence[str]) -> Iterator[list[Row]]:
    """A close's marks beside who held each trade, in order of trade id.

    A row has that id; the valued version's counterparty, book, `earlier` and sequence; and the mark's named columns.
    """
    versions = trade_versions.c
    is_valued = (versions.trade_id == marks.c.trade_id) & (versions.version == marks.c.version)
    of_version = versions.counterparty, versions.book, versions.earlier, versions.sequence
    query = (
        select(marks.c.trade_id, *of_version, *(marks.c[n] for n in names))
        .select_from(marks.join(trade_versions, is_valued))
        .where(marks.c.close_id == close_id)
        .order_by(marks.c.trade_id)
        .limit(_HELD_MARKS_IN_ONE_CHUNK)
    )
    last = ""
    while rows := view.rows(query.where(marks.c.trade_id > last)):
        yield rows
        last = rows[-1][0]
