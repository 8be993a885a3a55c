"""Creating and opening a store."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, select

from events.entries.settings import StoreCreated
from migrations import REVISIONS
from persistence.journal.unit_of_work import UnitOfWork, timestamp
from persistence.journal.view import View
from persistence.sql import tables
from persistence.sql.database import Database, StoreError
from persistence.sql.schema import CURRENT_FORMAT, migrate, stored_format, table_names
from products.core.errors import RefusedError
from products.reference.catalogue import Reference


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database

    @classmethod
    def create(cls, location: str | Path, base_currency: str, user: str) -> "Store":
        Reference().currency(base_currency)
        database = Database(location)
        try:
            prepare_empty(database)
            with database.transaction() as connection:
                refuse_if_used(database, connection)
                migrate(connection)
                work = UnitOfWork(connection, user)
                work.record(StoreCreated(base_currency=base_currency))
                work.flush()
        except BaseException:
            database.close()
            raise
        return cls(database)

    @classmethod
    def open(cls, location: str | Path) -> "Store":
        database = Database(location)
        try:
            _require_current(database, format_of(database))
        except BaseException:
            database.close()
            raise
        return cls(database)

    @contextmanager
    def reading(self, known_at: int | datetime | None = None) -> Iterator[View]:
        with self.database.connected() as connection:
            journal, view = tables.journal, View(connection, 0)
            latest = select(journal.c.sequence).order_by(journal.c.sequence.desc())
            head = view.value(latest) or 0
            if isinstance(known_at, datetime):
                sequence = view.value(latest.where(journal.c.recorded_at <= timestamp(known_at)))
                if sequence is None:
                    raise RefusedError(
                        f"--known-at: the store did not exist at {known_at.astimezone(UTC)}. Give a later time."
                    )
                known_at = min(int(sequence), int(head))
            if known_at is not None and not 1 <= known_at <= head:
                raise RefusedError(f"--known-at: there is no entry {known_at}. The journal runs from 1 to {head}.")
            yield View(connection, known_at or head)

    @contextmanager
    def writing(self, user: str, commit: bool = True) -> Iterator[UnitOfWork]:
        """Everything is written, or nothing is."""
        with self.database.transaction(commit) as connection:
            # Another release may have upgraded the store since it was opened.
            _require_current(
                self.database, connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
            )
            work = UnitOfWork(connection, user)
            yield work
            if work.known_at > work.began_at:
                work.pin_definitions()
                work.flush()

    def close(self) -> None:
        self.database.close()


def format_of(database: Database) -> str:
    if not database.path or os.path.isfile(database.path):  # noqa: PTH113 (Path.is_file raises if it may not look)
        with database.connected() as connection:
            if found := stored_format(connection):
                return found
    raise RefusedError(f"{database}: there is no store here. Make one with 'swapbook init', or name another with --db.")


def refuse_if_newer(database: Database, found: str | None) -> None:
    if found not in REVISIONS:
        raise StoreError(f"{database}: has format {found}, from a newer Swapbook. Install that release or a later one.")


def _require_current(database: Database, found: str | None) -> None:
    refuse_if_newer(database, found)
    if found != CURRENT_FORMAT:
        raise StoreError(f"{database}: has the older format {found}. Run 'swapbook upgrade'.")


def prepare_empty(database: Database) -> None:
    if database.path is None:
        return
    if not os.path.isdir(database.path.parent) or os.path.isdir(database.path):  # noqa: PTH112
        raise RefusedError(f"{database}: cannot be created. Give a file name in a folder that exists.")
    with database.connected() as connection:
        refuse_if_used(database, connection)
        # A mark with its deltas is a few hundred bytes, and SQLite is fastest with many rows to a page.
        connection.exec_driver_sql("PRAGMA page_size = 16384")
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")


def refuse_if_used(database: Database, connection: Connection) -> None:
    if stored_format(connection):
        raise RefusedError(f"{database}: already holds a store. Use it, or name another with --db.")
    names = table_names(connection)
    if names if database.path else names & {"alembic_version", *tables.metadata.tables}:
        raise RefusedError(f"{database}: holds another program's tables. Name an empty database with --db.")
