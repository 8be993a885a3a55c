"""Marks, P&L and exceptions: what closes stored."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from lifecycle.close.mark_details import alerts, mark_models
from lifecycle.close.marking import BLOCKED, STALE
from lifecycle.payments.settlement import changed_payments
from persistence.journal.view import View
from persistence.projection.marks import Marks
from persistence.queries.close_queries import Close, Closes, close_exceptions, mark_chunks
from persistence.queries.trade_queries import Selection, latest_versions, numbered_versions
from products.core.arrays import Floats, select
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.report import Column, Report, columns
from valuation.pnl.attribution import BUCKETS

_DECIMALS = 6
_PNL = ("total", *BUCKETS, "unexplained", "cash")


def close_on(closes: Closes, day: int | None) -> Close:
    if closes.latest is None:
        raise RefusedError("no day has been closed yet. Run 'swapbook eod' first.")
    if day is None or day in closes.by_day:
        return closes.latest if day is None else closes.by_day[day]
    nearest = min(closes.by_day, key=lambda closed: abs(closed - (day or 0)))
    raise RefusedError(f"{iso(day)} has not been closed. The nearest close is {iso(nearest)}.")


def closes_between(closes: Closes, first: int | None, day: int | None) -> list[Close]:
    """In date order, ending with the close of `day`. With no `first`, only that one."""
    last = close_on(closes, day)
    if first is None:
        return [last]
    if first > last.day:
        raise RefusedError(f"--from {iso(first)} is after {last.date}. Give an earlier date.")
    return [close for closed, close in closes.by_day.items() if first <= closed <= last.day]


def selected_marks(view: View, close: Close, selection: Selection) -> Iterator[tuple[Marks, list[tuple[str, str]]]]:
    """With the counterparty and book that each trade had in that close."""
    for marks in mark_chunks(view, close.close_id, selection.trade):
        keys = list(zip(marks.trade_id.tolist(), marks["version"].astype(int).tolist(), strict=True))
        versions = numbered_versions(view, keys)
        holders = [versions[key].held_after(close.date) for key in keys]
        is_chosen = [selection.holds(*holder) for holder in holders]
        yield (
            select(marks, np.array(is_chosen)),
            [holder for holder, chosen in zip(holders, is_chosen, strict=True) if chosen],
        )


def cells(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in (np.round(values, _DECIMALS) + 0.0).tolist()]


def _blocked_note(close: Close) -> list[str]:
    note = f"Blocked on {close.date}: {close.blocked:,} of {close.trades:,} trades. See 'swapbook report exceptions'."
    return [note] if close.blocked else []


def _title(name: str, close: Close, view: View) -> str:
    return (
        f"{name} {close.date}{f' (version {close.version})' * (close.version > 1)}, base currency {view.base_currency}"
    )


def marks_report(view: View, selection: Selection, day: int | None) -> Report:
    closes = Closes(view)
    close = close_on(closes, day)
    dates = {close_id: found.date for close_id, found in closes.by_id.items()}
    models_in = cache(lambda close_id: mark_models(view.entry(closes.by_id[close_id].sequence).payload))
    rows: list[tuple[Any, ...]] = []
    for marks, holders in selected_marks(view, close, selection):
        values = (
            cells(column)
            for column in (marks["pv"], marks["pv_base"], marks["accrued"], marks["pv"] - marks["accrued"])
        )
        valued_on = [dates.get(close_id) for close_id in marks["valued_in"].tolist()]
        found = zip(
            marks.trade_id,
            marks.currency,
            *values,
            marks.status,
            marks["version"].astype(int).tolist(),
            valued_on,
            strict=True,
        )
        models = (
            (models_in(close_id) if close_id in dates else {}).get(trade_id, (None, None))
            for trade_id, close_id in zip(marks.trade_id, marks["valued_in"].tolist(), strict=True)
        )
        rows += [(*row, *holder, *model) for row, holder, model in zip(found, holders, models, strict=True)]
    layout = [
        *columns("text", "trade_id currency"),
        Column("pv", "value", "by_currency"),
        Column("pv_base", "value", "all"),
        *columns("value", "accrued clean_pv", "by_currency"),
        Column("status"),
        Column("version", "integer", is_detail=True),
        Column("valued_on", "date", is_detail=True),
        *columns("text", "counterparty book model", detail=True),
        Column("standard_error", "value", is_detail=all(row[-1] is None for row in rows)),
    ]
    return Report(_title("Marks at", close, view), layout, rows, _blocked_note(close))


def pnl_report(view: View, selection: Selection, day: int | None, first: int | None) -> Report:
    chosen = closes_between(Closes(view), first, day)
    last = chosen[-1]
    sums: dict[str, Floats] = {}
    details: dict[str, tuple[str, ...]] = {}
    for close in chosen:
        for marks, holders in selected_marks(view, close, selection):
            amounts = np.column_stack([marks[name] for name in _PNL])
            for trade_id, row, status, holder in zip(marks.trade_id, amounts, marks.status, holders, strict=True):
                sums[trade_id] = sums[trade_id] + row if trade_id in sums else row
                details[trade_id] = status, *holder
    ids = sorted(sums)
    table = np.round(np.array([sums[trade_id] for trade_id in ids]).reshape(len(ids), len(_PNL)), _DECIMALS) + 0.0
    is_idle = {
        name: name in BUCKETS and not np.round(column, 2).any() for name, column in zip(_PNL, table.T, strict=True)
    }
    all_valued = all(detail[0] not in (STALE, BLOCKED) for detail in details.values())
    layout = [
        Column("trade_id"),
        *(Column(name, "value", "all", is_idle[name] or name == "cash") for name in _PNL),
        Column("status", is_detail=all_valued),
        *columns("text", "counterparty book", detail=True),
    ]
    rows = [(trade_id, *amounts, *details[trade_id]) for trade_id, amounts in zip(ids, table.tolist(), strict=True)]
    title = _title(f"P&L from {chosen[0].date} to" if len(chosen) > 1 else "P&L of", last, view)
    return Report(title, layout, rows, _blocked_note(last))


def _standing_alerts(view: View, closes: Closes, close: Close) -> list[tuple[str, str, str]]:
    """A retry values only the blocked trades, so the versions before it count too. An exercise answers an alert."""
    runs = (run for run in closes.by_id.values() if run.completes == close.completes and run.version <= close.version)
    raised = [(alert, run.sequence) for run in runs for alert in alerts(view.entry(run.sequence).payload)]
    versions = latest_versions(view, sorted({alert[0] for alert, _ in raised}))
    return [alert for alert, sequence in raised if close != closes.latest or versions[alert[0]].sequence < sequence]


def exceptions_report(view: View, selection: Selection, day: int | None) -> Report:
    closes = Closes(view)
    close = close_on(closes, day) if closes.latest or day is not None else None
    rows: list[tuple[Any, ...]] = []
    if close:
        found = [*close_exceptions(view, close), *_standing_alerts(view, closes, close)]
        found = sorted((row for row in found if selection.trade in (None, row[0])), key=lambda row: row[0])
        versions = latest_versions(view, sorted({row[0] for row in found}))
        rows += [(*row, close.date) for row in found if selection.holds(*versions[row[0]].held_after(close.date))]
    for net in changed_payments(view) if not selection.trade and not selection.book else ():
        if selection.counterparty in (None, net.counterparty):
            now = "no longer fixed" if net.amount is None else f"now {net.amount:,}"
            message = (
                f"the {net.currency} payment with {net.counterparty} on {net.pay_date} was {net.status} at "
                f"{net.status_amount:,} and is {now}. Agree the difference, then run 'swapbook payment' again."
            )
            rows.append((None, "payment_changed", message, net.pay_date.isoformat()))
    return Report("Open exceptions", [*columns("text", "trade_id kind message"), Column("date", "date")], rows)
