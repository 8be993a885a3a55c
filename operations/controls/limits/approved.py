"""The list of approved counterparties. While it is empty, anyone may be dealt with."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Final

from events.entries.limits import ApprovedCounterpartiesChanged, ApprovedCounterpartyRecord
from events.event_type import EventType
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_records
from persistence.queries.trade_check_queries import Dealing, dealings_since
from products.core.errors import Problem, RefusedError, suggestion

TOPIC: Final = "approved_counterparty"
MOST_APPROVED = 10_000
_NAMES_IN_A_SUMMARY = 5


def approved_counterparties(view: View) -> list[str]:
    return sorted(stored_records(view, TOPIC))


def set_approved(work: UnitOfWork, names: Sequence[str], is_approved: bool, reason: str) -> list[str]:
    """Adds the names to the list, or takes them off it. Gives those that changed."""
    if not names:
        raise RefusedError("give at least one counterparty.", field="names")
    listed = set(approved_counterparties(work))
    unlisted = [name for name in dict.fromkeys(names) if name not in listed]
    if is_approved and len(listed) + len(unlisted) > MOST_APPROVED:
        raise RefusedError(f"would make the list longer than the limit of {MOST_APPROVED:,}.", field="names")
    if not is_approved and unlisted:
        raise RefusedError(f"{unlisted[0]!r} is not on the list. {suggestion(unlisted[0], listed)}", field="names")
    changed = unlisted if is_approved else list(dict.fromkeys(names))
    if changed:
        records = [
            ApprovedCounterpartyRecord(topic=TOPIC, name=name, body={"approved": True} if is_approved else None)
            for name in changed
        ]
        more = f" and {len(changed) - _NAMES_IN_A_SUMMARY:,} more" if len(changed) > _NAMES_IN_A_SUMMARY else ""
        summary = f"{'added' if is_approved else 'removed'} {', '.join(changed[:_NAMES_IN_A_SUMMARY])}{more}"
        work.record(ApprovedCounterpartiesChanged(summary=summary, records=records), reason=reason)
    return changed


def refuse_unapproved(work: UnitOfWork) -> None:
    """New business must be with the list. A trade with anyone else can still be corrected, reduced or moved away."""
    listed = approved_counterparties(work)
    if not listed:
        return
    trades: dict[str, list[str]] = defaultdict(list)
    for dealing in filter(_is_new_business, dealings_since(work, work.began_at, other_than=listed)):
        trades[dealing.counterparty].append(dealing.trade_id)
    problems = []
    for name, trade_ids in trades.items():
        place = trade_ids[0] + (f" and {len(trade_ids) - 1:,} more" if len(trade_ids) > 1 else "")
        remedy = f"{suggestion(name, listed)} To deal with it, add it with `approve_counterparties()`."
        problems.append(Problem(f"{name!r} is not an approved counterparty. {remedy}", place=place))
    if problems:
        raise RefusedError(*problems)


def _is_new_business(dealing: Dealing) -> bool:
    if dealing.type in (EventType.BOOKING, EventType.INCREASE):
        return True
    has_moved = dealing.counterparty != dealing.counterparty_before
    return has_moved and dealing.type in (EventType.AMENDMENT, EventType.NOVATION)
