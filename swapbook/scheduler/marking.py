"""The mark on a close's published reports, if its market data is in doubt or it was withdrawn. No columns change."""

from dataclasses import replace
from pathlib import Path

from operations.controls.market_items import MarketItems
from persistence.journal.view import View
from persistence.queries.close_queries import Close
from products.core.dates.days import iso
from products.core.remedies import for_command_line
from reporting.inputs.request import ReportRequest
from reporting.pack.contents import Headline, Pack, Section
from reporting.report import Column, Report, columns

MARK_FILE = "ALERTS.txt"
_IN_DOUBT = "Market data in doubt"
_WITHDRAWN = "Withdrawn"
_LAYOUT = (*columns("text", "id kind subject"), Column("date", "date"), *columns("text", "status message"))
_CORRECTED = "It was corrected after this close, which still has the old value. A restatement has the new one."


def alerts_of(view: View, items: MarketItems, close: Close) -> Report:
    """It has no rows if the close is in no doubt. Its title heads the mark."""
    if withdrawal := view.withdrawals.get(close.close_id):
        entry = view.entry(withdrawal.last_sequence)
        text = f"This close was taken back in entry {entry.sequence}, with its payments. The reason: {entry.reason}"
        row = (str(close.close_id), "close", f"version {close.version}", close.date, "withdrawn", text)
        return Report(_WITHDRAWN, _LAYOUT, [row])
    doubts = items.doubts_of(close)
    described = [
        *((item, "open", for_command_line(item.message)) for item in doubts.open),
        *((item, "corrected", _CORRECTED) for item in doubts.corrected),
    ]
    rows = [(item.id, item.kind, item.subject, iso(item.day), status, text) for item, status, text in described]
    return Report(_IN_DOUBT, _LAYOUT, rows)


def mark_text(alerts: Report, close: Close) -> str:
    """What the mark's file should hold. Empty if there should be none."""
    if not alerts.rows:
        return ""
    heading = f"{alerts.title}: do not rely on these reports of {close.date}, version {close.version}.\n\n"
    lines = (
        f"{id}, {kind}, {subject} of {date}, {status}: {text}\n"
        for id, kind, subject, date, status, text in alerts.rows
    )
    return heading + "".join(lines)


def mark_in(folder: Path) -> str:
    """What the mark's file does hold."""
    try:
        return (folder / MARK_FILE).read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""


class MarkedPack(Pack):
    """A pack that says first of all why it is not to be relied on."""

    def __init__(self, request: ReportRequest, alerts: Report) -> None:
        super().__init__(request)
        self._alerts = alerts

    def headline(self) -> Headline:
        headline = super().headline()
        return replace(headline, title=f"{self._alerts.title}. {headline.title}", needs_attention=True)

    def sections(self) -> list[Section]:
        return [Section("Alerts", [self._alerts]), *super().sections()]

    def sheets(self) -> list[Report]:
        first, *others = super().sheets()
        return [first, self._alerts, *others]
