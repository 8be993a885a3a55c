"""The queue: all that needs a person, from stored alerts and from the sources."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator

from operations.controls.acknowledgements import Acknowledgements
from operations.controls.alerts import stored_alerts
from operations.controls.items import SEVERITIES, QueueItem
from operations.controls.sources import SOURCES
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.market_queries import latest_quote_day
from products.core.dates.days import day_of


def current_day(view: View) -> int:
    """The day that the store has reached: its last close, or else its latest quotes, or else today."""
    if latest := Closes(view).latest:
        return latest.day
    today = day_of(dt.date.today())
    return latest_quote_day(view, today) or today


def standing_items(view: View, day: int | None = None, kinds: Collection[str] | None = None) -> Iterator[QueueItem]:
    """Single items whose cause stands, acknowledged or not. With `day`, only those dated on or before it."""
    found: list[Iterable[QueueItem]] = list(stored_alerts(view).values())
    if sources := [source for source in SOURCES if kinds is None or set(source.kinds) & set(kinds)]:
        as_of = current_day(view) if day is None else day
        found += [source.find(view, as_of) for source in sources]
    for items in found:
        for item in items:
            if (day is None or item.day <= day) and (kinds is None or item.kind in kinds):
                yield item


def open_items(view: View, day: int | None = None, kinds: Collection[str] | None = None) -> list[QueueItem]:
    """What is neither mended nor acknowledged, in groups: the gravest first, and then the oldest."""
    acknowledgements = Acknowledgements(view)
    items = [item for item in standing_items(view, day, kinds) if not acknowledgements.of(item)]
    return sorted(items, key=lambda item: (SEVERITIES.index(item.severity), item.day, item.kind, item.subject))
