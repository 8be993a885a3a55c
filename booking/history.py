"""A trade's terms follow from its booking and the instructions that stand."""

from collections.abc import Callable
from copy import deepcopy
from datetime import date
from typing import Any

from booking.amendments import amend
from booking.credit.instructions import CREDIT_INSTRUCTIONS
from booking.dated_changes import transition_index
from booking.draft import Draft
from booking.instructions import (
    Amendment,
    Cancellation,
    Dated,
    Increase,
    IndexTransition,
    Instruction,
    Novation,
    Reversal,
    Termination,
    Transfer,
)
from booking.resizing import increase, novate, terminate, transfer
from lifecycle.markets import Markets
from persistence.journal import Entry
from products.errors import RefusedError
from products.packing import Terms

APPLY: dict[type[Instruction], Callable[[Draft, Any], None]] = {
    Amendment: amend,
    Termination: terminate,
    Increase: increase,
    Novation: novate,
    Transfer: transfer,
    IndexTransition: transition_index,
    **CREDIT_INSTRUCTIONS,
}
_KINDS: list[type[Instruction]] = [*APPLY, Cancellation, Reversal]
INSTRUCTIONS = {kind.TYPE: kind for kind in _KINDS}


def effective_date(instruction: Instruction) -> date | None:
    if isinstance(instruction, Dated):
        return instruction.date
    return instruction.effective if isinstance(instruction, Amendment) else None


class History:
    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        payloads = [entry.payload for entry in entries]
        self._booking, self.version = payloads[0], len(entries)
        self.terms: Terms = payloads[-1]["trade"]["terms"]
        self.instructions: dict[int, Instruction] = {
            version: INSTRUCTIONS[entry.type].read(payload["instruction"])
            for version, (entry, payload) in enumerate(zip(entries[1:], payloads[1:], strict=True), 2)
        }

    def add(self, instruction: Instruction) -> None:
        self.version += 1
        self.instructions[self.version] = instruction

    def standing(self) -> dict[int, Instruction]:
        """By version. A reversal takes its target away, unless it has been reversed itself."""
        reversed_versions, found = set(), {}
        for version, instruction in reversed(self.instructions.items()):
            if version not in reversed_versions:
                found[version] = instruction
                if isinstance(instruction, Reversal):
                    reversed_versions.add(instruction.version)
        return dict(reversed(found.items()))

    @property
    def is_cancelled(self) -> bool:
        return any(isinstance(instruction, Cancellation) for instruction in self.standing().values())

    def replayed(self, markets: Markets) -> Draft:
        """Corrections apply first, since they say what the trade always was. Then come events, in date order."""
        terms = deepcopy(self._booking["trade"]["terms"])
        booked_as = [None if "agreed_on" in leg else position for position, leg in enumerate(terms["legs"])]
        draft = Draft(terms, self._booking["ticket"], markets, booked_as)
        standing = [(version, found) for version, found in self.standing().items() if type(found) in APPLY]
        for version, instruction in sorted(standing, key=lambda item: (effective_date(item[1]) or date.min, item[0])):
            try:
                APPLY[type(instruction)](draft, instruction)
            except RefusedError as error:
                if version == self.version:
                    raise
                conflict = f"the {instruction.TYPE} of version {version} would no longer hold, so reverse it first"
                raise error.at(conflict) from None
        return draft
