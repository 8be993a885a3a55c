"""Trying a change out: it runs in full, is looked at, and is rolled back."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from booking.approvals.requests import Held
from booking.approvals.rule import needs_approval
from events.entries.trades import TradeEvent
from lifecycle.market.market_loading import LoadResult
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.approval_queries import entries_after
from persistence.queries.trade_queries import headlines, versions_since
from products.trade import Trade
from reporting.audit.descriptions import describe
from reporting.changes.effect import effect_report
from reporting.changes.requests import MOST_TRADES_VALUED, listed_changes, trades_reached
from reporting.report import Column, Report, columns
from reporting.sheets.holiday_effect import holiday_effect, trades_paying_near
from reporting.sheets.market_units import in_market_units
from swapbook.api.argument_types import DateLike
from swapbook.api.arguments import day_from
from swapbook.api.internal.store import InternalApi

MOST_SHOWN = 200


class RolledBack(InternalApi, ABC):
    """An open store on which no method leaves a trace."""

    @contextmanager
    def _writing(self, dry_run: bool = False) -> Iterator[UnitOfWork]:
        with self._store.writing(self.user, commit=False) as work:
            yield work
            self._inspect(work)

    @abstractmethod
    def _inspect(self, work: UnitOfWork) -> None:
        """Keeps what is wanted of a change, before it is rolled back."""


class Trial(RolledBack):
    """For a method whose own result says enough."""

    def _inspect(self, work: UnitOfWork) -> None:
        pass


class EffectPreview(RolledBack):
    """After any method, `effect` has the flows and PV of the trades that it reached, before and after."""

    effect: Report | None = None  # None: it reached no trade
    warnings: tuple[str, ...] = ()

    def _inspect(self, work: UnitOfWork) -> None:
        trade_ids = trades_reached(work, list(entries_after(work, work.began_at)))
        if trade_ids:
            self.effect = effect_report(work.at(work.began_at), work, sorted(trade_ids[:MOST_TRADES_VALUED]))
        if len(trade_ids) > MOST_TRADES_VALUED:
            self.warnings = (f"The effect is that on the first {MOST_TRADES_VALUED} trades.",)


class FilePreview(RolledBack):
    """After a method that reads files, `contents` has the first trades or values in them, as they were read."""

    contents: Report | None = None
    would_be_held = False

    def _inspect(self, work: UnitOfWork) -> None:
        self.would_be_held = needs_approval(work)
        self.contents = _trades_written(work) or _market_data_written(work)


class SummaryPreview(RolledBack):
    """After any method, `summaries` says what each of its journal entries records, after its trade if it has one."""

    summaries: tuple[str, ...] = ()

    def _inspect(self, work: UnitOfWork) -> None:
        entries = entries_after(work, work.began_at)
        self.summaries = tuple(": ".join(filter(None, (entry.trade_id, describe(entry.event)))) for entry in entries)


class HolidayPreview(SummaryPreview):
    """After `holiday`, `effect` has the flows to come that it changes around those days."""

    effect: Report | None = None  # None: it changes none
    warnings: tuple[str, ...] = ()
    _days: Sequence[int] = ()
    _trade_ids: Sequence[str] = ()

    def holiday(self, calendar: str, *dates: DateLike, reason: str, remove: bool = False) -> LoadResult:
        """The book is searched before the write lock is taken."""
        self._days = [day_from(date, "dates") for date in dates]
        with self._reading() as view:
            near = trades_paying_near(view, calendar.strip().upper(), self._days)
        self._trade_ids = near[:MOST_TRADES_VALUED]
        if len(near) > MOST_TRADES_VALUED:
            self.warnings = (f"{len(near):,} trades pay near those days. The effect is that on {MOST_TRADES_VALUED}.",)
        return super().holiday(calendar, *dates, reason=reason, remove=remove)

    def _inspect(self, work: UnitOfWork) -> None:
        super()._inspect(work)
        if self._trade_ids:
            effect = holiday_effect(work.at(work.began_at), work.at(work.known_at), self._trade_ids, self._days)
            self.effect = effect if effect.rows else None


def _trades_written(work: UnitOfWork) -> Report | None:
    versions = next(versions_since(work, work.began_at), [])
    shown = versions[:MOST_SHOWN]
    if not shown:
        return None
    headline_of = headlines(work, shown)
    rows = []
    for version in shown:
        leg = Trade.read(work.entry(version.sequence).event_as(TradeEvent).trade["terms"]).first_leg
        _, product, *headline = headline_of[version.sequence]
        header = version.trade_id, version.version, version.trade_date, version.counterparty, version.book
        rows.append((*header, product, f"{leg.direction} {leg.kind}", *headline))
    layout = [
        Column("trade"),  # not trade_id, which a page would link to a trade that is not there yet
        Column("version", "integer"),
        Column("trade_date", "date"),
        *columns("text", "counterparty book product first_leg currency"),
        Column("notional", "value"),
        Column("rate", "rate"),
        *columns("date", "start end"),
    ]
    notes = [f"These are only the first {MOST_SHOWN} trades."] if len(versions) > MOST_SHOWN else []
    return Report("The trades, as they were read", layout, rows, notes)


def _market_data_written(work: UnitOfWork) -> Report | None:
    """Corrections come first, so that none hides behind a long history."""
    entries = sorted(entries_after(work, work.began_at), key=lambda entry: not entry.reason)
    shown = [
        Held(entry.sequence, entry.type, entry.trade_id, entry.effective_date, entry.reason, entry.payload)
        for entry in entries[: MOST_SHOWN + 1]
    ]
    report = listed_changes("The values, as they were read", work.at(work.began_at), shown, MOST_SHOWN)
    return in_market_units(report, work.reference) if report.rows else None
