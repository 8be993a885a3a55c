"""Long reports cut down to what a day's work needs."""

from collections import Counter
from dataclasses import replace

from lifecycle.payments.outlook import CashflowOutlook
from lifecycle.payments.settled_past import standing_statuses
from products.core.dates.days import iso
from reporting.report import Column, Report, columns
from reporting.reports.flows.payments import payments_report

_UNSETTLED = ("instructed", "failed")


def payments_due(payments: Report, date: str) -> Report:
    """Of a payments report: those from the date on, and earlier ones that are known not to have settled."""
    rows = []
    unmarked = 0
    for row, (pay_date, status) in zip(payments.rows, payments.records("pay_date", "status"), strict=True):
        if pay_date >= date or status in _UNSETTLED:
            rows.append(row)
        elif status == "due":
            unmarked += 1
    notes = [f"Earlier payments that have never been marked instructed or settled: {unmarked:,}."] if unmarked else []
    return replace(payments, title=f"Payments due from {date}", rows=rows).noting(*notes)


def payments_soon(outlook: CashflowOutlook, first: int, days: int) -> Report:
    """The first days of `payments_due`, which cost a fraction of them all."""
    first_date = iso(first)
    overdue = {key.pay_date for key in standing_statuses(outlook.view, _UNSETTLED) if key.pay_date < first_date}
    coming = {iso(day) for day in range(first, first + days + 1)}
    due = payments_due(payments_report(outlook, None, coming | overdue), first_date)
    earlier = ", and earlier ones that are instructed or have failed" if overdue else ""
    return replace(due, title=f"{due.title} through {iso(first + days)}{earlier}", notes=())


def diary_by_day(diary: Report) -> Report:
    """How many trades have each type of event on each day."""
    counts = Counter(diary.records("date", "type"))
    dates = sorted({date for date, _ in counts})
    types = sorted({event_type for _, event_type in counts})
    rows = [(date, *(counts[date, event_type] or None for event_type in types)) for date in dates]
    return Report(diary.title, [Column("date", "date"), *(Column(name, "integer") for name in types)], rows)


def exceptions_by_cause(exceptions: Report) -> Report:
    """The cause with the most trades first, since one missing fixing can block thousands."""
    trades: dict[tuple[str, str], list[str | None]] = {}
    for trade_id, kind, message in exceptions.records("trade_id", "kind", "message"):
        trades.setdefault((kind, message), []).append(trade_id)
    counts = {cause: len(trade_ids) if trade_ids[0] else 0 for cause, trade_ids in trades.items()}
    rows = [
        (kind, counts[kind, message] or None, trades[kind, message][0], message)
        for kind, message in sorted(counts, key=lambda cause: -counts[cause])
    ]
    layout = [Column("kind"), Column("trades", "integer"), *columns("text", "first_trade message")]
    return Report("Exceptions by cause", layout, rows, if_empty=exceptions.if_empty)
