"""Reading the journal a page at a time, as the events that are published."""

import datetime as dt
from collections.abc import Sequence
from itertools import accumulate

from sqlalchemy import Text, cast, func, select

from events.feed import FeedEvent, FeedPage, published_event, source_of
from persistence.journal.chain import Entry
from persistence.journal.view import View
from persistence.sql.tables import journal

LARGEST_PAGE_CHARACTERS = 8_000_000  # of payloads, unless one entry is longer


def feed_page(view: View, after: int, types: Sequence[str], most: int) -> FeedPage:
    """Up to `most` of the events after a sequence. With `types`, only those of these types."""
    wanted = [journal.c.sequence > after, journal.c.type.in_(types)] if types else [journal.c.sequence > after]
    # Sizes come first, so that a run of large entries is never in memory at once.
    size = func.length(cast(journal.c.payload, Text))
    query = select(journal.c.sequence, size).where(*wanted, view.known(journal))
    sizes = view.rows(query.order_by(journal.c.sequence).limit(most))
    if not sizes:
        return FeedPage(events=(), after=view.known_at, head=view.known_at)

    fitting = sum(total <= LARGEST_PAGE_CHARACTERS for total in accumulate(length for _, length in sizes))
    count = max(fitting, 1)
    last, _ = sizes[count - 1]
    rows = view.rows(select(journal).where(*wanted, journal.c.sequence <= last).order_by(journal.c.sequence))
    source = source_of(view.entry(1).hash)
    events = tuple(_published(Entry._make(row), source) for row in rows)
    has_caught_up = count == len(sizes) < most
    return FeedPage(events=events, after=view.known_at if has_caught_up else last, head=view.known_at)


def _published(entry: Entry, source: str) -> FeedEvent:
    return FeedEvent(
        sequence=entry.sequence,
        type=entry.type,
        trade_id=entry.trade_id,
        effective_date=dt.date.fromisoformat(entry.effective_date) if entry.effective_date else None,
        recorded_at=dt.datetime.fromisoformat(entry.recorded_at),
        user=entry.user,
        reason=entry.reason,
        hash=entry.hash,
        source=source,
        data=published_event(entry.type, entry.payload),
    )
