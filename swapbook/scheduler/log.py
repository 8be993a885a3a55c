"""What the scheduler keeps in the store: its runs, its standing problems, and how far it has got."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Final, Literal, NamedTuple

from events.entries.service import (
    SchedulerFailure,
    SchedulerFailureRecord,
    SchedulerProgress,
    SchedulerProgressRecord,
    SchedulerRan,
    SchedulerRecord,
    SchedulerRun,
    SchedulerRunRecord,
)
from persistence.journal.unit_of_work import UnitOfWork, timestamp
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record, stored_records
from products.core.remedies import for_command_line
from reporting.report import Column, Report, columns

_RUNS: Final = "schedule_runs"
_STATE: Final = "schedule_state"
_PROBLEMS: Final = "schedule_problems"
_LONGEST_MESSAGE = 2000


class Failure(NamedTuple):
    """Something that keeps the scheduler from its work. It stands until it is cleared."""

    task: str  # inbox, data, retry, close, sweep, reports, on_failure, scheduler or store
    subject: str  # a file or folder, or for data an alert or a close; empty if the problem is the whole store's
    message: str
    is_error: bool = False  # met while working, so it cannot be seen by looking

    @property
    def key(self) -> str:
        """The name of its record. A later failure of the same key replaces it."""
        kind = f"{self.task} error" if self.is_error else self.task
        return f"{kind} {self.subject}".strip()

    def __str__(self) -> str:
        return f"{self.task}: {self.message}"


def _storable(text: str) -> str:
    """File names need not be Unicode, and a refusal may run to many lines."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "")[:_LONGEST_MESSAGE]


def failure(task: str, subject: object, message: str, is_error: bool = False) -> Failure:
    """A failure as it is stored and sent to operators, who mend it on the command line. So its remedy is a command."""
    return Failure(task, _storable(str(subject)), _storable(for_command_line(message)), is_error)


def stored_progress(view: View, name: str) -> SchedulerProgress | None:
    """How far a task has got, if it has begun."""
    progress: SchedulerProgress | None = stored_record(view, _STATE, _storable(name))
    return progress


def stored_failures(view: View) -> list[Failure]:
    """Those that stand."""
    return [Failure(**body) for body in stored_records(view, _PROBLEMS).values()]


class RunLog:
    """Writes the scheduler's events. Each method gives the line to log."""

    def __init__(self, work: UnitOfWork, now: dt.datetime) -> None:
        self._work = work
        self._now = now

    def done(self, task: str, message: str, progress: Mapping[str, SchedulerProgress] | None = None) -> str:
        records = [
            SchedulerProgressRecord(topic=_STATE, name=_storable(name), body=body)
            for name, body in (progress or {}).items()
        ]
        return self._record(task, "done", for_command_line(message), records)

    def failed(self, failed: Failure) -> str:
        body = SchedulerFailure(
            task=failed.task, subject=failed.subject, message=failed.message, is_error=failed.is_error
        )
        record = SchedulerFailureRecord(topic=_PROBLEMS, name=failed.key, body=body)
        return self._record(failed.task, "failed", failed.message, [record])

    def cleared(self, failed: Failure) -> str:
        record = SchedulerFailureRecord(topic=_PROBLEMS, name=failed.key, body=None)
        return self._record(failed.task, "cleared", failed.message, [record])

    def _record(
        self, task: str, result: Literal["done", "failed", "cleared"], message: str, records: Sequence[SchedulerRecord]
    ) -> str:
        run = SchedulerRun(time=timestamp(self._now), task=task, result=result, message=_storable(message))
        line = SchedulerRunRecord(topic=_RUNS, name=str(self._work.known_at + 1), body=run)
        summary = f"{task} {result}: {run['message']}"
        self._work.record(SchedulerRan(summary=summary, records=[line, *records]))
        return summary


def runs_report(view: View, last: int | None) -> Report:
    """The scheduler's log, oldest first; or only its `last` lines."""
    names = ("time", "task", "result", "message")
    rows = [(int(sequence), *(run[name] for name in names)) for sequence, run in stored_records(view, _RUNS).items()]
    layout = [Column("sequence", "integer"), *columns("text", " ".join(names))]
    return Report("Scheduler runs", layout, rows[-last:] if last else rows)
