"""Waking, working, and making failures known."""

import datetime as dt
import logging
from collections.abc import Callable, Iterator
from functools import partial
from threading import Event
from typing import TYPE_CHECKING

from persistence.sql.database import StoreError
from products.core.errors import RefusedError
from swapbook.scheduler.alerts import alert
from swapbook.scheduler.log import Problem, RunLog, problem
from swapbook.scheduler.settings import Settings
from swapbook.scheduler.status import own_problems, visible_problems
from swapbook.scheduler.tasks import Clock, Tasks, described

if TYPE_CHECKING:
    from swapbook.api.store import Swapbook

logger = logging.getLogger("swapbook.scheduler")
_STOP_CHECK_SECONDS = 0.2


class Scheduler:
    def __init__(self, book: "Swapbook", settings: Settings, clock: Clock, stop: Event) -> None:
        self._book, self._settings, self._clock, self._stop = book, settings, clock, stop
        self._tasks = Tasks(book, settings, clock, stop, logger.info)
        self._is_outage_known = False

    def run(self) -> None:
        """Until stopped. The timer only rings: the work is done on this thread, one transaction at a time."""
        from apscheduler.schedulers.background import BackgroundScheduler  # type: ignore[import-untyped]

        bell, timer = Event(), BackgroundScheduler(timezone=dt.UTC)
        # In UTC, which has no clock changes; on the minute; and never dropped for being late.
        timer.add_job(
            bell.set,
            "interval",
            seconds=self._settings.poll_seconds,
            start_date=dt.datetime(2000, 1, 1, tzinfo=dt.UTC),
            coalesce=True,
            misfire_grace_time=None,
        )
        bell.set()
        timer.start()
        try:
            while not self._stop.is_set():
                if bell.wait(_STOP_CHECK_SECONDS):
                    bell.clear()
                    try:
                        self.wake()
                    except StoreError as error:
                        logger.error("%s", error)
        finally:
            timer.shutdown()

    def wake(self) -> None:
        """Does all that is due. Raises StoreError if the store fails, since that cannot be logged there."""
        try:
            self._tasks.start()
            errors = list(self._work())
            if not self._stop.is_set():
                self._make_known(errors)
            self._is_outage_known = False
        except StoreError as error:
            if not self._is_outage_known:
                self._is_outage_known = alert_to_outage(self._settings, error)
            raise

    def _work(self) -> Iterator[Problem]:
        tasks, inbox, reports = self._tasks, self._settings.inbox, self._settings.reports
        steps: list[tuple[str, object, Callable[[], None]]] = [("retry", "", tasks.retry), ("close", "", tasks.close)]
        if inbox:
            steps.insert(0, ("inbox", inbox.folder, partial(tasks.load_inbox, inbox)))
        if reports:
            steps.append(("reports", reports.folder, partial(tasks.write_reports, reports)))
        if self._settings.sweep:
            steps.append(("sweep", "", tasks.sweep))
        for task, subject, step in steps:
            if self._stop.is_set():
                return
            try:
                step()
            except StoreError:
                raise
            except Exception as error:
                if not isinstance(error, RefusedError | OSError):
                    logger.exception("%s met a fault in Swapbook", task)
                yield problem(task, subject, described(error), is_error=True)

    def _make_known(self, errors: list[Problem]) -> None:
        with self._book._reading() as view:
            problems = [*errors, *visible_problems(view, self._settings, self._clock())]
            undelivered = [found for found in own_problems(view, self._settings) if found.task == "on_failure"]
        new = self._record([*problems, *undelivered])
        if new or undelivered:
            untold = problems if undelivered else new
            fault = alert(self._settings.on_failure, untold) if untold else None
            self._record([*problems, *filter(None, [fault])])

    def _record(self, problems: list[Problem]) -> list[Problem]:
        """Logs only what has changed, and gives the problems that no scheduler had logged."""
        with self._book._reading() as view:
            if set(own_problems(view, self._settings)) == set(problems):
                return []
        with self._book._writing() as work:
            log, stored = RunLog(work, self._clock()), own_problems(work, self._settings)
            standing, new = {found.key for found in problems}, [found for found in problems if found not in stored]
            for found in stored:
                if found.key not in standing:
                    logger.info("%s", log.cleared(found))
            for found in new:
                logger.error("%s", log.failed(found))
        return new


def alert_to_outage(settings: Settings, error: RefusedError) -> bool:
    """Says whether the on-failure command took it."""
    if fault := alert(settings.on_failure, [problem("store", "", str(error))]):
        logger.error("%s", fault)
    return fault is None
