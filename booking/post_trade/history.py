"""A trade's terms follow from its booking and the instructions that stand."""

from collections.abc import Callable
from copy import deepcopy
from datetime import date
from decimal import Decimal
from math import prod
from typing import Any

from booking.credit.instructions import CREDIT_INSTRUCTIONS
from booking.post_trade.amendments import amend
from booking.post_trade.dated_changes import transition_index
from booking.post_trade.draft import Draft
from booking.post_trade.exercise import exercise
from booking.post_trade.instructions import (
    Amendment,
    Cancellation,
    Dated,
    Exercise,
    Increase,
    IndexTransition,
    Inheritance,
    Instruction,
    Novation,
    Reversal,
    Termination,
    Transfer,
)
from booking.post_trade.resizing import increase, novate, terminate, transfer
from lifecycle.market.markets import Markets
from persistence.journal.chain import Entry
from products.core.errors import RefusedError
from products.legs.packing import Terms

Step = tuple[int, Instruction]  # with its version

APPLY: dict[type[Instruction], Callable[[Draft, Any], None]] = {
    Amendment: amend,
    Termination: terminate,
    Increase: increase,
    Novation: novate,
    Exercise: exercise,
    Transfer: transfer,
    IndexTransition: transition_index,
    **CREDIT_INSTRUCTIONS,
}
_KINDS: list[type[Instruction]] = [*APPLY, Cancellation, Inheritance, Reversal]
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
        self.split_off: list[str] = payloads[-1].get("split_off", [])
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

    @property
    def parent(self) -> str | None:
        """The trade that this store split it from."""
        return None if self.entries[0].type == "booking" else self.terms.get("parent")

    @property
    def starting_terms(self) -> Terms:
        inherited = (found.terms for found in reversed(self.instructions.values()) if isinstance(found, Inheritance))
        terms: Terms = next(inherited, self._booking["trade"]["terms"])
        return terms

    def changes(self) -> list[Step]:
        """Corrections come first, since they say what the trade always was. Then come events, in date order."""
        standing = [(version, found) for version, found in self.standing().items() if type(found) in APPLY]
        return sorted(standing, key=lambda step: (effective_date(step[1]) or date.min, step[0]))

    def replayed(self, markets: Markets) -> Draft:
        steps, shares = self.changes(), dict[int, Decimal]()
        draft, splitting = self._played(steps, markets, shares)
        for position in splitting:
            # A change that was agreed before the split goes with the part, even if it starts after it.
            agreed = [
                (version, found)
                for version, found in steps[position + 1 :]
                if version < steps[position][0] and isinstance(found, Amendment | IndexTransition)
            ]
            if agreed:
                earlier = self._played(steps[:position], markets, shares)[0].split_off
                parts = self._played([*steps[:position], *agreed, steps[position]], markets, shares)[0].split_off
                draft.split_off |= {name: terms for name, terms in parts.items() if name not in earlier}
        return draft

    def _played(self, steps: list[Step], markets: Markets, shares: dict[int, Decimal]) -> tuple[Draft, list[int]]:
        """Also gives the positions of the steps that split a trade off."""
        terms = deepcopy(self.starting_terms)
        own = [None if "agreed_on" in leg else position for position, leg in enumerate(terms["legs"])]
        draft = Draft(terms, self._booking["ticket"], markets, _lines_of(terms["legs"]) if self.parent else own)
        resized_in, splitting = [1] * len(terms.get("resizes", ())), []
        for position, (version, instruction) in enumerate(steps):
            resizes = zip(draft.terms.get("resizes", ()), resized_in, strict=True)
            known = (Decimal(done["after"]) / Decimal(done["before"]) for done, made in resizes if made < version)
            draft.known_share, parts = shares.setdefault(version, prod(known, start=Decimal(1))), len(draft.split_off)
            draft.recorded_at = self.entries[version - 1].sequence if version <= len(self.entries) else None
            try:
                _refuse_lost_adjustment(steps, position)
                APPLY[type(instruction)](draft, instruction)
            except RefusedError as error:
                if version == self.version:
                    raise
                conflict = f"the {instruction.TYPE} of version {version} would no longer hold, so reverse it first"
                raise error.at(conflict) from None
            resized_in += [version] * (len(draft.terms.get("resizes", ())) - len(resized_in))
            splitting += [position] * (len(draft.split_off) > parts)
        draft.recorded_at = None
        return draft, splitting


def _refuse_lost_adjustment(steps: list[Step], position: int) -> None:
    """A spread that was agreed over the old index would replace the transition's adjustment."""
    version, instruction = steps[position]
    sets_spread = isinstance(instruction, Amendment) and any("spread" in name for name in instruction.changes)
    if sets_spread and any(isinstance(found, IndexTransition) and made > version for made, found in steps[:position]):
        raise RefusedError("its spread is over the retired index. Set the spread again after the transition.")


def _lines_of(legs: list[dict[str, Any]]) -> list[int | None]:
    """A leg that takes over where another of its direction and currency stops is a continuation of it."""
    lines: list[int | None] = []
    stops: dict[tuple[str, str, bool], int | None] = {}
    for position, leg in enumerate(legs):
        side = leg["direction"], leg["currency"], "on_exercise" in leg
        lines.append(None if "agreed_on" in leg else stops.pop(side, position) if "start" in leg else position)
        if "periods_until" in leg:
            stops[side] = lines[-1]
    return lines
