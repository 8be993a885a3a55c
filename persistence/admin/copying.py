"""Backing up and upgrading a store."""

import os
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, column, delete, table

from persistence.admin.partial_files import locked_partial_for, name_without_overwriting
from persistence.admin.verification import verify
from persistence.operating_state import SUBSCRIPTIONS, OperatingState, put_row
from persistence.sql import tables
from persistence.sql.bulk import insert_rows
from persistence.sql.database import Database, StoreError, stream_rows
from persistence.sql.schema import CURRENT_FORMAT, migrate, table_names
from persistence.store import format_of, prepare_empty, refuse_if_newer, refuse_if_used
from products.core.errors import RefusedError

_ROWS_AT_ONCE = 500  # a part of the archive is large


@dataclass(frozen=True, kw_only=True)
class UpgradeResult:
    """What an upgrade did to a store."""

    old_format: str
    new_format: str
    backup: Path | None  # None if there was nothing to do
    corrections: tuple[str, ...] = ()  # a line for each corrected rule that may bear on the store


def refuse_if_damaged(source: Database, checkpoint: str | None = None) -> None:
    """A copy of a damaged store would be trusted, and might take the place of the last good one."""
    if findings := verify(source, checkpoint=checkpoint).findings:
        raise RefusedError(
            f"{source}: is damaged, and was not copied. {findings[0].table}: {findings[0].message} Keep your earlier "
            "backups, and see `audit_verify()`. To copy it as it is, give `unchecked=True`."
        )


def back_up(source: Database, location: str | Path, *, even_if_damaged: bool = False) -> None:
    """The copy is itself a store: a SQLite file, or an empty PostgreSQL database. Writers need not stop."""
    revision = format_of(source)
    target = Database(location)
    try:
        if target.path is None:
            _copy(source, target, revision)
        else:
            _copy_to_file(source, target.path, revision, even_if_damaged)
    except OSError as error:
        raise RefusedError(f"{target}: cannot be written ({error.strerror}). Check the folder.") from None
    finally:
        target.close()


def _copy_to_file(source: Database, path: Path, revision: str, even_if_damaged: bool) -> None:
    """The file appears whole or not at all."""
    if path.exists():
        raise RefusedError(f"{path}: exists already. Name a new file.")
    if not path.parent.is_dir():
        raise RefusedError(f"{path}: is in no folder. Name a new file.")
    if Path(f"{path}-wal").exists():
        raise RefusedError(f"{path}-wal: is left from another store, and would damage the copy. Move it away.")
    with locked_partial_for(path) as partial:
        with closing(Database(partial)) as target:
            if source.path:
                _copy_between_files(source, target, path, even_if_damaged)
            else:
                _copy(source, target, revision)
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        try:
            name_without_overwriting(partial, path)
        except FileExistsError:
            raise RefusedError(f"{path}: was made by another while this backup ran. Name a new file.") from None
    sync_folder(path.parent)


def _copy_between_files(source: Database, target: Database, final_path: Path, even_if_damaged: bool) -> None:
    assert target.path
    cursors = None
    try:
        cursors = _webhook_cursors(source)
        with source.connected() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(target.path.absolute()),))
    except RefusedError as error:
        if not (even_if_damaged and "malformed" in str(error)):
            raise error.at(f"copying to {final_path}") from None
        _copy_pages(source, target)
        with suppress(StoreError), target.connected() as connection:  # the bad page may be one of the cursors' own
            _keep_only(connection, cursors)
    else:
        with target.connected() as connection:
            _keep_only(connection, cursors)
    with target.connected() as connection:
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")


def _copy_pages(source: Database, target: Database) -> None:
    """Without reading a row, so that a page which makes no sense is copied too."""
    with source.connected() as reader, target.connected() as writer:
        driver: Any = reader.connection.driver_connection
        driver.backup(writer.connection.driver_connection)


def sync_folder(folder: Path) -> None:
    """So that the new name survives a power cut. Windows can open no folder."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _copy(source: Database, target: Database, revision: str) -> None:
    """Table by table, which works between any two databases."""
    prepare_empty(target)
    cursors = _webhook_cursors(source)
    with source.snapshot() as reader, target.transaction() as writer:
        refuse_if_used(target, writer)
        other_programs = table_names(writer)
        migrate(writer, revision)
        for name in sorted(table_names(writer) - other_programs - {"alembic_version"}):
            _copy_table(reader, writer, name)
        _keep_only(writer, cursors)


def _webhook_cursors(source: Database) -> dict[str, Any] | None:
    """Read before the journal is, so that none is ahead of the copy. None in a format that has no operating state."""
    with source.connected() as connection:
        if tables.operating_state.name not in table_names(connection):
            return None
    with closing(OperatingState(source)) as state:
        return state.backed_up(SUBSCRIPTIONS) | state.bodies(SUBSCRIPTIONS)


def _keep_only(writer: Connection, cursors: dict[str, Any] | None) -> None:
    """A copy has no jobs, so serving it closes no day unasked."""
    if cursors is None:
        return
    writer.execute(delete(tables.operating_state))
    for name, body in cursors.items():
        put_row(writer, SUBSCRIPTIONS, name, body)


def _copy_table(reader: Connection, writer: Connection, name: str) -> None:
    names = list(writer.exec_driver_sql(f"SELECT * FROM {name} LIMIT 0").keys())
    quoted = ", ".join(f'"{field}"' for field in names)
    for rows in stream_rows(reader, f"SELECT {quoted} FROM {name} ORDER BY 1", _ROWS_AT_ONCE):
        insert_rows(writer, table(name, *map(column, names)), rows)


def upgrade(location: str | Path, backup: Path | None = None) -> UpgradeResult:
    """Brings a store to the current format, after copying it to `backup` or to a dated file beside it."""
    database = Database(location)
    try:
        revision = format_of(database)
        refuse_if_newer(database, revision)
        if revision == CURRENT_FORMAT:
            return UpgradeResult(old_format=revision, new_format=revision, backup=None)
        original = database.path or Path(database.url.database or "swapbook")
        dated_name = f"{original.stem}.format-{revision}.{datetime.now(UTC):%Y%m%dT%H%M%SZ}.db"
        backup = backup or original.with_name(dated_name)
        # Under the write lock, so that the backup holds every entry that is migrated.
        with database.transaction() as connection:
            back_up(database, backup)
            migrate(connection)
        return UpgradeResult(old_format=revision, new_format=CURRENT_FORMAT, backup=backup)
    finally:
        database.close()
