"""Findings and stored breaks as reports."""

from collections.abc import Sequence
from typing import Any

from operations.reconciliation.breaks import MATCHED, Break, Finding
from operations.reconciliation.outcome import Outcome
from reporting.report import Column, Report, columns

_FINDING = [
    *columns("text", "trade_id their_id result field ours theirs matched_by counterparty book currency"),
    Column("date", "date"),
]
_TRACKING = [Column("break_id", "integer"), Column("status"), Column("age_days", "integer"), Column("comment")]


def _cells(found: Finding) -> tuple[Any, ...]:
    return found.trade_id, found.their_id, found.result, *found[3:]


def _narrowed(title: str, layout: Sequence[Column], rows: Sequence[Sequence[Any]]) -> Report:
    """A table for people leaves out the columns that are empty."""
    narrow = [column._replace(is_detail=all(row[at] is None for row in rows)) for at, column in enumerate(layout)]
    return Report(title, narrow, rows)


def detail_report(outcome: Outcome, breaks: Sequence[Break | None]) -> Report:
    rows = []
    for finding, known in zip(outcome.findings, breaks, strict=True):
        tracking: tuple[Any, ...] = (None,) * len(_TRACKING)
        if known:
            comment = known.comments[-1]["text"] if known.comments else None
            tracking = known.break_id, known.status, known.age_on(outcome.date), comment
        rows.append((*_cells(finding), *tracking))
    return _narrowed("Detail", [*_FINDING, *_TRACKING], rows)


def unmatched(detail: Report) -> Report:
    at = detail.names.index("result")
    return _narrowed("Breaks", detail.columns, [row for row in detail.rows if row[at] != MATCHED])


def breaks_report(breaks: Sequence[Break], day: str | None) -> Report:
    """Ages are counted to `day`."""
    rows = [
        (
            *(known.break_id, known.kind, known.status, known.opened_on, known.closed_on),
            known.age_on(day or known.opened_on),
            *_cells(known.finding),
            " | ".join(f"{comment['user']}: {comment['text']}" for comment in known.comments) or None,
        )
        for known in breaks
    ]
    layout = [
        Column("break_id", "integer"),
        *columns("text", "kind status"),
        *columns("date", "opened_on closed_on"),
        Column("age_days", "integer"),
        *_FINDING,
        Column("comments"),
    ]
    return _narrowed(f"Breaks, aged to {day}" if day else "Breaks", layout, rows)
