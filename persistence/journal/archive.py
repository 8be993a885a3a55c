"""Reading through the archive, so that a query of `marks` gives the same rows wherever a close's marks are kept.

Marks are the only rows that ever leave their table. A query that names an archived close is run again, on a temporary
table into which that close has been unpacked. So it must name its closes, with `close_id ==` or `close_id.in_()`.
"""

import re
from collections.abc import Collection, Iterator
from hashlib import sha256
from typing import Any, Final, NamedTuple

import orjson
from sqlalchemy import BinaryExpression, BindParameter, Connection, Select, column, delete, func, insert, select, table
from sqlalchemy.sql import operators, visitors

from events.entries.archive import ArchivedClose
from persistence.projection.marks import Marks
from persistence.projection.packed_marks import unpack_marks
from persistence.sql.bulk import insert_columns
from persistence.sql.database import StoreError
from persistence.sql.tables import archived_marks, marks, records

ARCHIVED_CLOSE: Final = "archived_close"  # the topic of their records
_UNPACKED = table("unpacked_marks", *(column(name) for name in marks.columns.keys()))  # noqa: SIM118
# Of the archived closes in that table. It is a table too, so that a rollback undoes both or neither.
_UNPACKED_DIGESTS = table("unpacked_digests", column("close_id"), column("digest"))
_READS_MARKS = re.compile(r"(?:FROM|JOIN|,) marks\b(?!\.)")
_ANY_RECORD = select(records.c.sequence).where(records.c.topic == ARCHIVED_CLOSE).limit(1)
_IDS_IN_ONE_QUERY = 500
_Rows = list[tuple[Any, ...]]


class Move(NamedTuple):
    """The last move of a close's marks."""

    sequence: int
    archived: ArchivedClose | None  # None if they were brought back


class DamagedArchiveError(StoreError):
    """What the archive holds of a close is not what its entry recorded."""

    def __init__(self, close_id: int) -> None:
        super().__init__(
            f"the archived marks of close {close_id} are missing or damaged. "
            "Run `audit_verify()`, and restore a backup."
        )


def _fetch(connection: Connection, query: Select[Any]) -> _Rows:
    with connection.execute(query) as result:
        return list(result.cursor.fetchall())


def last_moves(connection: Connection, close_ids: Collection[int]) -> dict[int, Move]:
    """Of those closes that were ever archived. It is as the store is now, whatever a view knows."""
    query = select(records.c.name, records.c.sequence, records.c.body).where(records.c.topic == ARCHIVED_CLOSE)
    if len(close_ids) <= _IDS_IN_ONE_QUERY:
        query = query.where(records.c.name.in_([str(close_id) for close_id in close_ids]))
    rows = sorted(_fetch(connection, query))
    moves = {int(name): Move(sequence, orjson.loads(body) if body else None) for name, sequence, body in rows}
    return {close_id: moves[close_id] for close_id in close_ids if close_id in moves}


def archived_chunks(connection: Connection, close_id: int, recorded: ArchivedClose) -> Iterator[Marks]:
    """A close's marks in order of trade id. Only once all are read is it known that they match their digest."""
    parts = archived_marks.c
    digest = sha256()
    directory = select(parts.part, parts.first_trade_id).where(parts.close_id == close_id).order_by(parts.part)
    for part, first_trade_id in _fetch(connection, directory):
        packed, chunk = _read_part(connection, close_id, part)
        if chunk.trade_id[0] != first_trade_id:
            raise DamagedArchiveError(close_id)
        digest.update(packed)
        yield chunk
    if digest.hexdigest() != recorded["digest"]:
        raise DamagedArchiveError(close_id)


def archived_chunk_with(connection: Connection, close_id: int, trade_id: str) -> Marks | None:
    """The one part that would hold a trade's mark. None if the archive has none of that close."""
    parts = archived_marks.c
    starts_before = (parts.first_trade_id <= trade_id) | (parts.part == 1)
    query = select(func.max(parts.part)).where(parts.close_id == close_id, starts_before)
    ((part,),) = _fetch(connection, query)
    return None if part is None else _read_part(connection, close_id, part)[1]


def _read_part(connection: Connection, close_id: int, part: int) -> tuple[bytes, Marks]:
    parts = archived_marks.c
    rows = _fetch(connection, select(parts.packed).where(parts.close_id == close_id, parts.part == part))
    try:
        return rows[0][0], unpack_marks(rows[0][0])
    except (IndexError, TypeError, ValueError):
        raise DamagedArchiveError(close_id) from None


def rows_through_archive(connection: Connection, query: Select[Any]) -> _Rows:
    """A query's rows, as if no marks had been archived.

    Readers take no lock, so marks may move meanwhile. The records of moves are read after the rows, and are never
    removed. So rows stand if their closes have no record, or if the records were the same before.
    """
    with connection.execute(query) as result:
        reads_marks = _READS_MARKS.search(result.context.statement)
        rows = list(result.cursor.fetchall())
    if not reads_marks or not _fetch(connection, _ANY_RECORD):
        return rows
    close_ids = _closes_named_by(query)
    moves: dict[int, Move] = {}
    while (latest := last_moves(connection, close_ids)) != moves:
        moves = latest
        try:
            rows = _fetch(connection, _on_unpacked(connection, query, close_ids, moves))
        except DamagedArchiveError:
            if last_moves(connection, close_ids) == moves:
                raise
    return rows


def _closes_named_by(query: Select[Any]) -> set[int]:
    """In its conditions on `marks`, or on any alias of it."""
    named: list[Any] = []
    for term in visitors.iterate(query):
        if not isinstance(term, BinaryExpression) or not isinstance(term.right, BindParameter):
            continue
        if term.left.shares_lineage(marks.c.close_id):
            if term.operator is operators.eq:
                named.append([term.right.value])
            elif term.operator is operators.in_op:
                named.append(term.right.value)
    if not named:
        raise RuntimeError("a query of marks must name its closes, or it would miss those that are archived.")
    return {int(close_id) for close_ids in named for close_id in close_ids}


def _on_unpacked(
    connection: Connection, query: Select[Any], close_ids: set[int], moves: dict[int, Move]
) -> Select[Any]:
    """The query, with `marks` standing for a temporary table that is made to hold just those closes."""
    archived = {close_id: move.archived for close_id, move in moves.items() if move.archived}
    if not archived:
        return query
    _create_temporary_tables(connection)
    kept = _keep_unpacked(connection, archived)
    for close_id in archived.keys() - kept:
        _unpack(connection, close_id, archived[close_id])
    if in_place := sorted(close_ids - archived.keys()):
        own_rows = select(marks).where(marks.c.close_id.in_(in_place))
        connection.execute(insert(_UNPACKED).from_select(marks.columns.keys(), own_rows))
    return query.add_cte(select(_UNPACKED).cte(marks.name))


def _create_temporary_tables(connection: Connection) -> None:
    for statement in (
        f"CREATE TEMP TABLE IF NOT EXISTS {_UNPACKED.name} AS SELECT * FROM marks LIMIT 0",
        f"CREATE INDEX IF NOT EXISTS unpacked_key ON {_UNPACKED.name} (close_id, trade_id)",
        f"CREATE TEMP TABLE IF NOT EXISTS {_UNPACKED_DIGESTS.name} (close_id BIGINT, digest TEXT)",
    ):
        connection.exec_driver_sql(statement)


def _keep_unpacked(connection: Connection, wanted: dict[int, ArchivedClose]) -> list[int]:
    """Of what earlier queries left, it keeps just the wanted closes that are whole, and gives their ids.

    A close is known by its digest, since a store that is restored gives its id to another.
    """
    close_id_column = _UNPACKED.c.close_id
    counts: dict[int, int] = dict(_fetch(connection, select(close_id_column, func.count()).group_by(close_id_column)))
    digests: dict[int, str] = dict(_fetch(connection, select(_UNPACKED_DIGESTS)))
    whole = [
        close_id
        for close_id, recorded in wanted.items()
        if counts.get(close_id) == recorded["marks"] and digests.get(close_id) == recorded["digest"]
    ]
    for temporary, held in ((_UNPACKED_DIGESTS, digests), (_UNPACKED, counts)):
        if held.keys() - whole:
            connection.execute(delete(temporary).where(temporary.c.close_id.not_in(whole)))
    return whole


def _unpack(connection: Connection, close_id: int, recorded: ArchivedClose) -> None:
    try:
        for chunk in archived_chunks(connection, close_id, recorded):
            insert_columns(connection, _UNPACKED, {"close_id": close_id, **chunk.columns()}, len(chunk))
    except DamagedArchiveError:
        connection.execute(delete(_UNPACKED))
        raise
    connection.execute(insert(_UNPACKED_DIGESTS).values(close_id=close_id, digest=recorded["digest"]))
