"""What reading a document needs, and what it yields besides trades."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from booking.files.fpml.core.events import ReportedEvent
from booking.files.fpml.core.parties import Parties
from products.reference.catalogue import DefinitionKey, Reference


@dataclass
class FpmlInput:
    """What the documents of one booking share."""

    party: str | None = None  # which of each document's parties we are
    reference: Reference = field(default_factory=Reference)
    events: list[ReportedEvent] | None = None  # to be applied once the trades are booked; None: they are refused
    new_definitions: dict[DefinitionKey, dict[str, Any]] = field(default_factory=dict)  # that the store lacks
    swaptions: dict[str, tuple[str, ...]] = field(default_factory=dict)  # all the ids of each that was read
    take_on: str | None = None  # the date as of which its trades are taken on

    def define(self, kind: str, name: str, body: dict[str, Any]) -> None:
        """Adds a credit index or a series that a trade needs."""
        self.reference.own = {**self.reference.own, (kind, name): body}
        self.new_definitions[kind, name] = body


@dataclass
class Reading:
    """The reading of one message."""

    given: FpmlInput
    parties: Parties
    defaults: Mapping[str, str]  # the user's, for header fields that the message lacks
    warnings: list[str] = field(default_factory=list)

    @property
    def reference(self) -> Reference:
        return self.given.reference
