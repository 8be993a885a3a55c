"""Connections and transactions, made to behave alike on SQLite and PostgreSQL."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from persistence.sql.checkpoints import checkpoint_if_due, durability_pragmas
from persistence.sql.turns import begin_in_turn
from products.core.errors import RefusedError

LOCK_WAIT_SECONDS = 600
_POSTGRES_LOCK_CLASS = 0x53574150  # "SWAP", so that the write lock is no other program's
_POSTGRES_CONNECTIONS_KEPT = 10  # at most, once opened. A page may use two, and opening one takes tens of milliseconds
_ROWS_IN_ONE_FETCH = 20_000
# SQLite's cache fills with all that a connection reads, so it is large only while it holds a transaction's new pages.
_READER_CACHE_KB = 8_000
_WRITER_CACHE_KB = 200_000
# Without these, a server that has gone silent is waited for almost without end.
_POSTGRES_DEFAULTS = {"connect_timeout": 10, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 6}
_POSTGRES_SESSION = (
    f"SET datestyle = ISO; SET extra_float_digits = 3; SET lock_timeout = '{LOCK_WAIT_SECONDS}s'; "
    # So that a writer whose machine has vanished gives up the lock.
    "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 6; "
    "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
)
_UNREADABLE_URL = (
    "the URL cannot be read. Write it like postgresql://user@host:5432/name, with any @ in a name or password as %40."
)
# By a pattern in the driver's message.
_REMEDIES = {
    "not a database|malformed": "It is not a store, or is damaged. Check `db`, or restore a backup.",
    "permission denied for": "Have its owner grant your role that right. An upgrade grants none on the tables it adds.",
    "read-?only|unable to open|permission denied": "Check that you may write to it, and to the folder of a file.",
    "is full|disk I/O|no space left": "Check the disk and its free space, and run it again.",
    "is locked|lock timeout": "Another writer has held it for too long. Run it again when that has finished.",
    "connection|resolve host": "Check the server, the URL and the password, and run it again.",
}
_cursor_numbers = count()


class StoreError(RefusedError):
    """The database failed: it is out of reach, out of space, busy or damaged."""

    code = "unavailable"


class Database:
    """A SQLite file or a PostgreSQL schema, and a pool of connections to it. `path` is None for PostgreSQL."""

    def __init__(self, location: str | Path) -> None:
        self.url = _url(str(location))
        self.path = Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        self._driver_error: type[Exception] = sqlite3.Error
        self.engine = self._sqlite_engine() if self.path else self._postgres_engine()

    def __str__(self) -> str:
        """Its path or URL, without any password."""
        secrets = [name for name in self.url.query if "password" in name.lower() or "secret" in name.lower()]
        return str(self.path or self.url.set(drivername="postgresql").difference_update_query(secrets))

    def _sqlite_engine(self) -> Engine:
        engine = create_engine(
            self.url, isolation_level="AUTOCOMMIT", max_overflow=-1, connect_args={"timeout": LOCK_WAIT_SECONDS}
        )

        @event.listens_for(engine, "connect")
        def configure(connection: Any, record: object) -> None:
            connection.executescript(f"{durability_pragmas()}; PRAGMA cache_size = -{_READER_CACHE_KB}")

        return engine

    def _postgres_engine(self) -> Engine:
        try:
            import psycopg
            from psycopg.types.string import TextLoader
        except ImportError:
            raise RefusedError("PostgreSQL needs its driver. Install the 'swapbook[postgres]' extra.") from None
        self._driver_error = psycopg.Error
        defaults = {name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in self.url.query}
        try:
            engine = create_engine(
                self.url,
                isolation_level="AUTOCOMMIT",
                pool_size=_POSTGRES_CONNECTIONS_KEPT,
                pool_pre_ping=True,
                use_native_hstore=False,
                max_overflow=-1,
                connect_args={**defaults, "client_encoding": "utf8"},
            )
        except (ArgumentError, ValueError):
            raise RefusedError(_UNREADABLE_URL, field="db") from None

        from persistence.sql.silence import watch_for_silence

        watch_for_silence(engine)

        @event.listens_for(engine, "connect")
        def configure(connection: Any, record: object) -> None:
            for kind in ("date", "json"):
                connection.adapters.register_loader(kind, TextLoader)
            connection.prepare_threshold = None  # a plan made for a small table outlives a large booking
            connection.execute(_POSTGRES_SESSION)
            # Every query here is written for an index. Just after a large booking or close, the planner has no
            # statistics for the new rows, and would scan or sort whole tables.
            plans = ("jit", "enable_seqscan", "enable_bitmapscan", "enable_hashjoin", "enable_mergejoin", "enable_sort")
            connection.execute("; ".join(f"SET {plan} = off" for plan in plans))
            # Its parallel workers saved little or nothing on two cores, and took the processor from the server's pages.
            connection.execute("SET max_parallel_workers_per_gather = 0")
            connection.commit()

        return engine

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        """A connection in no transaction. A failure of the database becomes a `StoreError` with a remedy."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (DBAPIError, self._driver_error) as error:
            cause = cause_of(error)
            remedies = (remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, cause, re.IGNORECASE))
            remedy = next(remedies, "Mend that, and run it again.")
            raise StoreError(f"{self}: {cause}. Nothing was written. {remedy}") from error

    @contextmanager
    def transaction(self, commit: bool = True) -> Iterator[Connection]:
        """A connection that holds the write lock. There is one writer at a time, so that commits are in sequence.

        Writers have it in order of arrival. PostgreSQL keeps that order itself.
        """
        with self.connected() as connection:
            try:
                if self.path:
                    begin_in_turn(connection, self.path, LOCK_WAIT_SECONDS)
                    connection.exec_driver_sql(f"PRAGMA cache_size = -{_WRITER_CACHE_KB}")
                else:
                    connection.exec_driver_sql("BEGIN ISOLATION LEVEL READ COMMITTED")
                    lock = f"{_POSTGRES_LOCK_CLASS}, hashtext(current_schema())"
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({lock})")
                yield connection
                self._finish(connection, "COMMIT" if commit else "ROLLBACK")
                if self.path:
                    connection.exec_driver_sql(f"PRAGMA cache_size = -{_READER_CACHE_KB}")
            except BaseException:
                # The failure may have ended the transaction or the connection already; closing it ends both.
                with suppress(Exception):
                    connection.invalidate()
                raise
        if self.path:
            checkpoint_if_due(self.path)

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Sees whole tables as they were at one moment, and holds up no writer."""
        with self.connected() as connection:
            connection.exec_driver_sql("BEGIN" if self.path else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
            try:
                yield connection
            finally:
                connection.invalidate()

    def _finish(self, connection: Connection, verb: str) -> None:
        try:
            connection.exec_driver_sql(verb)
        except DBAPIError as error:
            if not error.connection_invalidated:
                raise
            raise StoreError(
                f"{self}: the connection was lost while committing, so either all of this was written or none of it. "
                "See `audit_log()` before you run it again."
            ) from error

    def close(self) -> None:
        self.engine.dispose()


def stream_rows(connection: Connection, query: str, most: int = _ROWS_IN_ONE_FETCH) -> Iterator[list[tuple[Any, ...]]]:
    """A query's rows, at `most` so many at a time. The connection must be in a transaction."""
    cursor: Any = connection.connection.cursor()
    try:
        if connection.dialect.name == "sqlite":
            cursor.execute(query)
            while rows := cursor.fetchmany(most):
                yield rows
        else:
            name = f"stream_{next(_cursor_numbers)}"
            cursor.execute(f"DECLARE {name} CURSOR FOR {query}")
            while rows := cursor.execute(f"FETCH {most} FROM {name}").fetchall():
                yield rows
    finally:
        with suppress(Exception):
            cursor.close()


def _url(location: str) -> URL:
    """Reads a file's path, or a URL of either database."""
    if "://" not in location:
        # A mistyped URL must not be shown as the name of a missing file, password and all.
        if re.search(r"^postgres(ql)?:|\bpassword\s*=", location, re.IGNORECASE):
            raise RefusedError(_UNREADABLE_URL, field="db")
        if location == ":memory:" or "\0" in location:
            raise RefusedError("a store must be kept in a file. Give its path.", field="db")
        return URL.create("sqlite", database=str(Path(location).expanduser()))
    try:
        url = make_url(location)
    except (ArgumentError, ValueError):
        raise RefusedError(_UNREADABLE_URL, field="db") from None
    if url.password and "@" in f"{url.host}{url.database}{url.query}":
        raise RefusedError(_UNREADABLE_URL, field="db")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database:
        return URL.create("sqlite", database=url.database)
    raise RefusedError(f"{url.drivername} is not supported. Give a file path or a postgresql:// URL.", field="db")


def cause_of(error: Exception) -> str:
    """The first line of the driver's own message."""
    lines = str(getattr(error, "orig", error)).strip().splitlines()
    return (lines[0] if lines else type(error).__name__).rstrip(".")
