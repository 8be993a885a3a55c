"""Reading the lifecycle events by which a default reaches a trade."""

from collections.abc import Sequence

from sqlalchemy import select

from events.event_type import EventType
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.sql.tables import determinations, journal, trade_events
from products.core.dates.days import iso

_TYPES = [str(each) for each in (EventType.CREDIT_EVENT, EventType.BOND_DEFAULT, EventType.DEFAULT)]
_CAUSES = ("credit_event", "default")  # kinds of determination


def default_entries(view: View, trade_ids: Sequence[str], day: int) -> list[Entry]:
    """Those of the trades that fell due by the day, with their revisions and withdrawals, oldest first."""
    causes = select(determinations.c.sequence).where(determinations.c.kind.in_(_CAUSES), view.known(determinations))
    if view.value(causes) is None:
        return []
    events = trade_events.c
    query = select(events.trade_id, events.sequence)
    query = query.where(events.type.in_(_TYPES), events.event_date <= iso(day), view.known(trade_events))
    sequences = sorted({sequence for _, sequence in view.rows_of(query, events.trade_id, trade_ids)})
    return sorted(map(Entry._make, view.rows_of(select(journal), journal.c.sequence, sequences)))
