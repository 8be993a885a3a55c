"""Answers that take long, worked out in the background and kept by the journal entry that they are good for."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

from persistence.sql.database import StoreError
from persistence.store import Store
from products.core.errors import RefusedError
from swapbook.api.store import Swapbook
from swapbook.web.failures import Failure, HttpError

T = TypeVar("T")
Work = Callable[[Swapbook, int], T]  # is given the entry to see the store at
MOST_UNFINISHED, MOST_KEPT = 30, 200
SECONDS_UNTIL_ABANDONED = 30


class _AbandonedError(Exception):
    """Nobody is waiting for the work any more, and others are waiting for its turn."""


@dataclass
class _Run:
    known_at: int
    work: Work[Any]
    progress: str = "Waiting its turn"
    has_begun: bool = False
    awaited_until: float = field(default_factory=time.monotonic)
    finished: threading.Event = field(default_factory=threading.Event)
    value: Any = None
    error: Exception | None = None
    rows: int = 0


@dataclass(frozen=True)
class Answer(Generic[T]):
    value: T | None  # None until there has been one
    known_at: int
    is_current: bool
    progress: str = ""
    refusal: Failure | None = None


class Shelf:
    """`most_rows` bounds its memory: the answers that were asked for longest ago go first."""

    def __init__(self, store: Store, at_once: int, most_rows: int, rows_of: Callable[[Any], int]) -> None:
        self._store, self._most_rows, self._rows_of = store, most_rows, rows_of
        self._lock, self._turns = threading.Lock(), threading.Semaphore(at_once)
        self._running, self._kept = dict[Hashable, _Run](), dict[Hashable, _Run]()

    def ask(self, key: Hashable, known_at: int, work: Work[T]) -> Callable[[float], Answer[T]]:
        """Starts the work if need be. Call the result with the `time.monotonic` until which to wait for it.

        An answer from a later entry will do, so a question about a fixed moment must have that moment in its key.
        """
        with self._lock:
            if kept := self._kept.pop(key, None):
                self._kept[key] = kept
            run = kept if kept and kept.known_at >= known_at else self._started(key, known_at, work)

        def answer(deadline: float) -> Answer[T]:
            run.awaited_until = max(run.awaited_until, deadline)
            if not run.finished.wait(max(deadline - time.monotonic(), 0)):
                return Answer(kept.value if kept else None, kept.known_at if kept else known_at, False, run.progress)
            if run.known_at < known_at or isinstance(run.error, _AbandonedError):
                return self.ask(key, known_at, work)(deadline)
            if run.error:
                raise self._failure(key, run.error)
            return Answer(run.value, run.known_at, True)

        return answer

    def _failure(self, key: Hashable, error: Exception) -> Exception:
        if isinstance(error, RefusedError) and not isinstance(error, StoreError):
            return type(error)(*error.problems)
        # A refusal is an answer. Anything else may pass, so it is shown once and then tried again.
        with self._lock:
            self._kept.pop(key, None)
        return error

    def _started(self, key: Hashable, known_at: int, work: Work[Any]) -> _Run:
        if run := self._running.get(key):
            if not run.has_begun:
                run.known_at = max(run.known_at, known_at)
            return run
        if len(self._running) >= MOST_UNFINISHED:
            raise HttpError(429, f"{MOST_UNFINISHED} reports are being worked out already. Try again shortly.")
        run = self._running[key] = _Run(known_at, work)
        # It only reads, so a server that is stopping need not wait for it.
        threading.Thread(target=self._carry_out, args=(key, run), name="report", daemon=True).start()
        return run

    def _step(self, run: _Run, progress: str) -> None:
        run.progress = progress
        if time.monotonic() > run.awaited_until + SECONDS_UNTIL_ABANDONED:
            with self._lock:
                if not all(other.has_begun for other in self._running.values()):
                    raise _AbandonedError

    def _carry_out(self, key: Hashable, run: _Run) -> None:
        with self._turns:
            with self._lock:
                run.has_begun = True
            try:
                self._step(run, "")
                run.value = run.work(Swapbook(self._store, "web", partial(self._step, run)), run.known_at)
                run.rows = self._rows_of(run.value)
            except Exception as error:
                if not isinstance(error, RefusedError | _AbandonedError):
                    logging.getLogger("swapbook").exception("working out %r failed", key)
                run.error = error.with_traceback(None)
        with self._lock:
            del self._running[key]
            if not isinstance(run.error, _AbandonedError):
                self._keep(key, run)
        run.finished.set()

    def _keep(self, key: Hashable, run: _Run) -> None:
        self._kept.pop(key, None)
        while len(self._kept) >= MOST_KEPT or (self._kept and self._rows_kept() + run.rows > self._most_rows):
            del self._kept[next(iter(self._kept))]
        self._kept[key] = run

    def _rows_kept(self) -> int:
        return sum(run.rows for run in self._kept.values())
