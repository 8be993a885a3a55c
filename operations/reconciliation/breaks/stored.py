"""Stored breaks, which age, take comments, and are explained or reopened."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, cast

from events.entries.reconciliation import BreakAnnotated, BreakComment, BreakRecord, StoredBreak, StoredFinding
from operations.reconciliation.breaks.findings import Finding
from persistence.journal.unit_of_work import UnitOfWork, required_reason
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record, stored_records
from products.core.errors import RefusedError

OPEN = "open"
EXPLAINED = "explained"  # closed by a person, though the difference stays
MENDED = "mended"  # no longer found
KINDS = ("trades", "cash", "books")
_ACTIONS = {None: "comment", EXPLAINED: "explained", OPEN: "reopened"}  # by the status that an annotation gives


@dataclass(frozen=True)
class Break:
    """A finding that was not a match, followed from the run that first made it."""

    break_id: int
    kind: str
    finding: Finding
    opened_on: str
    status: str = OPEN
    closed_on: str | None = None
    comments: tuple[BreakComment, ...] = ()

    def age_on(self, day: str) -> int:
        """In calendar days. It stops when the break closes."""
        return max((date.fromisoformat(self.closed_on or day) - date.fromisoformat(self.opened_on)).days, 0)

    def record(self) -> BreakRecord:
        """Numbers are stored as text, and listed so that they read back as numbers."""
        values = {name: value for name, value in self.finding._asdict().items() if value is not None}
        numbers = {name: f"{value:f}" for name, value in values.items() if isinstance(value, Decimal)}
        body = StoredBreak(
            break_id=self.break_id,
            kind=self.kind,
            finding=cast(StoredFinding, values | numbers),
            opened_on=self.opened_on,
            status=self.status,
            closed_on=self.closed_on,
            comments=list(self.comments),
            numbers=list(numbers),
        )
        return BreakRecord(topic="break", name=str(self.break_id), body=body)

    @classmethod
    def read(cls, body: StoredBreak) -> "Break":
        values: dict[str, Any] = dict(body["finding"])
        values |= {name: Decimal(values[name]) for name in body["numbers"]}
        return cls(
            break_id=body["break_id"],
            kind=body["kind"],
            finding=Finding(**values),
            opened_on=body["opened_on"],
            status=body["status"],
            closed_on=body["closed_on"],
            comments=tuple(body["comments"]),
        )


def stored_breaks(view: View) -> list[Break]:
    """Open and closed, in order of id."""
    return sorted(map(Break.read, stored_records(view, "break").values()), key=lambda known: known.break_id)


def last_runs(view: View) -> dict[str, str]:
    """The latest date that was reconciled, by `Outcome.scope`."""
    return {scope: body["date"] for scope, body in stored_records(view, "reconciliation").items()}


def annotate(work: UnitOfWork, break_ids: Sequence[int], text: str, status: str | None = None) -> None:
    """Adds a comment to each break. With `status`, it also explains or reopens them."""
    try:
        text = required_reason(text)
    except RefusedError as error:
        raise RefusedError(error.problems[0].text, field="reason" if status else "comment") from None
    if not break_ids:
        raise RefusedError("no break was named. Give its break_id.")
    today = max(last_runs(work).values(), default=None)
    for break_id in dict.fromkeys(break_ids):
        known = _stored_break(work, str(break_id))
        if status and known.status in (status, MENDED):
            raise RefusedError(f"break {break_id} is {known.status} already. It can still take a comment.")
        known = replace(known, comments=(*known.comments, BreakComment(user=work.user, text=text)))
        if status:
            known = replace(known, status=status, closed_on=today if status == EXPLAINED else None)
        annotated = BreakAnnotated(summary=f"break {break_id}: {_ACTIONS[status]}", records=[known.record()])
        work.record(annotated, trade_id=known.finding.trade_id, reason=text)


def _stored_break(view: View, break_id: str) -> Break:
    body = stored_record(view, "break", break_id) if re.fullmatch(r"[0-9]{1,18}", break_id) else None
    if not body:
        raise RefusedError(f"there is no break {break_id[:60]}. See `breaks()`.")
    return Break.read(body)
