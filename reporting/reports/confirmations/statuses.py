"""The confirmations report: where each trade's confirmation stands, and for how many business days it has been open."""

from typing import NamedTuple

from operations.confirmations.identifiers import stored_leis
from operations.controls.confirmation_ages import Ageing
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.queries.confirmation_queries import (
    CLOSED_STATUSES,
    StoredConfirmation,
    entries_numbered,
    has_confirmations,
    selected_confirmations,
)
from persistence.queries.trade_queries import Selection
from products.core.dates.days import iso
from reporting.inputs.request import ReportRequest
from reporting.options.confirmations import ConfirmationsOptions
from reporting.report import Column, Report, columns

_LAYOUT = (
    Column("trade_id"),
    Column("version", "integer"),
    *columns("text", "counterparty status event"),
    Column("since", "date"),
    Column("business_days", "integer"),
    *columns("text", "late user reason"),
    *columns("text", "recorded_at book product lei", detail=True),
)


class ConfirmationRow(NamedTuple):
    trade_id: str
    version: int
    counterparty: str
    status: str
    event: str  # what is to be confirmed: the booking, or the last economic change
    since: str
    business_days: int | None  # None unless it is open
    late: str | None
    user: str | None  # who recorded the status
    reason: str | None
    recorded_at: str | None
    book: str
    product: str
    lei: str | None


def run(request: ReportRequest, options: ConfirmationsOptions) -> Report:
    view = request.view
    outlook = request.outlook
    ageing = Ageing(view, outlook.day)
    traded_by = None if request.day is None else outlook.date
    rows = confirmation_rows(view, ageing, request.selection, traded_by, options.only_open)
    notes = [f"One is late after {ageing.allowed_days} business days. `set_controls(confirmation_days=N)` sets that."]
    if not has_confirmations(view):
        notes.append("None reaches the queue until the first is recorded, with `confirm()`.")
    return Report(f"Confirmations, aged to {outlook.date}", _LAYOUT, rows, notes).hiding_empty("user", "reason")


def confirmation_rows(
    view: View, ageing: Ageing, selection: Selection, traded_by: str | None = None, only_open: bool = False
) -> list[ConfirmationRow]:
    """The open ones come first, from the oldest. A cancelled trade has none."""
    chosen = selected_confirmations(view, selection, traded_by, only_open)
    entries = entries_numbered(view, [stored.recorded_in for stored in chosen if stored.recorded_in])
    leis = stored_leis(view)
    rows = [_row(each, ageing, entries.get(each.recorded_in or 0), leis.get(each.counterparty)) for each in chosen]
    return sorted(rows, key=lambda row: 1 if row.business_days is None else -row.business_days)


def _row(stored: StoredConfirmation, ageing: Ageing, entry: Entry | None, lei: str | None) -> ConfirmationRow:
    opened = ageing.opened_on(stored)
    age = None if stored.status in CLOSED_STATUSES else ageing.business_days_since(opened)
    late = None
    if age is not None:
        late = "yes" if age > ageing.allowed_days else "no"
    return ConfirmationRow(
        trade_id=stored.trade_id,
        version=stored.version,
        counterparty=stored.counterparty,
        status=stored.status,
        event=stored.change or "booking",
        since=iso(opened),
        business_days=age,
        late=late,
        user=entry.user if entry else None,
        reason=entry.reason if entry and entry.reason else None,
        recorded_at=entry.recorded_at if entry else None,
        book=stored.book,
        product=stored.product,
        lei=lei,
    )
