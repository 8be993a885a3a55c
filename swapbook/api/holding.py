"""Turning a transaction that needs a second user into a request."""

from dataclasses import dataclass

from booking.approvals.requests import Held, digest_of, held_entries, pending_twin, record_decision, record_request
from booking.approvals.rule import PERIOD_CHANGES
from booking.approvals.staleness import obstacle
from booking.approvals.summary import summarised
from events.entries.approvals import StoredEffect
from operations.periods.open_period import open_period_warnings
from persistence.journal.chain import Entry
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.approval_queries import entries_after
from reporting.changes.requests import held_warnings, restated_days, written_effect
from swapbook.held import HeldError


@dataclass(frozen=True)
class Proposal:
    """What a transaction would have written, and its effect on flows and PV. A restatement has no such effect."""

    held: list[Held]
    effect: StoredEffect | None
    period_notes: tuple[str, ...] = ()  # that it reaches into days that are signed off
    warnings: tuple[str, ...] = ()


def proposal_of(work: UnitOfWork) -> Proposal:
    """Taken before the transaction is rolled back."""
    close = next(entries_after(work, work.began_at, ["close"]), None)
    if close:
        return Proposal(restated_days(work, work.began_at, close.reason), None)
    if change := next(entries_after(work, work.began_at, PERIOD_CHANGES), None):
        return _period_proposal(work, change)
    work.pin_definitions()
    held = [
        Held(entry.sequence, entry.type, entry.trade_id, entry.effective_date, entry.reason, entry.payload)
        for entry in entries_after(work, work.began_at)
    ]
    return Proposal(held, written_effect(work, held), open_period_warnings(work), tuple(held_warnings(work)))


def _period_proposal(work: UnitOfWork, change: Entry) -> Proposal:
    """It is run again when it is approved, so only its own entry is held, with any warnings for the approver."""
    held = Held(work.began_at + 1, change.type, None, change.effective_date, change.reason, change.payload)
    notes = [f"Warning: {text}" for text in work.warnings]
    effect = StoredEffect(title="Before you decide", pv_change=None, columns=[], rows=[], notes=notes)
    return Proposal([held], effect if notes else None, warnings=tuple(work.warnings))


def request_approval(work: UnitOfWork, proposal: Proposal) -> HeldError:
    """The same change, asked for again, is the same request for as long as that could be approved."""
    digest = digest_of(proposal.held)
    request = pending_twin(work, digest)
    why = obstacle(work, held_entries(work, request)) if request else None
    if request and why:
        record_decision(work, request, "withdrawn", f"Asked for again, after {why}")
        request = None
    state = "is waiting already" if request else "is held"
    request = request or record_request(work, proposal.held, digest, *summarised(proposal.held), proposal.effect)
    return HeldError(
        f"Request {request.request_id} {state}: {request.summary}. Nothing changes until a user other than "
        f"{request.requested_by} approves it, with `approve({request.request_id})`."
        + "".join(f" {note}" for note in proposal.period_notes),
        request,
        tuple(warning for warning in proposal.warnings if warning not in proposal.period_notes),
    )
