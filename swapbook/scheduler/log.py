"""What the scheduler keeps in the store: its runs, its standing problems, and how far it has got."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any, Final, Literal, NamedTuple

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
from reporting.report import Column, Report, columns

_RUNS: Final = "schedule_runs"
_STATE: Final = "schedule_state"
_PROBLEMS: Final = "schedule_problems"
_LONGEST_MESSAGE = 2000


class Problem(NamedTuple):
    task: str  # inbox, close, sweep, reports, on_failure or scheduler
    subject: str  # a file or folder; empty if the problem is the whole store's
    message: str
    is_error: bool = False  # met while working, so it cannot be seen by looking

    @property
    def key(self) -> str:
        return f"{self.task}{' error' * self.is_error} {self.subject}".strip()

    def __str__(self) -> str:
        return f"{self.task}: {self.message}"


def storable(text: str) -> str:
    """File names need not be Unicode, and a refusal may run to many lines."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "")[:_LONGEST_MESSAGE]


def problem(task: str, subject: object, message: str, is_error: bool = False) -> Problem:
    return Problem(task, storable(str(subject)), storable(message), is_error)


def stored_state(view: View, name: str) -> Any:
    return stored_record(view, _STATE, storable(name))


def stored_problems(view: View) -> list[Problem]:
    return [Problem(**body) for body in stored_records(view, _PROBLEMS).values()]


class RunLog:
    def __init__(self, work: UnitOfWork, now: dt.datetime) -> None:
        self._work, self._now = work, now

    def done(self, task: str, message: str, progress: Mapping[str, SchedulerProgress] | None = None) -> str:
        records = [
            SchedulerProgressRecord(topic=_STATE, name=storable(name), body=body)
            for name, body in (progress or {}).items()
        ]
        return self._record(task, "done", message, records)

    def failed(self, problem: Problem) -> str:
        body = SchedulerFailure(
            task=problem.task, subject=problem.subject, message=problem.message, is_error=problem.is_error
        )
        record = SchedulerFailureRecord(topic=_PROBLEMS, name=problem.key, body=body)
        return self._record(problem.task, "failed", problem.message, [record])

    def cleared(self, problem: Problem) -> str:
        record = SchedulerFailureRecord(topic=_PROBLEMS, name=problem.key, body=None)
        return self._record(problem.task, "cleared", problem.message, [record])

    def _record(
        self, task: str, result: Literal["done", "failed", "cleared"], message: str, records: Sequence[SchedulerRecord]
    ) -> str:
        run = SchedulerRun(time=timestamp(self._now), task=task, result=result, message=storable(message))
        line = SchedulerRunRecord(topic=_RUNS, name=str(self._work.known_at + 1), body=run)
        summary = f"{task} {result}: {run['message']}"
        self._work.record(SchedulerRan(summary=summary, records=[line, *records]))
        return summary


def runs_report(view: View, last: int | None) -> Report:
    names = ("time", "task", "result", "message")
    rows = [(int(sequence), *(run[name] for name in names)) for sequence, run in stored_records(view, _RUNS).items()]
    layout = [Column("sequence", "integer"), *columns("text", " ".join(names))]
    return Report("Scheduler runs", layout, rows[-last:] if last else rows)
