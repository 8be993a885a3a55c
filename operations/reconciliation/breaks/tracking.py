"""Setting a run's findings against the stored breaks: opening the new, keeping the standing, and mending the rest."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from events.entries.reconciliation import BreakRecord, Reconciled, ReconciliationOutcome, ReconciliationRecord
from operations.reconciliation.breaks.findings import MATCHED, Finding, Identity, Outcome
from operations.reconciliation.breaks.stored import EXPLAINED, MENDED, OPEN, Break, stored_breaks
from operations.reconciliation.free_text import one_line
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.journal_queries import stored_record

# Values move every day, so an explanation of a valuation break holds until the gap has grown by this share.
_EXPLAINED_GAP_GROWTH = Decimal("0.1")


class Tracked(NamedTuple):
    breaks: list[Break | None]  # one for each finding; None for a match
    mended: int
    not_checked: int  # open breaks of the same scope that this run could not judge


def track(work: UnitOfWork, outcome: Outcome) -> Tracked:
    """Stores what has changed. A break that the outcome covers, and no longer finds, is mended."""
    everything = stored_breaks(work)
    standing = _standing_breaks(everything, outcome)
    last_id = len(everything)
    breaks: list[Break | None] = []
    changed: list[Break] = []
    for finding in outcome.findings:
        if finding.result == MATCHED:
            breaks.append(None)
            continue
        alike = standing.get(finding.identity)
        before = alike.pop() if alike else None
        if before:
            now = _found_again(before, finding)
        else:
            last_id += 1
            now = Break(last_id, outcome.kind, finding, opened_on=outcome.date)
        breaks.append(now)
        if now != before:
            changed.append(now)

    unseen = [known for alike in standing.values() for known in alike]
    mended = [
        replace(known, status=MENDED, closed_on=known.closed_on or outcome.date)
        for known in unseen
        if outcome.covers(known.finding)
    ]
    not_checked = sum(known.status == OPEN and not outcome.covers(known.finding) for known in unseen)
    _record(work, outcome, changed, mended)
    return Tracked(breaks, len(mended), not_checked)


def _standing_breaks(everything: Sequence[Break], outcome: Outcome) -> dict[Identity, list[Break]]:
    """Those of the run's scope that are not mended. Of breaks that are alike, the oldest is last."""
    standing: dict[Identity, list[Break]] = {}
    for known in reversed(everything):
        is_in_scope = known.kind == outcome.kind and outcome.counterparty in (None, known.finding.counterparty)
        if is_in_scope and known.status != MENDED:
            standing.setdefault(known.finding.identity, []).append(known)
    return standing


def _found_again(known: Break, finding: Finding) -> Break:
    if known.status == EXPLAINED and _explanation_holds(known.finding, finding):
        return known
    return replace(known, finding=finding, status=OPEN, closed_on=None)


def _gap(finding: Finding) -> Decimal | None:
    if isinstance(finding.ours, Decimal) and isinstance(finding.theirs, Decimal):
        return finding.ours - finding.theirs
    return None


def _explanation_holds(old: Finding, new: Finding) -> bool:
    old_gap = _gap(old)
    new_gap = _gap(new)
    if new.field == "pv" and old_gap is not None and new_gap is not None:
        has_same_sign = old_gap * new_gap > 0
        return has_same_sign and abs(new_gap) <= abs(old_gap) * (1 + _EXPLAINED_GAP_GROWTH)
    return (old.ours, old.theirs) == (new.ours, new.theirs)


def _record(work: UnitOfWork, outcome: Outcome, changed: Sequence[Break], mended: Sequence[Break]) -> None:
    """A run that finds just what the last one did writes nothing."""
    source = one_line(outcome.source)
    counts = Counter(finding.result for finding in outcome.findings)
    records: list[BreakRecord | ReconciliationRecord] = [known.record() for known in (*changed, *mended)]
    latest = stored_record(work, "reconciliation", outcome.scope)
    body = ReconciliationOutcome(date=outcome.date, source=source, results=dict(counts))
    if latest is None or (latest["date"] <= outcome.date and latest != body):
        records.append(ReconciliationRecord(topic="reconciliation", name=outcome.scope, body=body))
    if not records:
        return
    results = ", ".join(f"{count:,} {result}" for result, count in sorted(counts.items())) or "nothing to compare"
    summary = f"{outcome.scope}: {results}; {len(mended):,} mended"
    work.record(Reconciled(summary=summary, source=source, records=records), effective=outcome.date)
