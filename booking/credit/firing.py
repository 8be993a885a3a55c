"""Firing the trades' credit events as soon as a ruling is recorded, so that they need not wait for a close."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from events.catalogue import LIFECYCLE_EVENTS
from events.lifecycle.base import LegEvent
from events.lifecycle.credit import CreditEventApplied, ProtectionSettled
from lifecycle.events.due import scheduled_events
from lifecycle.market.markets import Markets
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.close_queries import Closes
from persistence.queries.lifecycle_queries import EventKey, stored_events
from products.core.dates.days import BEGINNING, NEVER, day_of
from products.portfolio import Portfolio
from valuation.portfolio.pricer import PortfolioPricer

_TYPES = (CreditEventApplied.TYPE, ProtectionSettled.TYPE)


class _Revision(NamedTuple):
    """A lifecycle event that is to be fired, fired again or withdrawn."""

    key: EventKey
    number: int
    result: Mapping[str, Any] | None  # None withdraws the event


def fire_credit_events(work: UnitOfWork, portfolio: Portfolio, through: int, reason: str) -> None:
    """They are fired under the keys that a close uses, so the close finds them done."""
    latest_close = Closes(work).latest
    latest_trade_day = int(portfolio.trade_days.max(initial=BEGINNING))
    through = max(through, latest_close.day if latest_close else BEGINNING, latest_trade_day)
    entries: dict[tuple[str, str, str], list[LegEvent[Any]]] = defaultdict(list)
    for (trade_id, event_type, leg, period, date), number, result in _revisions(work, portfolio, through):
        event = LegEvent(type=event_type, leg=leg, period=period, revision=number, result=result)
        entries[trade_id, date, event_type].append(event)
    for (trade_id, date, event_type), events in sorted(entries.items()):
        work.record(LIFECYCLE_EVENTS[event_type](events=events), trade_id=trade_id, effective=date, reason=reason)


def _is_of_credit(key: EventKey) -> bool:
    _, event_type, *_ = key
    return event_type in _TYPES


def _revisions(work: UnitOfWork, portfolio: Portfolio, through: int) -> Iterator[_Revision]:
    """What the rulings call for, less what is stored."""
    every_event = stored_events(work, portfolio.ids, BEGINNING, NEVER)
    stored = {key: event for key, event in every_event.items() if _is_of_credit(key)}
    through = max([through, *(day_of(date) for (*_, date), event in stored.items() if event.outcome)])
    pricer = PortfolioPricer(Portfolio(portfolio.versions, portfolio.styles, through), work.reference, BEGINNING)
    for key, result in scheduled_events(pricer, Markets(work).on(through), BEGINNING, through):
        if _is_of_credit(key) and result:
            revision, outcome = stored.pop(key, (0, None))
            if outcome != (result.get("rate"), result.get("notional"), result.get("amount")):
                yield _Revision(key, revision + 1, result)
    for key, event in sorted(stored.items()):
        if event.outcome:
            yield _Revision(key, event.revision + 1, None)
