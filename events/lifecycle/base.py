"""What all lifecycle events share.

A pricer says that one is due with `Reset.due(leg, day, period, result)`, and mypy checks the result against that
event's own. The close then stores those of one trade, day and type in one journal entry.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypedDict, TypeVar

from events.base import Currency, DecimalText, IsoDate, JournalEvent, Payload

_Result = TypeVar("_Result", bound=Mapping[str, Any])


class ScheduledEvent(NamedTuple):
    """Something that a leg's terms call for on a day, other than a payment."""

    leg: int  # the leg's row in its pricer's block
    type: str  # a value of EventType
    day: int
    period: str  # tells apart a leg's events of one type and day
    result: Mapping[str, Any] | None  # its inputs and outcome; None while they are unknown


class LegEvent(TypedDict, Generic[_Result]):
    """One lifecycle event of one leg. It fires again if the `rate`, `notional` or `amount` in its result changes."""

    type: str
    """The same as the entry's."""
    leg: int
    """The leg's number, from 1. It is 0 for an event of the whole trade."""
    period: str
    """Tells apart a leg's events of one type and day. It is most often the start of the period."""
    revision: int
    """1 at first. A higher revision replaces the one before."""
    result: _Result | None
    """Its inputs and outcome. Null withdraws an event that the terms no longer call for."""


@dataclass(kw_only=True)
class LifecycleEvent(JournalEvent, Generic[_Result]):
    """The events of one type that fired on one trade's legs. The effective date is the day on which they fell due."""

    events: list[LegEvent[_Result]]
    """One for each leg and period."""

    @classmethod
    def due(cls, leg: int, day: int, period: str, result: _Result | None) -> ScheduledEvent:
        """An event of this type that falls on `day`."""
        return ScheduledEvent(leg, str(cls.TYPE), day, period, result)

    def payload(self) -> Payload:
        # Spelled out, since a close may write one for every trade.
        return {"events": self.events}


class FixedAmount(TypedDict):
    """Cash that an event fixes. The `payment` event on the pay date is what moves it."""

    pay_date: IsoDate
    """When the amount is paid."""
    currency: Currency
    """Of the amount."""
    amount: DecimalText
    """Positive if we receive it."""


class NotionalStep(TypedDict):
    """A change of notional."""

    notional_before: float
    """The notional until the event."""
    notional: float
    """The notional from the event on."""


class ObservedLevel(TypedDict):
    """The level of an index, a currency pair or a series on one day."""

    index: str
    """What was observed."""
    fixing_date: IsoDate
    """When it was fixed."""
    rate: float
    """The price or level; or the rate, as a fraction."""
