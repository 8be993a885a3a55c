"""The sign-offs report, and the line by which any report of a close says whether it is signed off."""

from events.base import ApprovableEvent
from events.event_type import EventType
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.queries.close_queries import Close
from persistence.queries.sign_off_queries import (
    has_used_sign_off,
    last_sign_off,
    lock_history,
    sign_off_covering,
    standing_sign_offs,
)
from products.core.dates.days import iso
from reporting.inputs.request import ReportRequest
from reporting.options.daily import SignOffsOptions
from reporting.report import Column, Report, Row, columns

_LAYOUT = (
    Column("date", "date"),
    *columns("text", "action status user approved_by reason"),
    Column("recorded_at", is_detail=True),
    Column("sequence", "integer", is_detail=True),
    Column("hash", is_detail=True),
)


def run(request: ReportRequest, options: SignOffsOptions) -> Report:
    """In the order in which they were made. With a date, only those of that day or an earlier one."""
    view = request.view
    standing = {sign_off.sequence for sign_off in standing_sign_offs(view)}
    withdrawals = {withdrawal.last_sequence for withdrawal in view.withdrawals.values()}
    rows: list[Row] = []
    for entry in map(view.entry, sorted({*lock_history(view), *withdrawals})):
        if request.day is not None and (entry.effective_date or "") > iso(request.day):
            continue
        status = None
        if entry.type == EventType.SIGN_OFF:
            status = "stands" if entry.sequence in standing else "reopened"
        who = entry.user, _approver(entry), entry.reason or None
        rows.append((entry.effective_date, entry.type, status, *who, entry.recorded_at, entry.sequence, entry.hash))
    last = last_sign_off(view)
    state = f"The closes through {last.date} are locked." if last else "No close is locked."
    return Report("Sign-offs, reopenings and withdrawn closes", _LAYOUT, rows, [state]).hiding_empty("approved_by")


def _approver(entry: Entry) -> str | None:
    event = entry.event
    return event.approval["approved_by"] if isinstance(event, ApprovableEvent) and event.approval else None


def signed_off_by(view: View, close: Close) -> str | None:
    """Who locked the close, and with which day. None if it is in the open period."""
    sign_off = sign_off_covering(view, close.date)
    if sign_off is None:
        return None
    entry = view.entry(sign_off.sequence)
    approver = _approver(entry)
    who = f"{entry.user} and {approver}" if approver else entry.user
    return who if sign_off.date == close.date else f"{who}, with the close of {sign_off.date}"


def sign_off_notes(view: View, close: Close) -> list[str]:
    """A store that has never signed off a day is not reminded of it."""
    if who := signed_off_by(view, close):
        return [f"The close of {close.date} is signed off by {who}."]
    return [f"The close of {close.date} is not signed off."] if has_used_sign_off(view) else []
