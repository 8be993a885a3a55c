"""The events that say whom the store may deal with, and how much."""

from dataclasses import dataclass
from typing import Literal, TypedDict

from events.base import ApprovableEvent
from events.event_type import EventType

LimitRole = Literal["book", "counterparty"]
LimitMeasure = Literal["notional", "dv01", "exposure"]


class StoredLimit(TypedDict):
    """The most of one measure that a book or a counterparty may have."""

    role: LimitRole
    """What the name is of."""
    name: str
    """The book or the counterparty."""
    measure: LimitMeasure
    """What is limited."""
    amount: float
    """In base currency."""


class LimitRecord(TypedDict):
    """One limit. The body is null once it is removed."""

    topic: Literal["limit"]
    name: str
    """Its measure, and its book or counterparty."""
    body: StoredLimit | None


@dataclass(kw_only=True)
class LimitChanged(ApprovableEvent):
    """A limit was set, changed or removed."""

    TYPE = EventType.LIMIT

    summary: str
    """The change, in a line."""
    records: list[LimitRecord]
    """The limit."""


class CounterpartyApproval(TypedDict):
    """A counterparty's place on the approved list."""

    approved: Literal[True]
    """It may be dealt with."""


class ApprovedCounterpartyRecord(TypedDict):
    """One name on the approved list. The body is null once it is taken off."""

    topic: Literal["approved_counterparty"]
    name: str
    """The counterparty."""
    body: CounterpartyApproval | None


@dataclass(kw_only=True)
class ApprovedCounterpartiesChanged(ApprovableEvent):
    """Counterparties were added to the approved list, or taken off it."""

    TYPE = EventType.APPROVED_COUNTERPARTIES

    summary: str
    """The change, in a line."""
    records: list[ApprovedCounterpartyRecord]
    """One for each counterparty."""
