"""What is ruled about a name: its credit events, and the auctions that settle them."""

from collections.abc import Iterable
from typing import ClassVar

from products.core.fields import Date, Record
from products.reference.credit_fields import EventType, Price, Seniority


class Ruling(Record):
    KIND: ClassVar[str]  # of its determination and its journal entry

    date: Date
    seniority: Seniority | None = None  # None: all

    def applies_to(self, seniority: str | None) -> bool:
        return self.seniority is None or seniority in (None, self.seniority)


class CreditEvent(Ruling):
    KIND: ClassVar[str] = "credit_event"

    type: EventType


class Auction(Ruling):
    KIND: ClassVar[str] = "credit_auction"

    price: Price  # per 100
    settlement_date: Date


def auction_of(
    event: CreditEvent, seniority: str, auctions: Iterable[Auction], events: Iterable[CreditEvent]
) -> Auction | None:
    """The first auction from the event on. One for the seniority itself is preferred, up to the name's next event."""
    later = sorted((a for a in auctions if a.date >= event.date and a.applies_to(seniority)), key=lambda a: a.date)
    if not later:
        return None
    next_events = [other.date for other in events if other.date > later[0].date]
    own = (found for found in later if found.seniority and all(found.date < day for day in next_events))
    return next(own, later[0])
