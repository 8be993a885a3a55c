"""Trying a change out, to see what it would write."""

from collections.abc import Iterator
from contextlib import contextmanager

from booking.approvals.requests import Held
from booking.approvals.rule import needs_approval
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.approval_queries import entries_after
from persistence.queries.trade_queries import headlines, versions_since
from reporting.report import Column, Report, columns
from reporting.reports.approvals import listed_changes
from swapbook.api.store import Swapbook

MOST_SHOWN = 200


class Rehearsal(Swapbook):
    """Every method runs in full and is rolled back. `written` then shows the start of what it wrote."""

    written: Report | None = None
    would_be_held = False

    @contextmanager
    def _writing(self, dry_run: bool = False) -> Iterator[UnitOfWork]:
        with self._store.writing(self.user, commit=False) as work:
            yield work
            self.would_be_held = needs_approval(work)
            self.written = _trades(work) or _market_data(work)


def _trades(work: UnitOfWork) -> Report | None:
    if not (versions := next(versions_since(work, work.began_at), [])[: MOST_SHOWN + 1]):
        return None
    headline_of = headlines(work, versions)
    rows = []
    for version in versions:
        leg = work.entry(version.sequence).payload["trade"]["terms"]["legs"][0]
        _, product, *headline = headline_of[version.sequence]
        holders = version.trade_date, version.counterparty, version.book
        rows.append(
            (version.trade_id, version.version, *holders, product, f"{leg['direction']} {leg['kind']}", *headline)
        )
    layout = [
        Column("trade"),  # not trade_id, which a page would link to a trade that is not there yet
        Column("version", "integer"),
        Column("trade_date", "date"),
        *columns("text", "counterparty book product first_leg currency"),
        Column("notional", "value"),
        Column("rate", "rate"),
        *columns("date", "start end"),
    ]
    notes = [f"These are only the first {MOST_SHOWN} trades."] * (len(rows) > MOST_SHOWN)
    return Report("The trades, as they were read", layout, rows[:MOST_SHOWN], notes)


def _market_data(work: UnitOfWork) -> Report | None:
    """Corrections come first, so that none hides behind a long history."""
    entries = sorted(entries_after(work, work.began_at), key=lambda entry: not entry.reason)
    shown = [Held(*entry[:4], entry.reason, entry.payload) for entry in entries[: MOST_SHOWN + 1]]
    report = listed_changes("The values, as they were read", work.at(work.began_at), shown, MOST_SHOWN)
    return report if report.rows else None
