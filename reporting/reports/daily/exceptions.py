"""The exceptions report: blocked trades, alerts that still stand, and payments that changed after instruction."""

from collections.abc import Iterator
from typing import NamedTuple

from events.entries.close import DayClosed
from lifecycle.close.mark_details import TradeAlert, alerts
from lifecycle.payments.settlement import changed_payments
from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes, close_exceptions
from persistence.queries.trade_queries import Selection, latest_versions
from products.core.remedies import for_command_line
from reporting.inputs.request import ReportRequest
from reporting.options.daily import ExceptionsOptions
from reporting.report import Column, Report, columns


class ExceptionRow(NamedTuple):
    trade_id: str | None  # None for a net payment
    kind: str
    message: str
    date: str


def run(request: ReportRequest, options: ExceptionsOptions) -> Report:
    rows: list[ExceptionRow] = []
    if request.inputs.closes.latest or request.day is not None:
        rows += _of_trades(request)
    if not request.selection.trade and not request.selection.book:
        rows += _of_payments(request.view, request.selection)
    return Report("Open exceptions", [*columns("text", "trade_id kind message"), Column("date", "date")], rows)


def _of_trades(request: ReportRequest) -> Iterator[ExceptionRow]:
    close = request.close
    selection = request.selection
    raised = [*close_exceptions(request.view, close), *_standing_alerts(request.view, request.inputs.closes, close)]
    by_trade: dict[str, list[ExceptionRow]] = {}
    for trade_id, kind, message in raised:
        if selection.trade in (None, trade_id):
            by_trade.setdefault(trade_id, []).append(ExceptionRow(trade_id, kind, message, close.date))
    versions = latest_versions(request.view, sorted(by_trade))
    for trade_id, rows in sorted(by_trade.items()):
        if selection.holds(*versions[trade_id].held_after(close.date)):
            yield from rows


def _standing_alerts(view: View, closes: Closes, close: Close) -> Iterator[TradeAlert]:
    """A retry values only the blocked trades, so the versions before it count too. An exercise answers an alert."""
    runs = (run for run in closes.by_id.values() if run.completes == close.completes and run.version <= close.version)
    raised = [(run.sequence, alert) for run in runs for alert in alerts(view.entry(run.sequence).event_as(DayClosed))]
    versions = latest_versions(view, sorted({alert.trade_id for _, alert in raised}))
    for raised_at, alert in raised:
        is_answered = close == closes.latest and versions[alert.trade_id].sequence >= raised_at
        if not is_answered:
            yield alert


def _of_payments(view: View, selection: Selection) -> Iterator[ExceptionRow]:
    for net in changed_payments(view):
        if selection.counterparty not in (None, net.counterparty):
            continue
        now = "no longer fixed" if net.amount is None else f"now {net.amount:,}"
        message = (
            f"the {net.currency} payment with {net.counterparty} on {net.pay_date} was {net.status} at "
            f"{net.status_amount:,} and is {now}. Agree the difference, then run `payment()` again."
        )
        # It is a cell, which no way in rewords, so it reads as the stored messages beside it do.
        yield ExceptionRow(None, "payment_changed", for_command_line(message), net.pay_date.isoformat())
