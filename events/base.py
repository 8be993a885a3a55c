"""What all events share: how they become a stored payload and back, and the formats of their text fields."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypedDict

from events.event_type import EventType

Payload = dict[str, Any]  # an event as the journal stores it, in JSON
NOT_STORED = {"is_stored": False}  # the metadata of a field that is no key of the payload


class TextFormat(NamedTuple):
    """What a string holds. The schema checks the pattern, and the manual shows the name."""

    name: str
    pattern: str


IsoDate = Annotated[str, TextFormat("date", r"^\d{4}-\d{2}-\d{2}$")]
Timestamp = Annotated[str, TextFormat("UTC time", r"^\d{4}-\d{2}-\d{2}T\d{2}:\d{2}:\d{2}\.\d{6}Z$")]
Currency = Annotated[str, TextFormat("currency", r"^[A-Z]{3}$")]
# Cash and market data are text, so that no reader rounds them.
DecimalText = Annotated[str, TextFormat("decimal text", r"^-?\d+(\.\d+)?$")]
RateText = Annotated[str, TextFormat("rate text", r"^-?\d+(\.\d+)?(%|bp)?$")]


class StoredField(NamedTuple):
    """A key of an event's payload."""

    name: str
    is_optional: bool


@dataclass(kw_only=True)
class JournalEvent:
    """What one journal entry records. A field that defaults to None is left out of the payload while it is None."""

    TYPE: ClassVar[EventType]

    @property
    def type(self) -> str:
        """The type of its entry: a value of `EventType`."""
        return str(self.TYPE)

    @classmethod
    @cache
    def stored_fields(cls) -> tuple[StoredField, ...]:
        """The keys of its payload, in their stored order. An approval is stamped on after the rest."""
        stored = [field for field in fields(cls) if field.metadata != NOT_STORED]
        stored.sort(key=lambda field: field.name == "approval")
        return tuple(StoredField(field.name, field.default is not MISSING) for field in stored)

    @classmethod
    @cache
    def _stored_names(cls) -> frozenset[str]:
        return frozenset(field.name for field in cls.stored_fields())

    def payload(self) -> Payload:
        """The event as it is stored."""
        values = vars(self)
        return {
            name: values[name]
            for name, is_optional in self.stored_fields()
            if values[name] is not None or not is_optional
        }

    @classmethod
    def from_payload(cls, entry_type: str, payload: Mapping[str, Any]) -> Self:
        """The event that was stored so. A key that a later release has added is passed over."""
        names = cls._stored_names()
        if names.issuperset(payload):
            return cls(**payload)
        return cls(**{name: value for name, value in payload.items() if name in names})


class ApprovalStamp(TypedDict):
    """The approval that let a held change be written."""

    request: int
    """The sequence of the `approval_request` entry."""
    approved_by: str
    """The second user. The entry's own user is the one who asked."""


@dataclass(kw_only=True)
class ApprovableEvent(JournalEvent):
    """An event that the four-eyes rule may hold until a second user approves it."""

    approval: ApprovalStamp | None = None
    """Only if the four-eyes rule held it."""


@dataclass(kw_only=True)
class UnknownEvent(JournalEvent):
    """An entry of a type that this release does not know, as a later release may write."""

    entry_type: str
    fields: Payload

    @property
    def type(self) -> str:
        return self.entry_type

    def payload(self) -> Payload:
        return self.fields

    @classmethod
    def from_payload(cls, entry_type: str, payload: Mapping[str, Any]) -> Self:
        return cls(entry_type=entry_type, fields=dict(payload))
