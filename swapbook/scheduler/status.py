"""What is wrong, as the store, the folders and the clock show it. No scheduler need be running."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lifecycle.market.markets import Markets
from persistence.journal.view import View
from products.core.dates.days import date_of, iso
from reporting.report import Report, columns
from swapbook.scheduler.inbox import Inbox, idle_seconds, rejection_reason
from swapbook.scheduler.log import Problem, problem, stored_problems
from swapbook.scheduler.publishing import unpublished
from swapbook.scheduler.settings import Settings
from swapbook.scheduler.timetable import Timetable


@dataclass(frozen=True, kw_only=True)
class ScheduleStatus:
    last_close: dt.date | None
    next_close: dt.date
    next_close_at: dt.datetime  # in the timetable's zone
    problems: tuple[str, ...]

    @property
    def is_healthy(self) -> bool:
        return not self.problems


def status_report(status: ScheduleStatus) -> Report:
    summary = (
        f"Last close: {status.last_close or 'none'}. "
        f"Next: {status.next_close}, due {status.next_close_at:%Y-%m-%d %H:%M %Z}."
    )
    rows = [("failed", *found.split(": ", 1)) for found in status.problems] or [("ok", "all", summary)]
    notes = [] if status.is_healthy else [summary]
    return Report("Scheduler", columns("text", "result task message"), rows, notes, not status.is_healthy)


def status_of(view: View, settings: Settings, now: dt.datetime) -> ScheduleStatus:
    timetable = Timetable(view, settings, now)
    problems = [*visible_problems(view, settings, now), *(p for p in own_problems(view, settings) if p.is_error)]
    if not timetable.started:
        problems.append(problem("scheduler", "", "has never run on this store. Start it with 'swapbook schedule'."))
    elif settings.reports:
        problems += _late_reports(view, settings, now)
    day = next(timetable.open_days())
    return ScheduleStatus(
        last_close=date_of(timetable.last_close.day) if timetable.last_close else None,
        next_close=date_of(day),
        next_close_at=timetable.closing_time(day).astimezone(settings.timezone),
        problems=tuple(map(str, problems)),
    )


def own_problems(view: View, settings: Settings) -> list[Problem]:
    """The stored ones, without those in the folders of a scheduler that has other settings."""
    folders = [section.folder for section in (settings.inbox, settings.reports) if section]
    return [
        found
        for found in stored_problems(view)
        if not found.subject or any(Path(found.subject).is_relative_to(folder) for folder in folders)
    ]


def has_market(view: View, day: int) -> bool:
    """Quotes of its own, or carried over a holiday."""
    return bool(Markets(view).on(day).snapshot.quotes)


def visible_problems(view: View, settings: Settings, now: dt.datetime) -> Iterator[Problem]:
    """A message must stay the same for as long as its problem does, since each change is logged."""
    timetable, grace = Timetable(view, settings, now), dt.timedelta(minutes=settings.grace_minutes)
    if overdue := timetable.due_days(grace):
        remedy = "See that the scheduler is running, and that no file is still arriving."
        if not has_market(view, overdue[0]):
            remedy = f"It has no quotes. Load them, or close it without: 'swapbook eod --date {iso(overdue[0])}'."
        yield problem("close", "", f"{iso(overdue[0])} is overdue. {remedy}")
    if (last := timetable.last_close) and last.blocked:
        count = f"{last.blocked:,} blocked trade{'s' * (last.blocked != 1)}"
        yield problem("retry", "", f"{last.date} has {count}. See 'swapbook report exceptions'.")
    if settings.inbox:
        try:
            yield from _inbox_problems(Inbox(settings.inbox), grace)
        except OSError as error:
            yield problem("inbox", settings.inbox.folder, f"{error.filename} cannot be read ({error.strerror}).")


def _inbox_problems(inbox: Inbox, grace: dt.timedelta) -> Iterator[Problem]:
    for path in inbox.rejected():
        yield problem("inbox", path, f"{path} was rejected, and stays until you remove it: {rejection_reason(path)}")
    for path in inbox.waiting():
        if _has_waited(path, grace):
            remedy = "See that the scheduler is running, and that the sender has finished."
            yield problem("inbox", path, f"{path} has not been loaded. {remedy}")


def _has_waited(path: Path, grace: dt.timedelta) -> bool:
    """An old file that has only just been moved in has not."""
    try:
        moved_at = dt.datetime.fromtimestamp(path.stat().st_ctime, dt.UTC)
    except FileNotFoundError:
        return False
    return idle_seconds(path) > grace.total_seconds() and dt.datetime.now(dt.UTC) - moved_at > grace


def _late_reports(view: View, settings: Settings, now: dt.datetime) -> Iterator[Problem]:
    for close in unpublished(view, settings.reports)[:1] if settings.reports else ():
        closed_at = dt.datetime.fromisoformat(view.entry(close.sequence).recorded_at)
        if now - closed_at > dt.timedelta(minutes=settings.grace_minutes):
            yield problem("reports", "", f"those of {close.date} are overdue. See that the scheduler is running.")
