"""Long reports cut down to what a day's work needs."""

from collections import Counter
from dataclasses import replace
from typing import Any

from lifecycle.payments.outlook import Outlook
from persistence.queries.lifecycle_queries import stored_statuses
from products.core.dates.days import iso
from reporting.report import Column, Report, columns
from reporting.reports.flows.payments import payments_report

_UNSETTLED = ("instructed", "failed")


def payments_due(payments: Report, date: str) -> Report:
    """Those from the date on, and earlier ones that are known not to have settled."""
    rows = [row for row in payments.rows if row[0] >= date or row[4] in _UNSETTLED]
    unmarked = sum(row[0] < date and row[4] == "due" for row in payments.rows)
    notes = [f"Earlier payments that have never been marked instructed or settled: {unmarked:,}."] * bool(unmarked)
    return replace(payments, title=f"Payments due from {date}", rows=rows, notes=[*payments.notes, *notes])


def payments_soon(outlook: Outlook, first: int, days: int) -> Report:
    """The first days of `payments_due`, which cost a fraction of them all."""
    unsettled = {key[0] for key, (status, _) in stored_statuses(outlook.view).items() if status in _UNSETTLED}
    dates = {iso(day) for day in range(first, first + days + 1)} | {date for date in unsettled if date < iso(first)}
    due = payments_due(payments_report(outlook, None, dates), iso(first))
    return replace(due, title=f"{due.title} through {iso(first + days)}", notes=())


def diary_by_day(diary: Report) -> Report:
    """How many trades have each type of event on each day."""
    counts = Counter((row[0], row[2]) for row in diary.rows)
    types = sorted({kind for _, kind in counts})
    rows = [(date, *(counts[date, kind] or None for kind in types)) for date in sorted({date for date, _ in counts})]
    return Report(diary.title, [Column("date", "date"), *columns("integer", " ".join(types))], rows)


def exceptions_by_cause(exceptions: Report) -> Report:
    """One missing fixing can block thousands of trades."""
    trades: dict[tuple[str, str], list[Any]] = {}
    for trade_id, kind, message, _ in exceptions.rows:
        trades.setdefault((kind, message), []).append(trade_id)
    rows = [(kind, len(ids) if ids[0] else None, ids[0], message) for (kind, message), ids in trades.items()]
    layout = [Column("kind"), Column("trades", "integer"), *columns("text", "first_trade message")]
    return Report("Exceptions by cause", layout, sorted(rows, key=lambda row: -(row[1] or 0)))
