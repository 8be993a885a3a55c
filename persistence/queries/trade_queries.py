"""Reading trades."""

import struct
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import orjson
from sqlalchemy import ColumnElement, LargeBinary, Select, exists, func, literal, or_, select

from events.entries.trades import TradeEvent
from events.event_type import EventType
from persistence.journal.chain import Entry
from persistence.journal.view import Row, View
from persistence.sql.tables import journal, leg_styles, marks, parties, trade_versions
from products.core.arrays import Floats
from products.core.errors import MissingError, RefusedError, suggestion
from products.portfolio import Style, Version, as_versions

TRADES_IN_ONE_CHUNK = 50_000
_SMALLEST_CHUNK = 12_500
_TRADES_FOR_A_STYLE = 1_000
_MOST_IDS_SUGGESTED_FROM = 2_000
_MOST_STYLES_SEARCHED_FOR = 100
# What a close needs to know of each trade's mark in the close before.
LAST_MARK = marks.c.valued_in, marks.c.finished, marks.c.pv_base
_columns = trade_versions.c
_later = trade_versions.alias("later")
_any = trade_versions.alias("any_version")


Names = str | Collection[str] | None  # one name, several, or no choice at all


def name_set(names: Names) -> frozenset[str]:
    return frozenset([names] if isinstance(names, str) and names else names or ())


@dataclass(frozen=True, init=False)
class Selection:
    """Which trades a report is about: those with any of the ids, in any of the books, and with any of the parties.

    An empty set lets every trade through.
    """

    trades: frozenset[str]
    books: frozenset[str]
    counterparties: frozenset[str]

    def __init__(self, trade: Names = None, book: Names = None, counterparty: Names = None) -> None:
        vars(self).update(trades=name_set(trade), books=name_set(book), counterparties=name_set(counterparty))

    @property
    def trade(self) -> str | None:
        """For work that is about one trade at most. Several are refused."""
        return _only(self.trades, "trade")

    @property
    def book(self) -> str | None:
        """For work that is about one book at most. Several are refused."""
        return _only(self.books, "book")

    @property
    def counterparty(self) -> str | None:
        """For work that is about one counterparty at most. Several are refused."""
        return _only(self.counterparties, "counterparty")

    def filters(self) -> dict[str, list[str]]:
        """The names in order, by the argument that gives them, for each that is given."""
        given = {"trade": self.trades, "book": self.books, "counterparty": self.counterparties}
        return {field: sorted(names) for field, names in given.items() if names}

    def in_words(self) -> list[str]:
        """A phrase for each filter, such as "book CREDIT or RATES"."""
        return [f"{field} {' or '.join(names)}" for field, names in self.filters().items()]

    def has_trade(self, trade_id: str | None) -> bool:
        return not self.trades or trade_id in self.trades

    def has_book(self, book: str | None) -> bool:
        return not self.books or book in self.books

    def has_counterparty(self, counterparty: str | None) -> bool:
        return not self.counterparties or counterparty in self.counterparties

    def holds(self, counterparty: str, book: str) -> bool:
        """It is asked of every trade in a book, and so does not call the two methods above."""
        is_faced = not self.counterparties or counterparty in self.counterparties
        return is_faced and (not self.books or book in self.books)

    def conditions(self) -> list[ColumnElement[bool]]:
        """They also let through any trade that has moved, and any that may once have paid the counterparty."""
        chosen: list[ColumnElement[bool]] = [_columns.trade_id.in_(sorted(self.trades))] if self.trades else []
        if self.books:
            chosen.append(_columns.book.in_(sorted(self.books)) | _columns.earlier.is_not(None))
        if self.counterparties:
            faced = _any.c.counterparty.in_(sorted(self.counterparties)) | _any.c.earlier.is_not(None)
            chosen.append(exists().where(_any.c.trade_id == _columns.trade_id, faced))
        return chosen

    def check(self, view: View) -> None:
        """A misspelt name must not pass for an empty report."""
        for trade_id in sorted(self.trades):
            version_entries(view, trade_id)
        for role, names in (("book", self.books), ("counterparty", self.counterparties)):
            known = party_names(view, role) if names else []
            if unknown := sorted(names.difference(known)):
                raise RefusedError(*(f"there is no {role} {name!r}. {suggestion(name, known)}" for name in unknown))


def _only(names: frozenset[str], field: str) -> str | None:
    if len(names) > 1:
        raise RefusedError(f"only one can be given here, and there are {len(names):,}. Ask for each.", field=field)
    return next(iter(names), None)


class StoredHeadline(NamedTuple):
    """The few terms by which people know one version of a trade."""

    sequence: int
    product: str
    notional_currency: str
    notional: float | None
    rate: float | None
    start_date: str
    end_date: str


class Styles(dict[int, Style]):
    """Leg styles by id, each read when first needed: a store may hold far more than one question touches."""

    def __init__(self, view: View) -> None:
        self._view = view

    def __missing__(self, style_id: int) -> Style:
        text = self._view.value(select(leg_styles.c.style).where(leg_styles.c.style_id == style_id))
        return self.setdefault(style_id, Style.read(orjson.loads(text)))

    def read_together(self, style_ids: Iterable[int]) -> None:
        """In one query, for a page that cannot spare one for each."""
        query = select(leg_styles.c.style_id, leg_styles.c.style)
        for style_id, text in self._view.rows_of(query, leg_styles.c.style_id, sorted(set(style_ids) - self.keys())):
            self[style_id] = Style.read(orjson.loads(text))


def stored_styles(view: View) -> list[Style]:
    rows = view.rows(select(leg_styles.c.style).where(view.known(leg_styles)))
    return [Style.read(orjson.loads(text)) for (text,) in rows]


def style_ids(view: View) -> list[int]:
    return [style_id for (style_id,) in view.rows(select(leg_styles.c.style_id).where(view.known(leg_styles)))]


def _may_have_style(view: View, style_id: int) -> ColumnElement[bool]:
    """Packed terms hold each leg's style as a float."""
    packed = literal(struct.pack("<d", style_id), LargeBinary)
    find = func.instr if view.connection.dialect.name == "sqlite" else func.pg_catalog.position
    return find(_columns.points, packed) > 0


def _latest(view: View) -> Select[Any]:
    """The query for each trade's latest version."""
    is_replaced = exists().where(_later.c.replaces == _columns.sequence, _later.c.sequence <= view.known_at)
    return select(*(_columns[name] for name in Version._fields)).where(view.known(trade_versions), ~is_replaced)


def latest_versions(view: View, trade_ids: Sequence[str]) -> dict[str, Version]:
    query = _latest(view).order_by(_columns.trade_id)  # which makes PostgreSQL use the index of ids
    return {row[0]: Version._make(row) for row in view.rows_of(query, _columns.trade_id, trade_ids)}


def versions_since(view: View, sequence: int) -> Iterator[list[Version]]:
    """The latest versions that were recorded after an entry, a bounded number at a time."""
    for first in range(sequence, view.known_at, TRADES_IN_ONE_CHUNK):
        query = _latest(view).where(_columns.sequence > first, _columns.sequence <= first + TRADES_IN_ONE_CHUNK)
        if rows := view.rows(query):
            yield as_versions(rows)


def _chunks(view: View, query: Select[Any], size: int) -> Iterator[list[Row]]:
    """In order of trade id, a bounded number at a time."""
    query = query.order_by(_columns.trade_id).limit(size)
    last = ""
    while rows := view.rows(query.where(_columns.trade_id > last)):
        yield rows
        if len(rows) < size:
            return
        last = rows[-1][0]


def _of_styles(view: View, styles_wanted: Sequence[int]) -> list[ColumnElement[bool]]:
    """No condition if there are no styles, or too many to search for."""
    if not 0 < len(styles_wanted) <= _MOST_STYLES_SEARCHED_FOR:
        return []
    return [or_(*(_may_have_style(view, style_id) for style_id in styles_wanted))]


def version_chunks(view: View, selection: Selection, styles_wanted: Sequence[int] = ()) -> Iterator[list[Version]]:
    """The latest version of each trade. With `styles_wanted`, those with no leg of these styles may be left out."""
    query = _latest(view).where(*selection.conditions(), *_of_styles(view, styles_wanted))
    return map(as_versions, _chunks(view, query, TRADES_IN_ONE_CHUNK))


def marked_version_chunks(
    view: View, close_id: int, in_play_after: tuple[int, str] | None, styles_wanted: Sequence[int] = ()
) -> Iterator[tuple[list[Version], Floats]]:
    """The latest versions, each with the LAST_MARK of its trade in that close; all NaN if it has none.

    `in_play_after` is a sequence and a date. It leaves out unmarked trades, unless written, traded or taken on since.
    With `styles_wanted`, trades that have no leg of those styles may be left out too.
    """
    is_own = (marks.c.close_id == close_id) & (marks.c.trade_id == _columns.trade_id)
    query = _latest(view).add_columns(*LAST_MARK).select_from(trade_versions.outerjoin(marks, is_own))
    query = query.where(*_of_styles(view, styles_wanted))
    if in_play_after:
        sequence, date = in_play_after
        starts_later = or_(_columns.trade_date > date, _columns.taken_on > date)
        query = query.where(or_(marks.c.finished.is_not(None), _columns.sequence > sequence, starts_later))
    # A small chunk uses its memory again and stays in the cache, but every style in a chunk has a fixed cost.
    styles = view.value(select(func.count()).select_from(leg_styles).where(view.known(leg_styles)))
    size = min(max(styles * _TRADES_FOR_A_STYLE, _SMALLEST_CHUNK), TRADES_IN_ONE_CHUNK)
    return map(_versions_and_marks, _chunks(view, query, size))


def _versions_and_marks(rows: list[Row]) -> tuple[list[Version], Floats]:
    width = len(Version._fields)
    last = np.array([list(map(itemgetter(width + column), rows)) for column in range(len(LAST_MARK))], dtype=float)
    return as_versions(map(itemgetter(slice(width)), rows)), last.T


def numbered_versions(view: View, wanted: Sequence[tuple[str, int]]) -> dict[tuple[str, int], Version]:
    """Every version of the trades wanted, by id and number, without their packed terms."""
    names = ("trade_id", "version", "sequence", "trade_date", "currency")
    query = select(*(_columns[name] for name in names), _columns.counterparty, _columns.book, _columns.earlier)
    rows = view.rows_of(query.where(view.known(trade_versions)), _columns.trade_id, sorted({id for id, _ in wanted}))
    return {row[:2]: Version(*row[:5], b"", *row[5:]) for row in rows}  # type: ignore[call-arg]


def headlines(view: View, versions: Sequence[Version]) -> dict[int, StoredHeadline]:
    """By the sequence of each version."""
    query = select(*(_columns[name] for name in StoredHeadline._fields))
    rows = view.rows_of(query, _columns.sequence, [version.sequence for version in versions])
    return {headline.sequence: headline for headline in map(StoredHeadline._make, rows)}


def entries_of(view: View, trade_ids: Sequence[str]) -> dict[str, list[Entry]]:
    """The entries that made each trade's versions, oldest first."""
    joined = trade_versions.join(journal, journal.c.sequence == _columns.sequence)
    query = select(_columns.trade_id, journal).select_from(joined).where(view.known(trade_versions))
    by_trade: dict[str, list[Entry]] = {}
    for row in view.rows_of(query.order_by(_columns.trade_id, _columns.version), _columns.trade_id, trade_ids):
        by_trade.setdefault(row[0], []).append(Entry._make(row[1:]))
    return by_trade


def parents_of_later_trades(view: View, date: str) -> dict[str, str]:
    """For each trade that a novation, a succession or an exercise made after the date, the trade that it came from."""
    query = (
        select(journal)
        .select_from(trade_versions.join(journal, journal.c.sequence == _columns.sequence))
        .where(_columns.sequence <= view.known_at, _columns.version == 1, _columns.trade_date > date)
        .where(journal.c.type != str(EventType.BOOKING))
    )
    terms = (entry.event_as(TradeEvent).trade["terms"] for entry in map(Entry._make, view.rows(query)))
    return {own["trade_id"]: own["parent"] for own in terms if own.get("parent")}


def version_entries(view: View, trade_id: str) -> list[Entry]:
    """The entries that made one trade's versions, oldest first. Refuses an id that is not booked."""
    entries = entries_of(view, [trade_id]).get(trade_id) if trade_id.isprintable() else None
    if entries:
        return entries
    query = select(_columns.trade_id).where(view.known(trade_versions), _columns.version == 1)
    known = [name for (name,) in view.rows(query.limit(_MOST_IDS_SUGGESTED_FROM))]
    raise MissingError(f"there is no trade {trade_id[:100]!r}. {suggestion(trade_id, known)}")


def party_names(view: View, role: str) -> list[str]:
    """The counterparties or the books."""
    query = select(parties.c.name).where(parties.c.role == role, view.known(parties))
    return [name for (name,) in view.rows(query.order_by(parties.c.name))]
