"""Which trades a default has reached, so that their status can say so."""

from collections.abc import Sequence

from events.lifecycle.base import LifecycleEvent
from persistence.journal.view import View
from persistence.queries.default_queries import default_entries
from reporting.report import Column, remarked
from reporting.wording import some_of

DEFAULTED = Column("defaulted", is_detail=True)  # people read it in the status


def defaulted_names(view: View, trade_ids: Sequence[str], day: int) -> dict[str, str]:
    """By trade: the reference entities, loans or bond whose default had reached it by the day."""
    standing: dict[tuple[str, str, str | None, int, str], str | None] = {}
    for entry in default_entries(view, trade_ids, day):
        for event in entry.event_as(LifecycleEvent).events:
            key = entry.trade_id or "", entry.type, entry.effective_date, event["leg"], event["period"]
            result = event["result"]
            standing[key] = result and (result.get("entity") or result.get("loan") or result.get("bond"))
    names: dict[str, set[str]] = {}
    for (trade_id, *_), name in standing.items():
        if name:
            names.setdefault(trade_id, set()).add(name)
    return {trade_id: some_of(sorted(own)) for trade_id, own in names.items()}


def status_with_default(status: str, defaulted: str | None) -> str:
    """The same text to a program, and for people with what has defaulted beside it."""
    return remarked(status, f"{defaulted} defaulted") if defaulted else status
