"""The scheduler's work. Each task finds what is due from the store, and is safe to repeat."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from events.entries.service import SchedulerProgress
from lifecycle.close.day import CloseResult
from persistence.queries.journal_queries import has_inputs_since
from persistence.sql.database import StoreError
from products.core.dates.days import iso
from products.core.errors import RefusedError
from swapbook.scheduler.inbox import Inbox
from swapbook.scheduler.log import RunLog, stored_state
from swapbook.scheduler.publishing import progress_name, publish, unpublished
from swapbook.scheduler.settings import InboxSettings, ReportSettings, Settings
from swapbook.scheduler.status import has_market
from swapbook.scheduler.timetable import Timetable

if TYPE_CHECKING:
    from swapbook.api.store import Swapbook

Clock = Callable[[], dt.datetime]


def described(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error) if isinstance(error, RefusedError) else f"{type(error).__name__}: {error}"


class Tasks:
    def __init__(
        self, book: "Swapbook", settings: Settings, clock: Clock, stop: Event, say: Callable[[str], None]
    ) -> None:
        self._book, self._settings, self._clock, self._stop, self._say = book, settings, clock, stop, say
        self.is_inbox_empty = settings.inbox is None

    def _timetable(self) -> Timetable:
        with self._book._reading() as view:
            return Timetable(view, self._settings, self._clock())

    def _done(self, task: str, message: str, state: dict[str, SchedulerProgress] | None = None) -> None:
        with self._book._writing() as work:
            line = RunLog(work, self._clock()).done(task, message, state)
        self._say(line)

    def start(self) -> None:
        """Remembers the first day, so that an outage before the first close loses no day."""
        if self._timetable().started:
            return
        with self._book._writing() as work:
            timetable = Timetable(work, self._settings, self._clock())
            if not timetable.started:
                day = iso(next(timetable.open_days()))
                state = {"started": SchedulerProgress(first_day=day, sequence=work.known_at)}
                self._say(RunLog(work, self._clock()).done("scheduler", f"started; its first close is {day}.", state))

    def load_inbox(self, settings: InboxSettings) -> None:
        self.is_inbox_empty, inbox = False, Inbox(settings)
        inbox.prepare()
        is_arriving = inbox.claim_settled()
        for path in inbox.claimed():
            if self._stop.is_set():
                return
            self._load(inbox, path, settings)
        self.is_inbox_empty = not is_arriving

    def _load(self, inbox: Inbox, path: Path, settings: InboxSettings) -> None:
        try:
            kind, name = inbox.contents(path)
            if kind == "quotes":
                result = self._book.load_quotes(path, curve=name, options=settings.read_options)
            elif kind == "notices":
                defaults = {**settings.read_options.defaults, **({"subject": name} if name else {})}
                result = self._book.load_notices(path, options=replace(settings.read_options, defaults=defaults))
            else:
                result = self._book.load_fixings(path, index=name, options=settings.read_options)
        except StoreError:
            raise  # not the file's fault, so it stays to be loaded again
        except Exception as error:
            inbox.reject(path, described(error))
            return
        counts = f"{result.added:,} {kind} added, {result.unchanged:,} unchanged."
        self._done("inbox", " ".join((f"{path.name}: {counts}", *result.warnings)))
        inbox.archive(path)

    def retry(self) -> None:
        with self._book._reading() as view:
            last = Timetable(view, self._settings, self._clock()).last_close
            if not (last and last.blocked and self.is_inbox_empty and has_inputs_since(view, last.sequence)):
                return
        self._closed("retry", self._eod(last.date))

    def close(self) -> None:
        """A day with no market waits, and so do the days after it: closed now, it would be stale for good."""
        for day in self._timetable().due_days() if self.is_inbox_empty else ():
            with self._book._reading() as view:
                if self._stop.is_set() or not has_market(view, day):
                    return
            self._closed("close", self._eod(iso(day)))

    def _eod(self, date: str) -> list[CloseResult]:
        return self._book.eod(date, workers=self._settings.workers, cluster=self._settings.cluster)

    def _closed(self, task: str, results: list[CloseResult]) -> None:
        for result in results:
            if result.is_new:
                counts = f"trades {result.trades:,}, blocked {result.blocked:,}"
                message = f"{result.date} version {result.version}: {counts}, hash {result.head_hash}."
                self._done(task, " ".join((message, *result.notices)))

    def sweep(self) -> None:
        """Once when a day begins, and again whenever there is something new. Never past a day that is not closed."""
        with self._book._reading() as view:
            timetable = Timetable(view, self._settings, self._clock())
            day, last, sequence = next(timetable.open_days()), stored_state(view, "sweep"), view.known_at
            if day > timetable.today or not self.is_inbox_empty:
                return
            if last and last["date"] == iso(day) and not has_inputs_since(view, last["sequence"]):
                return
        try:
            fired = self._book.sweep(iso(day))
        except RefusedError:
            if self._timetable().first_open_day > day:
                return  # someone has just closed it
            raise
        counts = ", ".join(f"{type} {count:,}" for type, count in sorted(fired.items())) or "no events"
        self._done("sweep", f"through {iso(day)}: {counts}.", {"sweep": {"date": iso(day), "sequence": sequence}})

    def write_reports(self, settings: ReportSettings) -> None:
        with self._book._reading() as view:
            closes = unpublished(view, settings)
        for close in closes:
            if self._stop.is_set():
                return
            folder, name = publish(self._book, close, settings), progress_name(settings)
            with self._book._writing() as work:
                if close in unpublished(work, settings):
                    state = {name: SchedulerProgress(sequence=close.sequence)}
                    self._say(RunLog(work, self._clock()).done("reports", f"wrote {folder}.", state))
