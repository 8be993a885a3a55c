"""Answers that take long, worked out in the background and kept by the journal entry that they are good for.

Rows are only ever added to the store, so that entry's sequence says exactly how old an answer is.
"""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from products.core.errors import RefusedError
from reporting.report import Report
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.flow_sheet import FlowSheet
from swapbook.api.internal.server import SERVER_USER, ServerApi
from swapbook.api.internal.values import StoreError
from swapbook.web.background.runner import AbandonedError, Task, TaskRunner
from swapbook.web.background.subprocesses import run_in_subprocess
from swapbook.web.responses.failures import Failure

T = TypeVar("T")
MOST_UNFINISHED = 30
MOST_KEPT = 200
MOST_ROWS_KEPT = 500_000  # by each cache
SECONDS_UNTIL_ABANDONED = 30
SECONDS_BETWEEN_RELOADS = 2  # at most, of a page that somebody is still looking at
_SECONDS_TO_START_A_SUBPROCESS = 0.3  # at least, so a page that has less time does not wait for one
_BYTES_OF_A_ROW = 500
_FLOWS_IN_A_ROW = 25


@dataclass(frozen=True)
class Answer(Generic[T]):
    """The best that can be shown now."""

    value: T | None  # None until there has been one
    known_at: int  # the journal entry that the value is good for
    is_current: bool  # otherwise a newer one is being worked out
    progress: str = ""
    refusal: Failure | None = None


Work = Callable[[ServerApi, int], T]  # is given the entry to see the store at
Launch = Callable[[Work[Any], ServerApi, int], Any]  # does work in a subprocess
Promise = Callable[[float], Answer[T]]  # is given the `time.monotonic` until which to wait


class _ReportTask(Task):
    """Working out one answer. Once it has finished, it is what the cache keeps."""

    def __init__(
        self,
        key: Hashable,
        known_at: int,
        work: Work[Any],
        rows_of: Callable[[object], int],
        keep: Callable[["_ReportTask"], None],
    ) -> None:
        super().__init__(key, SERVER_USER)
        self.progress = "Waiting its turn"
        self.wanted_at = known_at  # the latest entry that anyone has asked for it at
        self.known_at = known_at  # the one that it is worked out at
        self.awaited_until = time.monotonic()
        self.value: Any = None
        self.rows = 0
        self._work = work
        self._rows_of = rows_of
        self._keep = keep

    def run(self, api: ServerApi) -> None:
        self.known_at = self.wanted_at
        self.value = self._work(api, self.known_at)
        self.rows = self._rows_of(self.value)

    def is_wanted(self) -> bool:
        return time.monotonic() <= self.awaited_until + SECONDS_UNTIL_ABANDONED

    def is_awaited(self) -> bool:
        return time.monotonic() <= self.awaited_until + SECONDS_BETWEEN_RELOADS

    def conclude(self) -> None:
        del self._work  # it may hold a whole request, which is far more than the answer does
        if not isinstance(self.error, AbandonedError):
            self._keep(self)


def _size_in_rows(value: object) -> int:
    """Its memory, in rows of a report."""
    match value:
        case Report():
            return len(value.rows)
        case CloseSheet():
            return len(value.trade_ids)
        case FlowSheet():
            return sum(len(flows.pay) for flows in value.by_currency.values()) // _FLOWS_IN_A_ROW
        case bytes():
            return len(value) // _BYTES_OF_A_ROW
        case tuple():
            return sum(_size_in_rows(part) for part in value)
    return 0


class ReportCache:
    """Answers by key. `most_rows` bounds its memory: those that were asked for longest ago go first."""

    def __init__(
        self,
        api: ServerApi,
        at_once: int,
        most_rows: int = MOST_ROWS_KEPT,
        rows_of: Callable[[object], int] = _size_in_rows,
        launch: Launch = run_in_subprocess,
    ) -> None:
        self._runner = TaskRunner[_ReportTask](api, "reports", at_once, MOST_UNFINISHED)
        self._launch = launch
        self._most_rows = most_rows
        self._rows_of = rows_of
        self._lock = threading.Lock()
        self._kept: dict[Hashable, _ReportTask] = {}  # the least recently used first

    def ask(self, key: Hashable, known_at: int, work: Work[T], *, in_subprocess: bool = False) -> Promise[T]:
        """Starts the work if need be.

        An answer from a later entry will do, so a question about a fixed moment must have that moment in its key.
        """
        with self._lock:
            kept = self._kept.pop(key, None)
            if kept:
                self._kept[key] = kept
            if kept and kept.known_at >= known_at:
                task = kept
            else:
                run = partial(self._launch, work) if in_subprocess else work
                task = self._runner.start(_ReportTask(key, known_at, run, self._rows_of, self._keep))
                task.wanted_at = max(task.wanted_at, known_at)

        def answer_by(deadline: float) -> Answer[T]:
            task.awaited_until = max(task.awaited_until, deadline)
            seconds = max(deadline - time.monotonic(), 0)
            is_hopeless = in_subprocess and seconds < _SECONDS_TO_START_A_SUBPROCESS
            if not task.finished.wait(0 if is_hopeless else seconds):
                if kept:
                    return Answer(kept.value, kept.known_at, is_current=False, progress=task.progress)
                return Answer(None, known_at, is_current=False, progress=task.progress)
            if task.known_at < known_at or isinstance(task.error, AbandonedError):
                return self.ask(key, known_at, work, in_subprocess=in_subprocess)(deadline)
            if task.error:
                raise self._to_raise(key, task.error)
            return Answer(task.value, task.known_at, is_current=True)

        return answer_by

    def current(self, key: Hashable, known_at: int) -> Any:
        """The answer if it is kept and is good for that entry, or else None. It starts no work."""
        with self._lock:
            kept = self._kept.get(key)
        return kept.value if kept and kept.known_at >= known_at else None

    def _to_raise(self, key: Hashable, error: Exception) -> Exception:
        """A refusal is an answer, and is kept. Anything else may pass, so it is shown once and then tried again."""
        if isinstance(error, RefusedError) and not isinstance(error, StoreError):
            return type(error)(*error.problems)
        with self._lock:
            self._kept.pop(key, None)
        return error

    def _keep(self, task: _ReportTask) -> None:
        with self._lock:
            self._kept.pop(task.key, None)
            while self._kept and not self._has_room_for(task):
                del self._kept[next(iter(self._kept))]
            self._kept[task.key] = task

    def _has_room_for(self, task: _ReportTask) -> bool:
        rows = sum(kept.rows for kept in self._kept.values())
        return len(self._kept) < MOST_KEPT and rows + task.rows <= self._most_rows
