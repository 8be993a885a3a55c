"""The timetable."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, cast

from products.core.errors import RefusedError
from reporting.report import Report
from swapbook.api.arguments import File
from swapbook.api.base import Methods, as_frame

if TYPE_CHECKING:
    from swapbook.api.store import Swapbook
    from swapbook.scheduler.status import ScheduleStatus

Clock = Callable[[], dt.datetime]


def _checked(clock: Clock | None) -> Clock:
    if clock and clock().tzinfo is None:
        raise RefusedError("clock: must give a time with a zone.")
    return lambda: clock().astimezone(dt.UTC) if clock else dt.datetime.now(dt.UTC)


class SchedulingMethods(Methods):
    def schedule(
        self,
        config: File = "schedule.toml",
        *,
        once: bool = False,
        stop: Event | None = None,
        clock: Clock | None = None,
    ) -> "ScheduleStatus":
        """Works to a timetable until `stop` is set, or with `once` does what is due now. `clock` gives the time."""
        from swapbook.scheduler.runner import Scheduler
        from swapbook.scheduler.settings import Settings
        from swapbook.scheduler.status import status_of

        settings, now = Settings.read(Path(config)), _checked(clock)
        scheduler = Scheduler(cast("Swapbook", self), settings, now, stop or Event())
        if once:
            scheduler.wake()
        else:
            scheduler.run()
        with self._reading() as view:
            return status_of(view, settings, now())

    def schedule_status(self, config: File = "schedule.toml", *, clock: Clock | None = None) -> "ScheduleStatus":
        """What has failed or is overdue, whether or not a scheduler is running."""
        from swapbook.scheduler.settings import Settings
        from swapbook.scheduler.status import status_of

        settings = Settings.read(Path(config))
        with self._reading() as view:
            return status_of(view, settings, _checked(clock)())

    def _schedule_log(self, *, last: int | None = None) -> Report:
        """The scheduler's runs, oldest first; or only the `last` so many."""
        from swapbook.scheduler.log import runs_report

        if last is not None and last < 1:
            raise RefusedError("--last: must be 1 or more.")
        with self._reading() as view:
            return runs_report(view, last)

    schedule_log = as_frame(_schedule_log)
