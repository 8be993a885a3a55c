"""Telling the author of a late correction that it falls into the open period."""

from events.catalogue import TRADE_CHANGES
from events.event_type import EventType
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.sign_off_queries import has_entries_reaching, last_sign_off

_DATED = (
    *(EventType.BOOKING, *TRADE_CHANGES),
    *(EventType.QUOTES, EventType.NOTICE, EventType.CREDIT_EVENT, EventType.CREDIT_AUCTION),
)
# A day's fixing is often published after its close, and a new definition changes nothing. A correction has a reason.
_ONLY_IF_CORRECTED = (EventType.FIXING, EventType.DEFINITION)


def has_changes_reaching(view: View, sequence: int, date: str) -> bool:
    """Whether a trade, a correction or late data that bears on the date has been recorded after that entry."""
    return has_entries_reaching(view, sequence, date, _DATED, _ONLY_IF_CORRECTED)


def open_period_warnings(work: UnitOfWork) -> tuple[str, ...]:
    """One, if what this unit of work has written reaches back into a period that is signed off."""
    last = last_sign_off(work)
    if last is None or not has_changes_reaching(work, work.began_at, last.date):
        return ()
    return (
        f"The closes through {last.date} are signed off, and their marks and P&L stand. This change falls into the "
        "open period: the next close takes any P&L and adjustment.",
    )
