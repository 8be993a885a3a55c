"""Recording where trades' confirmations stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from events.entries.confirmations import ConfirmationRecord, ConfirmationRecorded, ConfirmationStatus
from operations.controls.confirmation_ages import Ageing
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.confirmation_queries import (
    CONFIRMATION,
    StoredConfirmation,
    confirmations_of,
    has_confirmations,
    selected_confirmations,
)
from persistence.queries.trade_queries import Selection, version_entries
from products.core.dates.days import iso
from products.core.errors import MissingError, Problem, RefusedError, StaleError

STATUSES: tuple[ConfirmationStatus, ...] = get_args(ConfirmationStatus)
_MOST_PROBLEMS = 20


@dataclass(frozen=True, kw_only=True)
class ConfirmResult:
    """What recording a confirmation's status did, by trade id."""

    changed: tuple[str, ...]
    unchanged: tuple[str, ...]  # they had that status already


def named_trades(view: View, trade_ids: Sequence[str], if_version: int | None) -> list[StoredConfirmation]:
    """The confirmations of those trades. One that is not booked, or is cancelled, refuses them all."""
    wanted = list(dict.fromkeys(trade_ids))
    if if_version is not None and len(wanted) != 1:
        raise RefusedError("is for one trade. Name one, or leave it out.", field="if_version")
    standing = confirmations_of(view, wanted)
    if absent := [trade_id for trade_id in wanted if trade_id not in standing]:
        raise _refusal_of(view, absent)
    first = standing[wanted[0]]
    if if_version not in (None, first.version):
        text = f"is at version {first.version}, not {if_version}. See `audit_history()`, then try again."
        raise StaleError(Problem(text, place=first.trade_id))
    return [standing[trade_id] for trade_id in wanted]


def _refusal_of(view: View, trade_ids: Sequence[str]) -> RefusedError:
    problems: list[str] = []
    refusal = RefusedError
    for trade_id in trade_ids[:_MOST_PROBLEMS]:
        try:
            version_entries(view, trade_id)
        except MissingError as error:
            problems += error.problems
            refusal = MissingError
        else:
            problems.append(Problem("is cancelled, so there is nothing to confirm. Leave it out.", place=trade_id))
    if len(trade_ids) > _MOST_PROBLEMS:
        problems.append(f"{len(trade_ids) - _MOST_PROBLEMS:,} more are cancelled or not booked.")
    return refusal(*problems)


def backlog(view: View, counterparty: str | None, day: int) -> list[StoredConfirmation]:
    """The confirmations that have been open since the day, or longer. A dispute is only ever closed by name."""
    selection = Selection(counterparty=counterparty)
    selection.check(view)
    ageing = Ageing(view, day)
    return [
        stored
        for stored in selected_confirmations(view, selection, iso(day), only_open=True)
        if stored.status != "disputed" and ageing.opened_on(stored) <= day
    ]


def record_status(
    work: UnitOfWork, trades: Sequence[StoredConfirmation], status: ConfirmationStatus, reason: str
) -> ConfirmResult:
    """One entry for each trade, so that it is in the trade's history. A status is only repeated to give a reason."""
    changed = []
    unchanged = []
    for stored in trades:
        if stored.status == status and not reason:
            unchanged.append(stored.trade_id)
            continue
        record = ConfirmationRecord(topic=CONFIRMATION, name=stored.trade_id, body={"status": status})
        summary = f"version {stored.version} with {stored.counterparty}: {stored.status} -> {status}"
        event = ConfirmationRecorded(records=[record], version=stored.version, summary=summary)
        work.record(event, trade_id=stored.trade_id, reason=reason)
        changed.append(stored.trade_id)
    return ConfirmResult(changed=tuple(changed), unchanged=tuple(unchanged))


def confirmation_warnings(work: UnitOfWork, trade_ids: Sequence[str]) -> list[str]:
    """About those of the changed trades whose terms the other side had been sent, had agreed or disputes."""
    if not has_confirmations(work):
        return []
    before = confirmations_of(work.at(work.began_at), trade_ids)
    after = confirmations_of(work, trade_ids)
    shared = [stored for _, stored in sorted(before.items()) if stored.status in ("sent", "confirmed")]
    warnings = [
        f"{trade_id} was {stored.status}, so {stored.counterparty} may still hold it. Agree its cancellation."
        for trade_id, stored in sorted(before.items())
        if stored.status in ("sent", "confirmed", "disputed") and trade_id not in after
    ]
    reopened = [each.trade_id for each in shared if each.trade_id in after and not after[each.trade_id].recorded_in]
    if reopened:
        others = f" and {len(reopened) - 1:,} more" if len(reopened) > 1 else ""
        warnings.append(f"This reopens the confirmation of {reopened[0]}{others}.")
    return warnings + [
        f"{trade_id} was disputed, and is now unconfirmed. If the dispute stands, record it again with `confirm()`."
        for trade_id, stored in sorted(before.items())
        if stored.status == "disputed" and trade_id in after and not after[trade_id].recorded_in
    ]
