"""Several units of work that commit as one."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection

from persistence.sql.database import Database
from persistence.store import Store


class _WithinTransaction(Database):
    """The same database, seen from within one open transaction. Each of its own transactions is a savepoint."""

    def __init__(self, database: Database, connection: Connection) -> None:
        vars(self).update(vars(database))  # shares its engine, and so opens none
        self._connection = connection

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        yield self._connection

    @contextmanager
    def transaction(self, commit: bool = True) -> Iterator[Connection]:
        run = self._connection.exec_driver_sql
        run("SAVEPOINT part")
        try:
            yield self._connection
        except BaseException:
            # If this fails, so does the outer transaction, and the first error says why.
            with suppress(Exception):
                run("ROLLBACK TO part")
            raise
        run("RELEASE part" if commit else "ROLLBACK TO part")


@contextmanager
def joined(store: Store) -> Iterator[Store]:
    """The same store, holding the write lock. Others see nothing of what is written through it until the end."""
    with store.database.transaction() as connection:
        yield Store(_WithinTransaction(store.database, connection))
