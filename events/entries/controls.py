"""The events of the queue: alerts, their acknowledgement, and the settings of the checks that raise them."""

from dataclasses import dataclass
from typing import Literal, TypedDict

from events.base import ApprovableEvent, IsoDate, JournalEvent
from events.event_type import EventType


class StoredAlert(TypedDict):
    """An item of the queue that a check found."""

    kind: str
    """Such as `suspect_quote`."""
    severity: Literal["high", "medium", "low"]
    """An open item that is `high` stops a sign-off."""
    subject: str
    """The curve, index, trade or other thing that it is about."""
    date: IsoDate
    """The day that it is about."""
    amount: float | None
    """What is at stake, in base currency, if that is known."""
    message: str
    """What is wrong, and the remedy."""
    key: str
    """Tells apart the alerts of one kind, subject and date."""
    facts: str
    """What an acknowledgement accepts. The item comes back when this changes."""
    trade_id: str | None
    """If it is about one trade."""
    counterparty: str | None
    """If it is about one counterparty."""
    book: str | None
    """If it is about one book."""
    is_ongoing: bool
    """Whether it stays the same item when its date moves."""


class AlertsRecord(TypedDict):
    """All the alerts about something that is checked as one. The body is null once there are none."""

    topic: Literal["alerts"]
    name: str
    """What was checked, such as a curve on a day."""
    body: list[StoredAlert] | None


@dataclass(kw_only=True)
class AlertsChanged(ApprovableEvent):
    """A check raised, changed or cleared alerts. It follows the entries that were checked."""

    TYPE = EventType.ALERTS

    summary: str
    """The change, in a line."""
    records: list[AlertsRecord]
    """One for each thing whose alerts changed."""


class StoredAcknowledgement(TypedDict):
    """An item of the queue as it was acknowledged."""

    kind: str
    """Of the item."""
    severity: Literal["high", "medium", "low"]
    """Of the item, at the time."""
    subject: str
    """Of the item."""
    date: IsoDate
    """The day that the item was about."""
    facts: str
    """What was accepted. The item is open again once its facts are others."""
    user: str
    """Who acknowledged it."""
    reason: str
    """Why."""


class AcknowledgementRecord(TypedDict):
    """The acknowledgement of one item."""

    topic: Literal["acknowledgement"]
    name: str
    """The item's id."""
    body: StoredAcknowledgement


@dataclass(kw_only=True)
class ItemsAcknowledged(JournalEvent):
    """A user took an item off the queue, or the members of a group, with a reason."""

    TYPE = EventType.ACKNOWLEDGEMENT

    summary: str
    """The item or group, in a line."""
    records: list[AcknowledgementRecord]
    """One for each item."""


class ControlValue(TypedDict):
    """What a control was set to."""

    value: bool | int | str | None
    """A switch, a whole number, or text. An amount or a rate is text."""


class ControlRecord(TypedDict):
    """One threshold or switch. The body is null once it is back at its default."""

    topic: Literal["control"]
    name: str
    """As in `report controls`."""
    body: ControlValue | None


@dataclass(kw_only=True)
class ControlsChanged(ApprovableEvent):
    """Thresholds or switches of the store's checks were changed."""

    TYPE = EventType.CONTROLS

    summary: str
    """The change, in a line."""
    records: list[ControlRecord]
    """One for each control."""
