"""Stored breaks, which age, take comments and close; and the matches that are remembered between runs."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, cast

from events.entries.reconciliation import (
    BankSighting,
    BreakAnnotated,
    BreakComment,
    BreakRecord,
    CashMatchRecord,
    MatchRecorded,
    Reconciled,
    ReconciliationOutcome,
    ReconciliationRecord,
    StoredBreak,
    StoredFinding,
    TradeMatch,
    TradeMatchRecord,
)
from events.entries.trades import TradeEvent
from persistence.journal.unit_of_work import UnitOfWork, required_reason
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_record, stored_records
from persistence.queries.trade_queries import Selection, version_entries
from products.core.errors import RefusedError

MATCHED, BREAK, ONLY_OURS, ONLY_THEIRS = "matched", "break", "only_ours", "only_theirs"
OPEN, EXPLAINED, MENDED = "open", "explained", "mended"
KINDS = ("trades", "cash", "books")
# Values move every day, so an explanation of a valuation break holds until the gap has grown by this share.
_EXPLAINED_GAP_GROWTH = Decimal("0.1")

Shown = str | Decimal | None


class Finding(NamedTuple):
    """One row of a reconciliation. Both values are seen from our side."""

    result: str
    trade_id: str | None = None
    their_id: str | None = None
    field: str | None = None
    ours: Shown = None
    theirs: Shown = None
    matched_by: str | None = None
    counterparty: str | None = None
    book: str | None = None
    currency: str | None = None
    date: str | None = None  # of a payment, a bank's line or a close

    @property
    def identity(self) -> tuple[str | None, ...]:
        """What stays the same from run to run, while the values may move."""
        subject = (self.their_id or str(self.theirs)) if self.result == ONLY_THEIRS else self.trade_id
        return self.result, subject, self.field, self.counterparty, self.book, self.currency, self.date


@dataclass(frozen=True)
class Break:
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
    def read(cls, body: dict[str, Any]) -> "Break":
        numbers = {name: Decimal(body["finding"][name]) for name in body.pop("numbers")}
        return cls(**body | {"finding": Finding(**body["finding"] | numbers), "comments": tuple(body["comments"])})


def stored_breaks(view: View) -> list[Break]:
    return sorted(map(Break.read, stored_records(view, "break").values()), key=lambda found: found.break_id)


def last_runs(view: View) -> dict[str, str]:
    """The latest date that was reconciled, by kind and scope."""
    return {name: body["date"] for name, body in stored_records(view, "reconciliation").items()}


def _explanation_holds(old: Finding, new: Finding) -> bool:
    gaps = [f.ours - f.theirs for f in (old, new) if isinstance(f.ours, Decimal) and isinstance(f.theirs, Decimal)]
    if new.field == "pv" and len(gaps) == 2:
        return gaps[0] * gaps[1] > 0 and abs(gaps[1]) <= abs(gaps[0]) * (1 + _EXPLAINED_GAP_GROWTH)
    return (old.ours, old.theirs) == (new.ours, new.theirs)


def _seen_again(known: Break, finding: Finding) -> Break:
    if known.status == EXPLAINED and _explanation_holds(known.finding, finding):
        return known
    return replace(known, finding=finding, status=OPEN, closed_on=None)


class Tracked(NamedTuple):
    breaks: list[Break | None]  # one for each finding; None for a match
    mended: int
    not_checked: int  # open breaks of the same scope that this run could not judge


def track(
    work: UnitOfWork,
    run: tuple[str, str | None, str],
    findings: Sequence[Finding],
    covers: Callable[[Finding], bool],
    source: str,
) -> Tracked:
    """`run` is the kind, any counterparty, and the date. A break that `covers` accepts is mended if it is not found."""
    (kind, counterparty, day), everything = run, stored_breaks(work)
    standing: dict[tuple[str | None, ...], list[Break]] = {}
    for known in reversed(everything):
        if known.kind == kind and known.status != MENDED and counterparty in (None, known.finding.counterparty):
            standing.setdefault(known.finding.identity, []).append(known)
    last_id, changed, breaks = len(everything), list[Break](), list[Break | None]()
    for finding in findings:
        if finding.result == MATCHED:
            breaks.append(None)
            continue
        before = alike.pop() if (alike := standing.get(finding.identity)) else None
        last_id += before is None
        now = _seen_again(before, finding) if before else Break(last_id, kind, finding, day)
        changed += [now] * (now != before)
        breaks.append(now)
    unseen = [known for alike in standing.values() for known in alike]
    mended = [replace(old, status=MENDED, closed_on=old.closed_on or day) for old in unseen if covers(old.finding)]

    name, counts = " ".join(filter(None, (kind, counterparty))), Counter(finding.result for finding in findings)
    latest = stored_record(work, "reconciliation", name)
    body = ReconciliationOutcome(date=day, source=source, results=dict(counts))
    records: list[BreakRecord | ReconciliationRecord] = [known.record() for known in (*changed, *mended)]
    if latest is None or (latest["date"] <= day and latest != body):
        records.append(ReconciliationRecord(topic="reconciliation", name=name, body=body))
    if records:
        results = ", ".join(f"{count:,} {result}" for result, count in sorted(counts.items())) or "nothing to compare"
        summary = f"{name}: {results}; {len(mended):,} mended"
        work.record(Reconciled(summary=summary, source=source, records=records), effective=day)
    return Tracked(breaks, len(mended), sum(old.status == OPEN and not covers(old.finding) for old in unseen))


def annotate(work: UnitOfWork, break_ids: Sequence[int], text: str, status: str | None = None) -> None:
    """Adds a comment to each break. With `status`, it also explains or reopens them."""
    try:
        text = required_reason(text)
    except RefusedError as error:
        raise RefusedError(str(error).replace("--reason", "--reason" if status else "comment")) from None
    if not break_ids:
        raise RefusedError("no break was named. Give its break_id.")
    today = max(last_runs(work).values(), default=None)
    for break_id in dict.fromkeys(break_ids):
        body = re.fullmatch(r"[0-9]{1,18}", str(break_id)) and stored_record(work, "break", str(break_id))
        if not body:
            raise RefusedError(f"there is no break {str(break_id)[:60]}. See 'swapbook reconcile breaks'.")
        known = Break.read(body)
        if status and known.status in (status, MENDED):
            raise RefusedError(f"break {break_id} is {known.status} already. It can still take a comment.")
        known = replace(known, comments=(*known.comments, BreakComment(user=work.user, text=text)))
        if status:
            known = replace(known, status=status, closed_on=today if status == EXPLAINED else None)
        action = {None: "comment", EXPLAINED: "explained", OPEN: "reopened"}[status]
        annotated = BreakAnnotated(summary=f"break {break_id}: {action}", records=[known.record()])
        work.record(annotated, trade_id=known.finding.trade_id, reason=text)


def confirmed_matches(view: View, counterparty: str) -> dict[str, str]:
    """Their id for each of our trades."""
    bodies = stored_records(view, "trade_match").values()
    return {body["trade_id"]: body["their_id"] for body in bodies if body["counterparty"] == counterparty}


def confirm_match(work: UnitOfWork, counterparty: str, trade_id: str, their_id: str | None) -> None:
    """None forgets the trade's match."""
    Selection(counterparty=counterparty).check(work)
    versions = [entry.event_as(TradeEvent).trade["terms"] for entry in version_entries(work, trade_id)]
    if all(terms["counterparty"] != counterparty for terms in versions):
        raise RefusedError(f"{trade_id} is with {versions[-1]['counterparty']}, not {counterparty}. Check the id.")
    known = confirmed_matches(work, counterparty)
    if their_id is None and trade_id not in known:
        raise RefusedError(f"{trade_id} has no confirmed match with {counterparty}.")
    if taken := [ours for ours, theirs in known.items() if theirs == their_id and ours != trade_id]:
        raise RefusedError(f"{their_id} is confirmed as {taken[0]}. Undo that with 'swapbook reconcile forget' first.")
    if known.get(trade_id) != their_id:
        body = TradeMatch(counterparty=counterparty, trade_id=trade_id, their_id=their_id) if their_id else None
        record = TradeMatchRecord(topic="trade_match", name=f"{counterparty}\t{trade_id}", body=body)
        summary = f"is {their_id} at {counterparty}" if their_id else f"match at {counterparty} forgotten"
        work.record(MatchRecorded(summary=summary, records=[record]), trade_id=trade_id)


def seen_payments(view: View) -> dict[str, BankSighting]:
    """For each flow that a bank has shown, by its name: its `amount`, and the `date` of the bank's line."""
    return stored_records(view, "cash_match")


def remember_payments(work: UnitOfWork, changes: dict[str, BankSighting | None], day: str) -> None:
    if changes:
        records = [CashMatchRecord(topic="cash_match", name=name, body=body) for name, body in changes.items()]
        seen = sum(body is not None for body in changes.values())
        summary = f"{seen:,} flows seen at the bank, {len(changes) - seen:,} no longer"
        work.record(MatchRecorded(summary=summary, records=records), effective=day)
