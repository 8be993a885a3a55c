"""Reading confirmations, notes and UTIs.

That a change has reopened a confirmation is never stored. It follows from the trade's versions, so no way of changing
a trade can escape it.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, Final, NamedTuple

import orjson
from sqlalchemy import (
    JSON,
    ColumnElement,
    FromClause,
    Integer,
    Select,
    Subquery,
    Text,
    bindparam,
    case,
    cast,
    exists,
    func,
    null,
    or_,
    select,
    type_coerce,
)

from events.entries.trades import InstructionReversed
from events.event_type import EventType
from persistence.journal.chain import Entry
from persistence.journal.view import Row, View
from persistence.queries.trade_queries import Selection
from persistence.sql.planning import joining_by_hash, unindexed
from persistence.sql.tables import journal, marks, records, trade_events, trade_versions
from products.core.dates.days import iso

CONFIRMATION: Final = "confirmation"
NOTE: Final = "note"
UNCONFIRMED: Final = "unconfirmed"
TAKEN_ON: Final = "taken_on"  # it came from other books, where it was confirmed, and has not changed since
CLOSED_STATUSES = ("confirmed", TAKEN_ON)

# These are deals in their own right, struck on their effective dates.
_DEALS = [str(each) for each in (EventType.TERMINATION, EventType.INCREASE, EventType.NOVATION)]
_MAY_BE_ECONOMIC = [
    str(each) for each in (EventType.AMENDMENT, EventType.INHERITANCE, EventType.INDEX_TRANSITION, EventType.ADOPTION)
]
_MOST_UTIS_LOOKED_UP = 500
_trade = trade_versions.c
_before = trade_versions.alias("before")
_later = trade_versions.alias("later")


class StoredConfirmation(NamedTuple):
    """Where one trade's confirmation stands."""

    trade_id: str
    version: int
    counterparty: str
    book: str
    product: str
    trade_date: str
    status: str
    recorded_in: int | None  # the sequence of the entry that gave that status, if one did
    change: str | None  # the type of the trade's last economic change, if it has had one
    deal_date: str | None  # of the booking or change that opened it; None if that change has no date of its own
    opened_in: int | None  # that change's sequence; None if it has been open since its booking
    sequence: int  # of its last economic change, or else of its latest version


class OpenGroup(NamedTuple):
    """Open confirmations with one counterparty and of one status."""

    counterparty: str
    status: str
    opened_in: int | None  # the sequence of a change that has no date of its own. Each is a group by itself
    first_date: str  # the earliest deal date; for such a change, the trade date
    trades: int
    first_id: str
    last_id: str
    pv_base: float | None  # the sum of their PVs, without signs
    fingerprint: int  # changes when a trade joins or leaves, or is reopened


def has_confirmations(view: View) -> bool:
    """Whether any has ever been recorded."""
    return view.value(select(records.c.name).where(records.c.topic == CONFIRMATION, view.known(records))) is not None


def _body(status: str) -> str:
    """A status as its record holds it. Both databases keep the very text, so no JSON need be parsed."""
    return orjson.dumps({"status": status}).decode()


@cache
def _status(body: str) -> str:
    return str(orjson.loads(body)["status"])


def _is_economic() -> ColumnElement[bool]:
    """Of a version that is no reversal. The packed terms hold all but the parties, the dates of trade and the ids."""
    differs = or_(*(_trade[name] != _before.c[name] for name in ("points", "counterparty", "trade_date")))
    return journal.c.type.in_(_DEALS) | (journal.c.type.in_(_MAY_BE_ECONOMIC) & differs)


def _changes(view: View, *columns: Any) -> Select[Any]:
    """The query for every version but a trade's first, beside its entry and the version before."""
    joined = trade_versions.join(journal, journal.c.sequence == _trade.sequence)
    joined = joined.join(_before, _before.c.sequence == _trade.replaces)
    # A range and an expression, so that the index on `replaces` is used, and no first version is read.
    is_change = _trade.replaces.between(1, view.known_at)
    return select(*columns).select_from(joined).where(is_change, _trade.sequence + 0 <= view.known_at)


def _economic_reversals(view: View) -> list[int]:
    """The sequences of the reversals of economic changes, and of the reversals of those."""
    is_reversal = journal.c.type == str(EventType.REVERSAL)
    reversals = list(map(Entry._make, view.rows(_changes(view, journal).where(is_reversal))))
    trade_ids = sorted({str(entry.trade_id) for entry in reversals})
    query = _changes(view, _trade.trade_id, _trade.version).where(_is_economic())
    economic = set(view.rows_of(query, _trade.trade_id, trade_ids))
    sequences = []
    for entry in sorted(reversals):
        reversal = entry.event_as(InstructionReversed)
        if (entry.trade_id, reversal.instruction["version"]) in economic:
            economic.add((entry.trade_id, reversal.trade["version"]))
            sequences.append(entry.sequence)
    return sequences


def _stands(view: View) -> ColumnElement[bool]:
    """That a version is its trade's latest, and is not cancelled."""
    is_replaced = exists().where(_later.c.replaces == _trade.sequence, _later.c.sequence <= view.known_at)
    return view.known(trade_versions) & ~is_replaced & (_trade.cancelled == 0)


def _is_taken_on() -> ColumnElement[bool]:
    """As it stood. A part that was split off later has its parent's date of take-on, and a later trade date."""
    return _trade.taken_on >= _trade.trade_date


def _changed(view: View) -> Subquery:
    """For each trade that has had an economic change, the sequences of three of them.

    `sequence` is the last. `reopening` is the last that found it confirmed, and `untouched` is the first, if no status
    had been recorded by then.
    """
    reversals = bindparam("reversals", _economic_reversals(view), literal_execute=True, type_=Integer())
    previous = func.lag(_trade.sequence).over(partition_by=_trade.trade_id, order_by=unindexed(_trade.sequence))
    changes = _changes(view, _trade.trade_id, _trade.sequence, previous.label("previous"))
    change = changes.where(_is_economic() | _trade.sequence.in_(reversals)).subquery("changes").c
    earlier_status = records.alias("found").c
    status_found = (
        select(cast(earlier_status.body, Text))
        .where(earlier_status.topic == CONFIRMATION, earlier_status.name == change.trade_id)
        .where(earlier_status.sequence > func.coalesce(change.previous, 0), earlier_status.sequence < change.sequence)
        .order_by(earlier_status.sequence.desc())
        .limit(1)
        .scalar_subquery()
    )
    query = select(
        change.trade_id,
        func.max(change.sequence).label("sequence"),
        func.max(case((status_found == _body("confirmed"), change.sequence))).label("reopening"),
        func.max(case((change.previous.is_(None) & status_found.is_(None), change.sequence))).label("untouched"),
    )
    return query.group_by(change.trade_id).subquery("changed")


def _standing(view: View) -> Subquery:
    """A row for each trade that is not cancelled, with the fields of StoredConfirmation."""
    changed = _changed(view)
    # A change to a confirmation that is open already does not make it any younger.
    opened_in = func.coalesce(changed.c.reopening, case((_is_taken_on(), changed.c.untouched)))
    opening = journal.alias("opening")
    other = records.alias("other")
    is_superseded = exists().where(
        other.c.topic == CONFIRMATION,
        other.c.name == records.c.name,
        other.c.sequence > records.c.sequence,
        other.c.sequence <= view.known_at,
    )
    still_counts = (
        (records.c.topic == CONFIRMATION)
        & (records.c.name == _trade.trade_id)
        & (records.c.sequence > func.coalesce(changed.c.sequence, 0))
        & view.known(records)
        & ~is_superseded
    )
    joined = (
        trade_versions.outerjoin(changed, changed.c.trade_id == _trade.trade_id)
        .outerjoin(journal, journal.c.sequence == changed.c.sequence)
        .outerjoin(opening, opening.c.sequence == opened_in)
        .outerjoin(records, still_counts)
    )
    is_unchanged = changed.c.sequence.is_(None)
    status = case(
        (records.c.sequence.is_not(None), cast(records.c.body, Text)),
        (is_unchanged & _is_taken_on(), _body(TAKEN_ON)),
        else_=_body(UNCONFIRMED),
    )
    deal_date = case((opened_in.is_(None), _trade.trade_date), (opening.c.type.in_(_DEALS), opening.c.effective_date))
    query = select(
        *(_trade[name] for name in ("trade_id", "version", "counterparty", "book", "product", "trade_date")),
        status.label("status"),
        records.c.sequence.label("recorded_in"),
        journal.c.type.label("change"),
        deal_date.label("deal_date"),
        opened_in.label("opened_in"),
        func.coalesce(changed.c.sequence, _trade.sequence).label("sequence"),
    )
    return query.select_from(joined).where(_stands(view)).subquery("standing")


def _is_open(standing: Subquery) -> ColumnElement[bool]:
    return standing.c.status.not_in([_body(status) for status in CLOSED_STATUSES])


def _confirmation(row: tuple[Any, ...]) -> StoredConfirmation:
    stored = StoredConfirmation._make(row)
    return stored._replace(status=_status(stored.status))


def _rows_of_many(view: View, query: Select[Any]) -> list[Row]:
    """The changes have no index, so PostgreSQL would otherwise go through them all for each trade."""
    with joining_by_hash(view.connection):
        return view.rows(query)


def confirmations_of(view: View, trade_ids: Sequence[str]) -> dict[str, StoredConfirmation]:
    """By id. A trade that is cancelled, or is not booked, has none."""
    standing = _standing(view)
    return {row[0]: _confirmation(row) for row in view.rows_of(select(standing), standing.c.trade_id, trade_ids)}


def selected_confirmations(
    view: View, selection: Selection, traded_by: str | None, only_open: bool
) -> list[StoredConfirmation]:
    """In order of id. A trade goes by its latest counterparty and book, since that is who must confirm it."""
    standing = _standing(view)
    names = {"trade_id": selection.trades, "book": selection.books, "counterparty": selection.counterparties}
    query = select(standing).where(
        *(standing.c[column].in_(sorted(chosen)) for column, chosen in names.items() if chosen)
    )
    if traded_by:
        query = query.where(standing.c.trade_date <= traded_by)
    if only_open:
        query = query.where(_is_open(standing))
    return sorted(map(_confirmation, view.rows(query) if selection.trades else _rows_of_many(view, query)))


def open_groups(view: View, traded_by: str, late_if_by: str, close_id: int) -> list[OpenGroup]:
    """Those that are disputed, those of deals dated by `late_if_by`, and those whose change has no date of its own."""
    standing = _standing(view)
    own = standing.c
    is_undated = own.deal_date.is_(None)
    is_wanted = is_undated | (own.deal_date <= late_if_by) | (own.status == _body("disputed"))
    its_mark = (marks.c.close_id == close_id) & (marks.c.trade_id == own.trade_id)
    undated_change = case((is_undated, own.opened_in), else_=null())
    query = select(
        own.counterparty,
        own.status,
        undated_change,
        func.min(func.coalesce(own.deal_date, own.trade_date)),
        func.count(),
        func.min(own.trade_id),
        func.max(own.trade_id),
        func.sum(func.abs(marks.c.pv_base)),
        func.sum(own.sequence),
    )
    query = query.select_from(standing.outerjoin(marks, its_mark))
    query = query.where(_is_open(standing), own.trade_date <= traded_by, is_wanted)
    groups = map(OpenGroup._make, _rows_of_many(view, query.group_by(own.counterparty, own.status, undated_change)))
    return [group._replace(status=_status(group.status), fingerprint=int(group.fingerprint)) for group in groups]


def entries_numbered(view: View, sequences: Sequence[int]) -> dict[int, Entry]:
    return {row[0]: Entry._make(row) for row in view.rows_of(select(journal), journal.c.sequence, sequences)}


def note_entries(view: View, trade_ids: Sequence[str] | None = None) -> list[Entry]:
    """The notes on those trades, or on all, oldest first."""
    joined = records.join(journal, journal.c.sequence == records.c.sequence)
    query = select(records.c.name, journal).select_from(joined).where(records.c.topic == NOTE, view.known(records))
    rows = view.rows(query) if trade_ids is None else view.rows_of(query, records.c.name, trade_ids)
    return sorted(Entry._make(row[1:]) for row in rows)


def _uti(entries: FromClause) -> ColumnElement[Any]:
    uti: ColumnElement[Any] = type_coerce(entries.c.payload, JSON)["trade", "terms", "uti"].as_string()
    return uti


def _with_utis(view: View) -> Select[Any]:
    """The query for the id and UTI of each trade that has one, and is not cancelled."""
    joined = trade_versions.join(journal, journal.c.sequence == _trade.sequence)
    mentions_one = cast(journal.c.payload, Text).like('%"uti":"%')  # far quicker than parsing every payload
    return select(_trade.trade_id, _uti(journal)).select_from(joined).where(_stands(view), mentions_one)


def utis_given_after(view: View, sequence: int) -> dict[str, str]:
    """By trade, the UTIs that have been booked, changed or restored since that entry."""
    earlier = journal.alias("earlier")
    had_it = exists().where(
        _before.c.trade_id == _trade.trade_id,
        _before.c.sequence == _trade.replaces,
        _before.c.sequence <= sequence,
        _before.c.cancelled == 0,
        earlier.c.sequence == _before.c.sequence,
        _uti(earlier) == _uti(journal),
    )
    rows = view.rows(_with_utis(view).where(_trade.sequence > sequence, ~had_it))
    return {trade_id: uti for trade_id, uti in sorted(rows) if uti}


def trades_by_uti(view: View, utis: Sequence[str]) -> dict[str, list[str]]:
    """The trades that have each of these UTIs, which are in capitals. Their own case is passed over."""
    query = _with_utis(view)
    if len(utis) <= _MOST_UTIS_LOOKED_UP:
        query = query.where(func.upper(_uti(journal)).in_(utis))
    holders: dict[str, list[str]] = {uti: [] for uti in utis}
    for trade_id, uti in sorted(view.rows(query)):
        if uti and uti.upper() in holders:
            holders[uti.upper()].append(trade_id)
    return holders


def resets_since(view: View, selection: Selection, day: int, sequence: int, through: int) -> dict[str, set[int]]:
    """By trade, the entries of resets up to `through` that fell after a day, or were revised after an entry."""
    event = trade_events.c
    is_new = (event.event_date > iso(day)) | ((event.revision > 1) & (event.sequence > sequence))
    query = select(event.trade_id, event.sequence).where(
        event.type == str(EventType.RESET), view.known(trade_events), event.event_date <= iso(through), is_new
    )
    if conditions := selection.conditions():
        query = query.where(event.trade_id.in_(select(_trade.trade_id).where(_stands(view), *conditions)))
    by_trade: dict[str, set[int]] = {}
    for trade_id, entry in sorted(view.rows(query)):
        by_trade.setdefault(trade_id, set()).add(entry)
    return by_trade
