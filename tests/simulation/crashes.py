"""Crashes at commit boundaries. The process's part is played by an exception that nothing catches."""

from contextlib import contextmanager


class Crash(BaseException):
    pass


class Crashes:
    """Wraps a store's transactions. When armed, the commit after `survives` others crashes, before or after it."""

    def __init__(self, store):
        self._transaction = store._store.database.transaction
        store._store.database.transaction = self._crashing
        self.when, self.survives = None, 0

    def arm(self, when, survives=0):
        self.when, self.survives = when, survives

    @contextmanager
    def _crashing(self, *arguments, **keywords):
        when = None if self.survives else self.when
        self.survives = max(self.survives - 1, 0)
        with self._transaction(*arguments, **keywords) as connection:
            yield connection
            if when == "before":
                raise Crash
        if when == "after":
            raise Crash
