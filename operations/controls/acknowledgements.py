"""Acknowledgements: who took an item off the queue, why, and on what facts."""

from typing import Final

from events.entries.controls import AcknowledgementRecord, ItemsAcknowledged, StoredAcknowledgement
from operations.controls.items import QueueItem
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_records
from products.core.dates.days import iso

TOPIC: Final = "acknowledgement"
_ITEMS_IN_ONE_ENTRY = 500


class Acknowledgements:
    """All that a view knows."""

    def __init__(self, view: View) -> None:
        self._by_id: dict[str, StoredAcknowledgement] = stored_records(view, TOPIC)

    def of(self, item: QueueItem) -> StoredAcknowledgement | None:
        """The one that covers a single item as it now stands. None if the item is open."""
        given = self._by_id.get(item.id) if self._by_id else None
        is_current = given is not None and (given["facts"], given["severity"]) == (item.facts, item.severity)
        return given if is_current else None


def record_acknowledgement(work: UnitOfWork, item: QueueItem, reason: str) -> None:
    """A group is acknowledged member by member, so that one which joins it later is open."""
    records = [_record(single, work.user, reason) for single in item.singles]
    summary = f"{item.id}: {item.kind}, {item.subject}"
    for first in range(0, len(records), _ITEMS_IN_ONE_ENTRY):
        acknowledged = ItemsAcknowledged(summary=summary, records=records[first : first + _ITEMS_IN_ONE_ENTRY])
        work.record(acknowledged, reason=reason)


def _record(item: QueueItem, user: str, reason: str) -> AcknowledgementRecord:
    body = StoredAcknowledgement(
        kind=item.kind,
        severity=item.severity,
        subject=item.subject,
        date=iso(item.day),
        facts=item.facts,
        user=user,
        reason=reason,
    )
    return AcknowledgementRecord(topic=TOPIC, name=item.id, body=body)
