"""Late and disputed confirmations as items of the queue: one of each for a counterparty, however many its trades."""

from collections import defaultdict
from collections.abc import Iterator
from hashlib import sha256

from operations.controls.confirmation_ages import Ageing
from operations.controls.items import QueueItem
from persistence.journal.view import View
from persistence.queries.confirmation_queries import OpenGroup, has_confirmations, open_groups
from products.core.dates.days import day_of, iso
from products.core.remedies import call_of

KIND = "unconfirmed"
_MOST_IDS_NAMED = 3


def late_and_disputed(view: View, day: int) -> Iterator[QueueItem]:
    """The amount at stake is the sum of the trades' PVs, without signs, in the last close by the day."""
    if not has_confirmations(view):
        return
    ageing = Ageing(view, day)
    close = ageing.closes.before(day + 1)
    last_late_day = ageing.last_late_day
    by_item: dict[tuple[str, bool], list[tuple[int, OpenGroup]]] = defaultdict(list)
    for group in open_groups(view, iso(day), iso(last_late_day), close.close_id if close else 0):
        is_disputed = group.status == "disputed"
        opened = day_of(group.first_date)
        if group.opened_in:
            opened = ageing.day_of_change(group.opened_in, group.first_date)
        if is_disputed or opened <= last_late_day:
            by_item[group.counterparty, is_disputed].append((opened, group))
    for (counterparty, is_disputed), dated in by_item.items():
        first_day = min(day, *(opened for opened, _ in dated))
        yield _item(counterparty, is_disputed, first_day, [group for _, group in dated], ageing.allowed_days)


def _item(counterparty: str, is_disputed: bool, day: int, groups: list[OpenGroup], allowed_days: int) -> QueueItem:
    count = sum(group.trades for group in groups)
    ids = sorted({trade_id for group in groups for trade_id in (group.first_id, group.last_id)})
    named = ids[:_MOST_IDS_NAMED]
    trades = ", ".join(named) + (f" and {count - len(named):,} more" if count > len(named) else "")
    days = "1 business day" if allowed_days == 1 else f"{allowed_days} business days"
    state = "Disputed" if is_disputed else f"Not confirmed within {days}"
    remedy = "Agree the terms" if is_disputed else "Chase them"
    listing = call_of("report", "confirmations", counterparty=counterparty)
    values = [group.pv_base for group in groups if group.pv_base is not None]
    members = f"{count} {sum(group.fingerprint for group in groups)}"
    return QueueItem(
        kind=KIND,
        severity="high" if is_disputed else "medium",
        subject=counterparty,
        day=day,
        amount=round(sum(values), 2) if values else None,
        message=f"{state}: {trades}. See {listing}. {remedy}, then record it with `confirm(ID, status='confirmed')`.",
        key="disputed" if is_disputed else "late",
        facts=sha256(members.encode()).hexdigest()[:16],
        counterparty=counterparty,
    )
