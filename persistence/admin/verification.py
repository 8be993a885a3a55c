"""Checking the hash chain, and every table against a replay of the journal."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Select, Table, func, select
from sqlalchemy.exc import DBAPIError

from events.entries.archive import ArchivedClose
from events.entries.close import MarksProof
from events.event_type import EventType
from persistence.admin.checkpoint import Checkpoint, seal_of
from persistence.admin.row_sums import RowSums, owner_column
from persistence.journal.archive import DamagedArchiveError, archived_chunks
from persistence.journal.chain import FIRST_PREDECESSOR, Entry, chain_hash
from persistence.journal.view import Row, View
from persistence.projection.marks import NUMBERS_IN_ROW, Marks, MarksDigest, read_checksums
from persistence.projection.rows import Projection
from persistence.sql import tables
from persistence.sql.database import Database, cause_of, stream_rows
from products.core.errors import RefusedError

_NOT_REPLAYED = (tables.journal, tables.marks, tables.archived_marks, tables.operating_state)
_DERIVED = [table for table in tables.metadata.tables.values() if table not in _NOT_REPLAYED]
_STORED_ONCE = (tables.leg_styles, tables.parties)  # by the first trade to have each
_ROWS_AT_ONCE = 2000

# PostgreSQL's codes for no such table, no such column, damaged data and a damaged index.
_DAMAGE = ("42P01", "42703", "XX001", "XX002")


class Discrepancy(NamedTuple):
    """The first place at which a table differs from what the journal says it should hold."""

    table: str
    sequence: int | None
    message: str


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The outcome of checking a store: how much was checked, and what differs."""

    entries: int
    rows: int
    head_hash: str
    findings: tuple[Discrepancy, ...]  # the first difference in each table
    checkpoint: str | None = None  # to start a later verification from. Only a full one that finds no fault gives it
    unchecked_entries: int = 0  # the first entries, which with their rows and marks a checkpoint vouched for

    @property
    def is_intact(self) -> bool:
        return not self.findings

    @property
    def refuses_checkpoint(self) -> bool:
        """The checkpoint does not fit the store, so nothing after it was checked. Either of them may be at fault."""
        of_checkpoint = [(table, self.unchecked_entries) for table in ("journal", "checkpoint")]
        return any((finding.table, finding.sequence) in of_checkpoint for finding in self.findings)


class _OddMarkError(Exception):
    """A stored mark holds a value of the wrong type."""


def _all_rows(connection: Connection, table: Table, condition: str = "", order: str = "") -> Iterator[list[Row]]:
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    return stream_rows(connection, f"SELECT {names} FROM {table.name} {condition} {order}", _ROWS_AT_ONCE)


class _Verifier:
    """The checks of one snapshot. `chain` comes first, since its replay gives the rows that the others expect."""

    def __init__(self, connection: Connection, checkpoint: Checkpoint | None) -> None:
        self._connection = connection
        self._view = View(connection, 0)
        self._checkpoint = checkpoint
        self._sums: dict[str, RowSums] = {}
        self._stored_once: dict[str, list[Row]] = {table.name: [] for table in _STORED_ONCE}
        self._closes: dict[int, int] = {}  # sequences by close id
        self._moved: dict[int, ArchivedClose | None] = {}  # by close id. None for marks that were brought back
        self._last_unchecked_close = 0  # its id
        self.unchecked_entries = checkpoint.sequence if checkpoint else 0
        self.last_entry = self.unchecked_entries
        self.rows = 0
        self.head_hash = checkpoint.hash if checkpoint else FIRST_PREDECESSOR

    def resume(self) -> Discrepancy | None:
        """Takes from the tables what a replay up to the checkpoint would have given, if the seal vouches for it."""
        if self._checkpoint is None:
            return None
        sequence, entry_hash, seal = self._checkpoint
        journal, closes = tables.journal.c, tables.closes.c
        if self._view.value(select(journal.hash).where(journal.sequence == sequence)) != entry_hash:
            cause = "the journal has been cut short or rewritten, or the checkpoint is mistyped or another store's"
            return Discrepancy("journal", sequence, f"entry {sequence} does not have the checkpoint's hash: {cause}.")
        for table in _STORED_ONCE:
            self._stored_once[table.name] = self._view.rows(select(table).where(table.c.sequence <= sequence))
        last_close_id = select(func.max(closes.close_id)).where(closes.sequence <= sequence)
        self._last_unchecked_close = self._view.value(last_close_id) or 0
        if self._seal() != seal:
            cause = "an earlier close, party or leg style has changed, or the checkpoint is mistyped"
            return Discrepancy("checkpoint", sequence, f"does not fit the store: {cause}. Verify it in full.")
        return None

    def _seal(self) -> str:
        last_close_id = max(self._closes, default=self._last_unchecked_close)
        return seal_of(self.head_hash, last_close_id, *self._stored_once.values())

    def checkpoint(self) -> Checkpoint:
        """At the last entry that has been followed."""
        return Checkpoint(self.last_entry, self.head_hash, self._seal())

    def _projection_after(self, sequence: int) -> Projection:
        """It knows the styles and the parties that had rows by then."""
        styles, parties = self._stored_once.values()
        projection = Projection()
        projection.styles = {style_id for style_id, first_in, _ in styles if first_in <= sequence}
        projection.parties = {(role, name) for role, name, first_in in parties if first_in <= sequence}
        return projection

    def _unchecked_owners(self, table: Table) -> int:
        """The last of them."""
        return self.unchecked_entries if owner_column(table) == "sequence" else self._last_unchecked_close

    def _rows_to_check(self, table: Table, order: str = "") -> Iterator[list[Row]]:
        later = f"WHERE {owner_column(table)} > {self._unchecked_owners(table):d}"
        return _all_rows(self._connection, table, later if self._checkpoint else "", order)

    def chain(self, wanted_hash: str | None) -> Discrepancy | None:
        """Follows the hash chain from its start or from the checkpoint, and replays each entry."""
        head = self._view.now().known_at or 0
        self._sums = {table.name: RowSums(table, head) for table in _DERIVED}
        projection = self._projection_after(self.unchecked_entries)
        has_wanted_hash = self.head_hash.startswith(wanted_hash or "") if self._checkpoint else wanted_hash is None
        for rows in self._rows_to_check(tables.journal, "ORDER BY sequence"):
            for entry in map(Entry._make, rows):
                if fault := self._follow(entry, projection):
                    return Discrepancy("journal", self.last_entry + 1, fault)
                has_wanted_hash = has_wanted_hash or entry.hash.startswith(wanted_hash or "")
            for name, projected in projection.take().items():
                self._sums[name].add(projected, sign=1)
                self._stored_once.get(name, []).extend(projected)
        if not self.last_entry:
            return Discrepancy("journal", 1, "the journal is empty.")
        if not has_wanted_hash:
            cause = "the journal has been cut short or rewritten"
            if self._checkpoint:
                cause += ", or that entry is before the checkpoint"
            return Discrepancy("journal", None, f"no entry has the hash {wanted_hash}: {cause}.")
        return None

    def _follow(self, entry: Entry, projection: Projection) -> str | None:
        """Takes in the next entry, or says what is wrong with it."""
        if entry.sequence != self.last_entry + 1:
            return f"entry {self.last_entry + 1} is missing."
        try:
            if chain_hash(self.head_hash, entry[:8], entry.payload_text.encode()) != entry.hash:
                return f"entry {entry.sequence} ({entry.type}) does not match its hash."
            payload = entry.payload
            projection.add(entry.sequence, entry.trade_id, entry.effective_date, payload)
            if "close" in payload:
                self._closes[payload["close"]["close_id"]] = entry.sequence
            if entry.type == EventType.ARCHIVE:
                self._moved |= {int(record["name"]): record["body"] for record in payload["records"]}
        except (AttributeError, LookupError, RefusedError, TypeError, ValueError):
            return f"entry {entry.sequence} cannot be read."
        self.last_entry = entry.sequence
        self.head_hash = entry.hash
        return None

    def table(self, table: Table) -> Discrepancy | None:
        """Compares a table with the rows of the replay."""
        sums = self._sums[table.name]
        for rows in self._rows_to_check(table):
            sums.add(rows, sign=-1)
            self.rows += len(rows)
        span = sums.first_differing_span()
        return None if span is None else self._difference_in(table, span)

    def _difference_in(self, table: Table, span: int) -> Discrepancy:
        """Reads one span's rows again, and replays its entries, to say how they differ."""
        sums = self._sums[table.name]
        replayed = {repr(row): row for row in self._replayed(table, sums.owners_in(span))}
        in_span = [row for rows in self._rows_to_check(table) for row in rows if sums.span_of(row) == span]
        stored = set(map(repr, in_span))
        differing = [row for row in in_span if repr(row) not in replayed]
        differing += [row for text, row in replayed.items() if text not in stored]
        if not differing:
            return Discrepancy(table.name, None, "some of its rows are there twice.")
        owner = min(map(sums.owner_of, differing))
        expected = [row for row in replayed.values() if sums.owner_of(row) == owner]
        actual = [row for row in in_span if sums.owner_of(row) == owner]
        sequence = owner if owner_column(table) == "sequence" else self._closes.get(owner)
        return Discrepancy(table.name, sequence, _first_difference(table, expected, actual))

    def _replayed(self, table: Table, owners: range) -> Iterator[Row]:
        """The rows that the checked entries give to those owners."""
        if owner_column(table) == "sequence":
            first = max(owners.start, self.unchecked_entries + 1)
            sequences = list(range(first, min(owners.stop, self.last_entry + 1)))
        else:
            sequences = [sequence for close_id, sequence in self._closes.items() if close_id in owners]
        projection = self._projection_after(min(sequences, default=1) - 1)
        for entry in map(self._view.entry, sequences):
            projection.add(entry.sequence, entry.trade_id, entry.effective_date, entry.payload)
            yield from projection.take()[table.name]

    def checked(self, name: str, check: Callable[[], Discrepancy | None]) -> Discrepancy | None:
        """A table that is gone, reshaped or damaged is a finding too."""
        self._connection.exec_driver_sql("SAVEPOINT checking")
        try:
            return check()
        except Exception as error:
            cause = getattr(error, "orig", error) if isinstance(error, DBAPIError) else error
            if not isinstance(cause, sqlite3.DatabaseError) and getattr(cause, "sqlstate", None) not in _DAMAGE:
                raise
            if self._connection.dialect.name != "sqlite":
                self._connection.exec_driver_sql("ROLLBACK TO checking")
            return Discrepancy(name, None, f"cannot be read: {cause_of(error)}.")

    def file(self) -> Discrepancy | None:
        """Reports read through indexes, which the comparison of rows never touches."""
        verdict = self._connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()
        return None if verdict == "ok" else Discrepancy("file", None, f"is damaged: {' '.join(str(verdict).split())}.")

    def marks(self) -> Discrepancy | None:
        """Compares each close's marks with the digest in its entry, wherever they are kept."""
        closes = tables.closes.c
        # An earlier close is checked too if its marks have been moved since the checkpoint.
        query = select(closes.close_id, closes.sequence)
        earlier: dict[int, int] = dict(self._view.rows_of(query, closes.close_id, list(self._moved)))
        for close_id, sequence in (earlier | self._closes).items():
            entry = self._view.entry(sequence)
            if fault := self._marks_of(close_id, entry.payload["marks"]):
                table = tables.archived_marks if self._moved.get(close_id) else tables.marks
                return Discrepancy(table.name, sequence, f"close of {entry.effective_date}: {fault}")
        return self._stray_marks()

    def _stray_marks(self) -> Discrepancy | None:
        archived = {close_id for close_id, recorded in self._moved.items() if recorded}
        in_place = (self._closes.keys() | self._moved.keys()) - archived
        for table, label, expected in (
            (tables.marks, "trade_id", in_place),
            (tables.archived_marks, "first_trade_id", archived),
        ):
            for close_id, trade_id in self._first_of_each_close(table, label):
                is_known = close_id in self._closes or close_id in self._moved
                is_unchecked = not is_known and close_id in range(1, self._last_unchecked_close + 1)
                if close_id not in expected and not is_unchecked:
                    fault = "whose marks are kept elsewhere" if is_known else "which the journal lacks"
                    return Discrepancy(table.name, None, f"the mark of {trade_id} is in close {close_id}, {fault}.")
        return None

    def _first_of_each_close(self, table: Table, label: str) -> Iterator[Row]:
        """It steps along the key, and so reads one row a close."""
        query = select(table.c.close_id, table.c[label]).order_by(table.c.close_id).limit(1)
        rows = self._rows_as_stored(query)
        while rows:
            yield rows[0]
            rows = self._rows_as_stored(query.where(table.c.close_id > rows[0][0]))

    def _rows_as_stored(self, query: Select[Any]) -> list[Row]:
        """A view would read through the archive."""
        return [tuple(row) for row in self._connection.execute(query)]

    def _chunks_of(self, close_id: int) -> Iterator[Marks]:
        if recorded := self._moved.get(close_id):
            yield from archived_chunks(self._connection, close_id, recorded)
            return
        for rows in _all_rows(self._connection, tables.marks, f"WHERE close_id = {close_id:d}", "ORDER BY trade_id"):
            try:
                chunk = Marks.from_rows(rows)
            except (TypeError, ValueError):
                chunk = None
            if chunk is None or set(map(type, chunk.deltas)) != {bytes}:
                odd = next((row for row in rows if not _holds_numbers(row)), rows[0])
                raise _OddMarkError(f"the mark of {odd[1]} holds something other than numbers.")
            yield chunk

    def _marks_of(self, close_id: int, proof: MarksProof) -> str | None:
        try:
            return self._compared(self._chunks_of(close_id), proof)
        except DamagedArchiveError:
            return "its archived marks are missing, or do not match their digest."
        except _OddMarkError as error:
            return str(error)
        except (TypeError, ValueError):
            return "its marks cannot be read."

    def _compared(self, chunks: Iterable[Marks], proof: MarksProof) -> str | None:
        digest = MarksDigest()
        checksums = read_checksums(proof)
        seen = 0
        last = None
        for chunk in chunks:
            computed = digest.add(chunk)
            recorded = checksums[seen : seen + len(chunk)]
            differing = np.flatnonzero(np.append(computed[: len(recorded)] != recorded, len(recorded) < len(chunk)))
            if len(differing):
                trade_id = chunk.trade_id[differing[0]]
                return f"the mark of {trade_id} is not the one recorded, or one before it is missing."
            seen += len(chunk)
            last = chunk.trade_id[-1]
        self.rows += seen
        if seen < len(checksums):
            which = f"the marks after that of {last}" if last else "all its marks"
            return f"{which} are missing: {len(checksums) - seen:,} of {len(checksums):,}."
        return None if digest.proof()["digest"] == proof["digest"] else "its marks do not match their digest."


def _holds_numbers(mark: Row) -> bool:
    return isinstance(mark[-1], bytes) and not any(isinstance(cell, str | bytes) for cell in mark[NUMBERS_IN_ROW])


def _first_difference(table: Table, replayed: Iterable[Row], stored: Iterable[Row]) -> str:
    width = len(table.primary_key)
    names = table.columns.keys()
    in_journal = {row[:width]: row for row in replayed}
    in_table = {row[:width]: row for row in stored}
    for key in chain(in_table, in_journal):
        label = ", ".join(f"{name} {value}" for name, value in zip(names, key, strict=False))
        if key not in in_table:
            return f"the row with {label} is missing."
        if key not in in_journal:
            return f"the row with {label} is not in the journal."
        for name, recorded, actual in zip(names, in_journal[key], in_table[key], strict=True):
            if repr(recorded) != repr(actual):
                return f"the row with {label} has {name} {_brief(actual)}, and the journal has {_brief(recorded)}."
    return "a row does not belong to any entry."


def _brief(value: Any) -> str:
    return f"{len(value)} bytes of packed terms" if isinstance(value, bytes) else str(value)[:80]


def verify(database: Database, head_hash: str | None = None, checkpoint: str | None = None) -> Verification:
    """Checks the whole store, or all that follows a `checkpoint`.

    `head_hash`, noted earlier and kept outside the store, must still be in the chain.
    """
    start = None if checkpoint is None else Checkpoint.read(checkpoint)
    with database.snapshot() as connection:
        verifier = _Verifier(connection, start)
        broken = verifier.checked("checkpoint", verifier.resume)
        findings = [broken or verifier.checked("journal", partial(verifier.chain, head_hash))]
        if findings == [None]:
            findings += [verifier.checked(table.name, partial(verifier.table, table)) for table in _DERIVED]
            findings.append(verifier.checked("marks", verifier.marks))
        if database.path and not any(findings):
            findings.append(verifier.checked("file", verifier.file))
        return Verification(
            entries=verifier.last_entry - verifier.unchecked_entries,
            rows=verifier.rows,
            head_hash=verifier.head_hash,
            findings=tuple(filter(None, findings)),
            checkpoint=None if start or any(findings) else str(verifier.checkpoint()),
            unchecked_entries=verifier.unchecked_entries,
        )
