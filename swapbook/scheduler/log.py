"""What the scheduler keeps in the store: its runs, its standing problems, and how far it has got."""

import datetime as dt
from typing import Any, NamedTuple

from persistence.journal.unit_of_work import UnitOfWork, timestamp
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record, stored_records
from reporting.report import Column, Report, columns

_RUNS, _STATE, _PROBLEMS = "schedule_runs", "schedule_state", "schedule_problems"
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

    def done(self, task: str, message: str, state: dict[str, Any] | None = None) -> str:
        records = [(_STATE, storable(name), body) for name, body in (state or {}).items()]
        return self._append(task, "done", message, records)

    def failed(self, found: Problem) -> str:
        return self._append(found.task, "failed", found.message, [(_PROBLEMS, found.key, found._asdict())])

    def cleared(self, found: Problem) -> str:
        return self._append(found.task, "cleared", found.message, [(_PROBLEMS, found.key, None)])

    def _append(self, task: str, result: str, message: str, records: list[tuple[str, str, Any]]) -> str:
        run = {"time": timestamp(self._now), "task": task, "result": result, "message": storable(message)}
        records = [(_RUNS, str(self._work.known_at + 1), run), *records]
        summary = f"{task} {result}: {run['message']}"
        bodies = [{"topic": topic, "name": name, "body": body} for topic, name, body in records]
        self._work.append("schedule", {"summary": summary, "records": bodies})
        return summary


def runs_report(view: View, last: int | None) -> Report:
    names = ("time", "task", "result", "message")
    rows = [(int(sequence), *(run[name] for name in names)) for sequence, run in stored_records(view, _RUNS).items()]
    layout = [Column("sequence", "integer"), *columns("text", " ".join(names))]
    return Report("Scheduler runs", layout, rows[-last:] if last else rows)
