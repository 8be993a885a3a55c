"""Which days are to be closed, and when."""

import datetime as dt
from collections.abc import Iterator
from itertools import count, takewhile

from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from products.core.dates.days import SATURDAY, date_of, day_of
from swapbook.scheduler.log import stored_progress
from swapbook.scheduler.settings import Settings


class Timetable:
    """The days that are still to close. It is read afresh from the store, so no wake-up can be missed or doubled."""

    def __init__(self, view: View, settings: Settings, now: dt.datetime) -> None:
        self._settings = settings
        self._now = now
        self._calendar = view.reference.calendar(settings.calendar.upper()) if settings.calendar else None
        self.today = day_of(now.astimezone(settings.timezone).date())
        self.last_close = Closes(view).latest
        self.started = stored_progress(view, "started")

    @property
    def first_open_day(self) -> int:
        if self.last_close:
            return self.last_close.day + 1
        if self._settings.first_close:
            return day_of(self._settings.first_close)
        return day_of(self.started["first_day"]) if self.started else self.today

    def open_days(self) -> Iterator[int]:
        """The business days that are not closed, without end."""
        return filter(self._is_business_day, count(self.first_open_day))

    def _is_business_day(self, day: int) -> bool:
        return bool(self._calendar.is_open[day]) if self._calendar else date_of(day).weekday() < SATURDAY

    def closing_time(self, day: int) -> dt.datetime:
        """In UTC. A local time that happens twice is its first; one that is skipped comes as late as the skip."""
        date = date_of(day + 1 if self._settings.close_next_day else day)
        return dt.datetime.combine(date, self._settings.close_at, self._settings.timezone).astimezone(dt.UTC)

    def due_days(self, late_by: dt.timedelta = dt.timedelta(0)) -> list[int]:
        """The open days whose closing time has passed by at least `late_by`."""
        return list(takewhile(lambda day: self.closing_time(day) + late_by <= self._now, self.open_days()))
