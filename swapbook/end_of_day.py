"""The end-of-day sequence: which days to close, and in what manner."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

from lifecycle.close.day import CloseResult, DayClose, close_result
from lifecycle.close.empty_days import refuse_if_empty
from lifecycle.close.lock import refuse_if_locked
from lifecycle.market.markets import CurveCache
from lifecycle.workers.slices import Workers
from operations.controls.after_close import check_closes
from operations.verification.alerts import verify_close
from operations.verification.take_on import check_closed_take_ons
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.journal_queries import has_inputs_since
from persistence.queries.market_queries import latest_quote_day
from persistence.queries.sign_off_queries import sign_off_covering
from products.core.dates.days import SATURDAY, date_of, day_of, iso
from products.core.errors import RefusedError

_DAYS_OF_CURVES_KEPT = 7
_HOURS_OF_FURTHEST_ZONE = 14  # ahead of UTC


def latest_today() -> int:
    """Today's date in the time zone that is furthest ahead."""
    return day_of((dt.datetime.now(dt.UTC) + dt.timedelta(hours=_HOURS_OF_FURTHEST_ZONE)).date())


def refuse_future(view: View, day: int) -> None:
    """A mistyped year would pay everything up to it."""
    if day > latest_today() and latest_quote_day(view, day) != day:
        raise RefusedError(f"{iso(day)} is in the future and has no quotes. Check the date.")


def last_closed_day(view: View) -> int:
    """The day that is restated when none is named."""
    latest = Closes(view).latest
    if latest is None:
        raise RefusedError("no day has been closed, so there is none to restate. Leave out `restate`.")
    return latest.day


def days_to_close(view: View, first: int | None, last: int | None) -> list[int]:
    """The weekdays from `first` through `last`. By default `last` is the day of the latest quotes, and stands alone."""
    if last is None:
        last = latest_quote_day(view, latest_today())
    if last is None:
        raise RefusedError("there are no quotes, so no day to close. Load them with `load_quotes()`, or give `date`.")
    refuse_future(view, last)
    if first is None:
        return [last]
    if days := [day for day in range(first, last + 1) if date_of(day).weekday() < SATURDAY]:
        return days
    raise RefusedError(f"there is no weekday from {iso(first)} to {iso(last)}. Check `from_date` and `date`.")


class EndOfDay:
    """Closes or restates a run of days, and carries calibrated curves from each day to the next."""

    def __init__(
        self,
        writing: Callable[[], AbstractContextManager[UnitOfWork]],
        progress: Callable[[str], None],
        workers: Workers | None = None,
        is_strict: bool = False,
        refuses_empty_days: bool = False,
    ) -> None:
        """If it `is_strict`, a day is refused while an item about its market data is open."""
        self._is_strict = is_strict
        self._refuses_empty_days = refuses_empty_days
        self._writing = writing
        self._progress = progress
        self._workers = workers
        self._curves = CurveCache()

    def close(self, days: list[int]) -> Iterator[CloseResult]:
        """Each day is its own transaction, so an interrupted run keeps the days that it finished."""
        for day in days:
            with self._writing() as work:
                result = self._close(work, day, days)
                if result.is_new:
                    self._check(work, [day])
            yield result

    def _close(self, work: UnitOfWork, day: int, days: list[int]) -> CloseResult:
        """A new day is closed. The last close is retried if trades were blocked in it, and any other stands."""
        closes = Closes(work)
        latest = closes.latest
        closed = closes.by_day.get(day)
        skipped = [wanted for wanted in days if latest and wanted < latest.day and wanted not in closes.by_day]
        if latest and skipped:
            refuse_if_locked(work, skipped[0])
            raise RefusedError(
                f"{iso(skipped[0])} was not closed, and {latest.date} has been. To close it and restate the days "
                "since, add `restate=True, reason=TEXT`."
            )
        if closed is None:
            return self._run(work, day)
        if closed == latest and closed.blocked and has_inputs_since(work, closed.sequence):
            if not sign_off_covering(work, closed.date):
                return self._day_close(work, day).retry(closed)
            standing = close_result(work, closed, is_new=False)
            locked = f"{closed.date} is signed off, so its blocked trades are left to catch up in the next close."
            return replace(standing, problems=(locked, *standing.problems))
        return close_result(work, closed, is_new=False)

    def restate(self, days: list[int], reason: str) -> list[CloseResult]:
        """Later closes are restated too, in the same transaction, since each one's P&L starts from the one before."""
        with self._writing() as work:
            later = [day for day in Closes(work).by_day if day > days[0]]
            restated = sorted({*days, *later})
            results = [self._run(work, day, reason) for day in restated]
            self._check(work, restated)
            return results

    def _run(self, work: UnitOfWork, day: int, reason: str = "") -> CloseResult:
        """A whole version of the day. Its first may be refused, if it turns out to be empty."""
        before = Closes(work)
        result = self._day_close(work, day).run(reason)
        if day not in before.by_day and self._refuses_empty_days:
            refuse_if_empty(work, Closes(work).by_day[day], before.before(day))
        return result

    def _check(self, work: UnitOfWork, days: list[int]) -> None:
        """The checks that follow a close, in its transaction."""
        check_closes(work, days, self._curves)
        check_closed_take_ons(work)
        for day in days:
            verify_close(work, day)

    def _day_close(self, work: UnitOfWork, day: int) -> DayClose:
        if self._is_strict:
            from operations.controls.market_items import refuse_doubtful_data

            refuse_doubtful_data(work, day)
        self._progress(f"Closing {iso(day)}")
        self._curves.forget_before(day - _DAYS_OF_CURVES_KEPT)
        return DayClose(
            work,
            day,
            self._curves,
            lambda count: self._progress(f"Closing {iso(day)}: {count:,} trades"),
            self._workers,
        )
