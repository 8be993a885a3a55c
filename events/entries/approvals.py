"""The events of the four-eyes rule: turning it on and off, requests for approval, and the decisions on them."""

from dataclasses import dataclass
from typing import Any, Literal, NotRequired, TypedDict

from events.base import ApprovableEvent, IsoDate, JournalEvent
from events.event_type import EventType

RequestStatus = Literal["pending", "approved", "rejected", "withdrawn"]


class FourEyesState(TypedDict):
    """The state of the four-eyes rule."""

    on: bool
    """Whether changes need a second user."""


class FourEyesRecord(TypedDict):
    """The store's one record of the four-eyes rule."""

    topic: Literal["four_eyes"]
    name: Literal["four_eyes"]
    """There is only the one."""
    body: FourEyesState


@dataclass(kw_only=True)
class FourEyesSwitched(ApprovableEvent):
    """The four-eyes rule was turned on or off."""

    TYPE = EventType.FOUR_EYES

    summary: str
    """The change, in a line."""
    records: list[FourEyesRecord]
    """The rule's new state."""


class StoredRequest(TypedDict):
    """The whole of a request for approval, as it now stands."""

    request_id: int
    """The sequence of its `approval_request` entry."""
    kind: str
    """`booking`, the type of a post-trade or credit event, `correction`, `restatement`, or another type of entry."""
    summary: str
    """The change, in a line."""
    reason: str
    """Why it was asked for."""
    trade_id: str | None
    """The trade that it is about; the first, if it is about several."""
    requested_by: str
    """Who asked."""
    pv_change: str | None
    """In each currency, as it was worked out then. Null if any of it is unknown."""
    status: RequestStatus
    """Where it stands."""
    decided_by: str | None
    """Who approved, rejected or withdrew it."""
    comment: str | None
    """What they said."""
    decided_in: NotRequired[int]
    """The sequence of the entry that decided it."""


class ApprovalRecord(TypedDict):
    """A request for approval."""

    topic: Literal["approval"]
    name: str
    """The request's id."""
    body: StoredRequest


class ApprovalDigestRecord(TypedDict):
    """Finds a request by what it would change, so that asking twice makes one request."""

    topic: Literal["approval_digest"]
    name: str
    """A digest of the change."""
    body: int
    """The request's id."""


class StoredEffect(TypedDict):
    """What a held change would do to flows and PV, as the table that the approver is shown."""

    title: str
    """The table's title."""
    pv_change: str | None
    """In each currency. Null if any of it is unknown."""
    columns: list[tuple[str, str]]
    """The name and kind of each column."""
    rows: list[list[Any]]
    """The cells. Cash is decimal text."""
    notes: list[str]
    """Remarks and warnings."""


@dataclass(kw_only=True)
class ApprovalRequested(JournalEvent):
    """A change was held for a second user. Nothing has changed yet."""

    TYPE = EventType.APPROVAL_REQUEST

    summary: str
    """The request, in a line."""
    records: list[ApprovalRecord | ApprovalDigestRecord]
    """The request, and its digest."""
    parts: int
    """How many `held` entries follow."""
    effect: StoredEffect | None
    """Null if it changes no trade directly."""


class StoredHeldEntry(TypedDict):
    """An entry as it would have been written."""

    sequence: int
    """The sequence that it would have had."""
    type: str
    """Its entry type, or `restatement` for a day that would be closed again."""
    trade_id: str | None
    """Its trade, if it has one."""
    effective_date: IsoDate | None
    """When it would take effect."""
    reason: str
    """Why it was asked for."""
    payload: dict[str, Any]
    """The data of an event of that type. For a restatement, the day's new totals."""


@dataclass(kw_only=True)
class EntriesHeld(JournalEvent):
    """Entries that a request would write. They have no effect: if it is approved, they are written afresh."""

    TYPE = EventType.HELD

    summary: str
    """Which request, and which part of it."""
    held: list[StoredHeldEntry]
    """The entries, in order."""


@dataclass(kw_only=True)
class RequestDecided(JournalEvent):
    """An event that ends a request for approval."""

    summary: str
    """The decision, in a line."""
    records: list[ApprovalRecord]
    """The request, with its decision."""


class RequestApproved(RequestDecided):
    """A second user approved a request. The entries just before this one carry it out."""

    TYPE = EventType.APPROVAL


class RequestRejected(RequestDecided):
    """A second user turned a request down."""

    TYPE = EventType.APPROVAL_REJECTION


class RequestWithdrawn(RequestDecided):
    """A request was taken back, or was replaced because what it rested on had changed."""

    TYPE = EventType.APPROVAL_WITHDRAWAL
