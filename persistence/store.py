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
    """A database that holds a journal. All reading is through a `View`, and all writing through a `UnitOfWork`."""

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
        """The store as it is now, or as it was at a sequence or a time. It takes no lock."""
        with self.database.connected() as connection:
            yield View(connection, _sequence_at(connection, known_at))

    @contextmanager
    def writing(self, user: str, commit: bool = True) -> Iterator[UnitOfWork]:
        """One transaction: everything is written, or nothing is. Without `commit` it is a dry run."""
        with self.database.transaction(commit) as connection:
            # Another release may have upgraded the store since it was opened.
            revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
            _require_current(self.database, revision)
            work = UnitOfWork(connection, user)
            yield work
            if work.known_at > work.began_at:
                work.pin_definitions()
                work.flush()

    def close(self) -> None:
        self.database.close()


def _sequence_at(connection: Connection, known_at: int | datetime | None) -> int:
    journal = tables.journal
    view = View(connection, 0)
    latest = select(journal.c.sequence).order_by(journal.c.sequence.desc())
    head = int(view.value(latest) or 0)
    if known_at is None:
        return head
    if isinstance(known_at, datetime):
        sequence = view.value(latest.where(journal.c.recorded_at <= timestamp(known_at)))
        if sequence is None:
            message = f"the store did not exist at {known_at.astimezone(UTC)}. Give a later time."
            raise RefusedError(message, field="known_at")
        return min(int(sequence), head)
    if not 1 <= known_at <= head:
        raise RefusedError(f"there is no entry {known_at}. The journal runs from 1 to {head}.", field="known_at")
    return known_at


def format_of(database: Database) -> str:
    """The store's Alembic revision. Refuses a database that holds no store, and never creates a file."""
    if not database.path or os.path.isfile(database.path):  # noqa: PTH113 (Path.is_file raises if it may not look)
        with database.connected() as connection:
            if revision := stored_format(connection):
                return revision
    raise RefusedError(f"{database}: there is no store here. Make one with `init()`, or name another with `db`.")


def refuse_if_newer(database: Database, revision: str | None) -> None:
    if revision not in REVISIONS:
        remedy = "Install that release or a later one."
        raise StoreError(f"{database}: has format {revision}, from a newer Swapbook. {remedy}")


def _require_current(database: Database, revision: str | None) -> None:
    refuse_if_newer(database, revision)
    if revision != CURRENT_FORMAT:
        raise StoreError(f"{database}: has the older format {revision}. Run `upgrade()`.")


def prepare_empty(database: Database) -> None:
    """Gives a new SQLite file the settings that cannot be changed once it has tables."""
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
        raise RefusedError(f"{database}: already holds a store. Use it, or name another with `db`.")
    names = table_names(connection)
    # A file must be empty. A PostgreSQL schema may be shared, so long as no name is taken.
    in_the_way = names if database.path else names & {"alembic_version", *tables.metadata.tables}
    if in_the_way:
        raise RefusedError(f"{database}: holds another program's tables. Name an empty database with `db`.")
