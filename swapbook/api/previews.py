"""The effect of a change that has not been made."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from booking.new.book import BookResult, book
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.approval_queries import entries_after
from reporting.report import Report
from reporting.reports.approvals import MOST_TRADES_VALUED, trades_reached
from reporting.reports.effect import effect_report
from swapbook.api.base import Methods
from swapbook.api.new_trades import submissions_from
from swapbook.api.store import Swapbook


def booking_effect(methods: Methods, ticket: Mapping[str, Any]) -> tuple[BookResult, Report]:
    """A dry run of `book`, with the flows and PV that it would bring."""
    with methods._writing(dry_run=True) as work:
        result = book(work, submissions_from([ticket], None, []), lambda count: None)
        return result, effect_report(work.at(work.began_at), work, result.booked or result.unchanged)


class Trial(Swapbook):
    """Every method is rolled back. `effect` is then that on the trades which it reached, if there were any."""

    effect: Report | None = None
    is_cut_short = False

    @contextmanager
    def _writing(self, dry_run: bool = False) -> Iterator[UnitOfWork]:
        with super()._writing(dry_run=True) as work:
            yield work
            if trade_ids := trades_reached(work, list(entries_after(work, work.began_at))):
                self.effect = effect_report(work.at(work.began_at), work, sorted(trade_ids[:MOST_TRADES_VALUED]))
            self.is_cut_short = len(trade_ids) > MOST_TRADES_VALUED
