"""What a transaction has written, and what has been written since a request was made."""

from collections.abc import Iterator, Sequence
from typing import Any

import orjson
from sqlalchemy import func, select

from persistence.journal.chain import Entry
from persistence.journal.view import Row, View
from persistence.sql import tables
from persistence.sql.tables import journal, records, trade_versions

_ENTRIES_IN_ONE_CHUNK = 5_000
# For each section of a payload: its table, and the columns that say what a row is about.
_KEYS = {
    "trade": (trade_versions, "trade_id"),
    "fixing": (tables.fixings, "index_name fixing_date"),
    "quotes": (tables.quotes, "curve quote_date"),
    "determination": (tables.determinations, "subject kind"),
    "definition": (tables.definitions, "kind name"),
    "records": (records, "topic name"),
}


def entries_after(view: View, sequence: int, types: Sequence[str] = (), through: int | None = None) -> Iterator[Entry]:
    """Oldest first, up to the sequence `through`. With `types`, only those of these types."""
    query = select(journal).where(journal.c.sequence <= min(view.known_at, through or view.known_at))
    if types:
        query = query.where(journal.c.type.in_(types))
    query = query.order_by(journal.c.sequence).limit(_ENTRIES_IN_ONE_CHUNK)
    while rows := view.rows(query.where(journal.c.sequence > sequence)):
        yield from map(Entry._make, rows)
        sequence = rows[-1][0]


def has_versions_after(view: View, sequence: int) -> bool:
    """Whether any trade has been booked or changed since that entry."""
    query = select(trade_versions.c.sequence).where(trade_versions.c.sequence > sequence, view.known(trade_versions))
    return view.value(query) is not None


def written_after(view: View, section: str, sequence: int) -> dict[Row, int]:
    """What later entries with that section of a payload were about, each with the last of them."""
    table, names = _KEYS[section]
    query = select(*(table.c[name] for name in names.split()), table.c.sequence)
    query = query.where(table.c.sequence > sequence, view.known(table)).order_by(table.c.sequence)
    return {row[:-1]: row[-1] for row in view.rows(query)}


def records_written_once(view: View, topic: str) -> list[Any]:
    """The bodies of a topic's records that have never been replaced."""
    of_topic = records.c.topic == topic, view.known(records)
    once = select(records.c.name).where(*of_topic).group_by(records.c.name).having(func.count() == 1)
    query = select(records.c.body).where(*of_topic, records.c.name.in_(once.correlate(None)))
    return [orjson.loads(body) for (body,) in view.rows(query)]
