"""The lifecycle events of credit default swaps, and of baskets of them and options on them."""

from typing import Literal, TypedDict

from events.base import IsoDate
from events.event_type import EventType
from events.lifecycle.base import FixedAmount, LifecycleEvent
from products.reference.credit_fields import EventWord

CreditOutcome = Literal["covered", "knocked_out", "counted", "front_end"]


class CreditEventResult(TypedDict):
    """What a reference entity's credit event means for one leg."""

    entity: str
    """The reference entity."""
    event: EventWord
    """The type of the credit event."""
    event_date: IsoDate
    """When it took place."""
    notional: float
    """The notional on that name."""
    outcome: CreditOutcome
    """Protection is `covered` or `knocked_out`; a basket has `counted` it; an index option owes it as `front_end`."""


class CreditEventApplied(LifecycleEvent[CreditEventResult]):
    """A reference entity's credit event reached a trade."""

    TYPE = EventType.CREDIT_EVENT


class ProtectionPayout(FixedAmount):
    """What protection pays."""

    entity: str
    """The reference entity."""
    payout: float
    """The share of the notional that is paid: one less the recovery."""
    notional: float
    """The notional that settles."""


class ProtectionSettled(LifecycleEvent[ProtectionPayout]):
    """An auction, or the trade's own settlement, fixed what its protection pays."""

    TYPE = EventType.CREDIT_SETTLEMENT
