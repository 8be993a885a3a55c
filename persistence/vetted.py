"""A store whose writers must pass a check once their wait for the lock is over."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from persistence.sql.database import Database
from persistence.store import Store


class _WithWriteCheck(Database):
    """The same database, with a check at the start of each write transaction."""

    def __init__(self, database: Database, check: Callable[[], object]) -> None:
        vars(self).update(vars(database))  # shares its engine, and so opens none
        self._check = check

    @contextmanager
    def transaction(self, commit: bool = True) -> Iterator[Connection]:
        with super().transaction(commit) as connection:
            self._check()
            yield connection


def vetted(store: Store, check: Callable[[], object]) -> Store:
    """`check` raises to refuse. It runs under the write lock, so what it reads holds until the commit."""
    return Store(_WithWriteCheck(store.database, check))
