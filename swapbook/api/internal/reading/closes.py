"""Reading closes, and the cash that is to come after them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from events.entries.close import DayClosed
from events.event_type import EventType
from lifecycle.payments.outlook import CashflowOutlook
from lifecycle.payments.settlement import settlement_outlook
from persistence.admin.archiving import ArchiveResult, archivable
from persistence.queries.close_queries import Close
from persistence.queries.journal_queries import has_inputs_since, last_entry_except
from persistence.queries.market_queries import latest_quote_day
from persistence.queries.sign_off_queries import last_sign_off, sign_off_covering
from persistence.queries.trade_queries import Selection
from products.core.dates.days import SATURDAY, date_of, iso
from reporting.inputs.closes import close_on as close_on
from reporting.report import Report
from reporting.reports.daily.sign_offs import signed_off_by
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.digests import payments_soon
from reporting.sheets.flow_sheet import FlowSheet
from swapbook.api.internal.reading.base import Reads
from swapbook.end_of_day import latest_today

_LONGEST_GAP_DAYS = 10  # between closes, which covers any run of holidays
_ENTRIES_THAT_CHANGE_NO_FIGURE = (
    EventType.ACCESS,
    EventType.ACKNOWLEDGEMENT,
    EventType.ARCHIVE,
    EventType.BREAK,
    EventType.MATCH,
    EventType.OPEN_MATTERS,
    EventType.RECONCILIATION,
    EventType.SCHEDULE,
    EventType.WEBHOOK,
)


@dataclass(frozen=True, kw_only=True)
class CloseOverview:
    """What a close recorded of itself. Amounts are in base currency."""

    pnl: float
    pv_base: float
    notices: Sequence[str]
    closed_by: str
    closed_at: str  # UTC
    signed_off_by: str | None
    locked_through: str | None  # the date of the store's last sign-off


class CloseReads(Reads):
    """The state of the close, and the sheets that its pages break down."""

    def last_change_to_figures(self) -> int:
        """The sequence of the latest entry that may have changed a report's numbers."""
        return self._last_change_to_figures

    @cached_property
    def _last_change_to_figures(self) -> int:
        return last_entry_except(self._view, _ENTRIES_THAT_CHANGE_NO_FIGURE)

    def most_trades(self) -> int:
        """An upper bound on the book's size: any entry since the last close may be a booking."""
        latest = self.closes.latest
        changed_at = self.last_change_to_figures()
        return latest.trades + changed_at - latest.sequence if latest else changed_at

    def has_inputs_since(self, close: Close) -> bool:
        """Whether trades or market data have been recorded after it."""
        return has_inputs_since(self._view, close.sequence)

    def last_quoted_day(self, by: int | None = None) -> int | None:
        return latest_quote_day(self._view, by or latest_today())

    def next_day_to_close(self) -> int | None:
        """The first weekday with quotes since the last close, so that none is skipped."""
        latest = self.closes.latest
        quoted = self.last_quoted_day()
        if latest is None:
            return quoted
        if quoted is None or quoted <= latest.day:
            can_retry = latest.blocked and not sign_off_covering(self._view, latest.date)
            return latest.day if can_retry else None
        for day in range(latest.day + 1, latest.day + _LONGEST_GAP_DAYS):
            if date_of(day).weekday() < SATURDAY and latest_quote_day(self._view, day) == day:
                return day
        return quoted

    def close_overview(self, close: Close) -> CloseOverview:
        entry = self._view.entry(close.sequence)
        summary = entry.event_as(DayClosed).summary
        last_signed = last_sign_off(self._view)
        return CloseOverview(
            pnl=summary["pnl"],
            pv_base=summary["pv_base"],
            notices=summary["notices"],
            closed_by=entry.user,
            closed_at=entry.recorded_at,
            signed_off_by=signed_off_by(self._view, close),
            locked_through=last_signed.date if last_signed else None,
        )

    def recent_pnl(self, last: Close, count: int) -> dict[str, float]:
        """By date, through `last`. A store's first close is left out, since it takes in each trade's whole past."""
        recent = list(islice(self.closes.back_from(last.day + 1), count))[::-1]
        return {close.date: self.close_overview(close).pnl for close in recent if self.closes.before(close.day)}

    def archivable(self, before: int) -> ArchiveResult:
        """What `archive_marks` would move."""
        return archivable(self._view, iso(before))

    def close_sheet(self, close: Close) -> CloseSheet:
        return CloseSheet.read(self._view, close)

    def flow_sheet(self, selection: Selection, day: int | None) -> FlowSheet:
        return FlowSheet.read(CashflowOutlook(self._view, selection, day))

    def payments_soon(self, selection: Selection, day: int | None, days_ahead: int) -> Report:
        seen_from = CashflowOutlook(self._view, selection, day)
        projection = settlement_outlook(self._view, selection) if day is None else seen_from
        return payments_soon(projection, seen_from.day, days_ahead)
