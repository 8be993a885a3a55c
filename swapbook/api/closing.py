"""The daily close, the event sweep, and payment statuses."""

from collections.abc import Iterator

from lifecycle.close.day import CloseResult
from lifecycle.events.sweep import sweep
from lifecycle.payments.settlement import NetPayment, set_status
from persistence.journal.unit_of_work import required_reason
from products.core.dates.days import date_of
from products.core.errors import RefusedError
from swapbook.api.arguments import DateLike, day_from, name_from
from swapbook.api.base import Methods
from swapbook.end_of_day import EndOfDay, days_to_close, last_closed_day, refuse_future
from swapbook.scale_out.choice import workers_from


class ClosingMethods(Methods):
    def eod(
        self,
        date: DateLike | None = None,
        *,
        from_date: DateLike | None = None,
        restate: bool = False,
        reason: str | None = None,
        workers: int | None = None,
        cluster: str | None = None,
    ) -> list[CloseResult]:
        """Closes `date`, by default that of the latest quotes, or each weekday from `from_date` through it.

        With `restate`, the default is the last close. The trades are valued on `workers` local processes, or on the
        Dask cluster whose scheduler is at `cluster`, if either is given.
        """
        return list(self._closes(date, from_date, restate, reason, workers, cluster))

    def _closes(
        self,
        date: DateLike | None,
        from_date: DateLike | None,
        restate: bool,
        reason: str | None,
        workers: int | None = None,
        cluster: str | None = None,
    ) -> Iterator[CloseResult]:
        if reason and not restate:
            raise RefusedError("--reason: goes with --restate. Give both or neither.")
        with self._reading() as view:
            first, last = day_from(from_date, "--from"), day_from(date, "--date")
            days = days_to_close(view, first, last_closed_day(view) if restate and last is None else last)
        why = required_reason(reason) if restate else ""
        with workers_from(workers, cluster, self._progress) as started:
            run = EndOfDay(self._writing, self._progress, started)
            yield from run.restate(days, why) if restate else run.close(days)

    def sweep(self, date: DateLike) -> dict[str, int]:
        """Fires the events that are due through a day that is not closed yet, and counts them by type."""
        day = day_from(date, "--date")
        with self._writing() as work:
            refuse_future(work, day)
            return dict(sweep(work, day))

    def payment(
        self,
        status: str,
        *,
        date: DateLike,
        counterparty: str | None = None,
        currency: str | None = None,
        reason: str | None = None,
    ) -> list[NetPayment]:
        """Marks a day's net payments `instructed`, `settled`, `failed` or again `due`. Returns those that changed."""
        day, party = date_of(day_from(date, "--date")), name_from(counterparty, "--counterparty")
        with self._writing() as work:
            return set_status(work, status, day, party, currency and currency.upper(), reason)
