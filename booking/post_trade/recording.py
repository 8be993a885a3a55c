"""Recording an instruction as a trade's next version."""

from dataclasses import dataclass
from itertools import count

from booking.new.book import record_booking
from booking.new.submission import Checked
from booking.post_trade.amendments import HEADER_FIELDS
from booking.post_trade.cautions import resize_cautions
from booking.post_trade.exercise import books_a_swap, with_market_terms
from booking.post_trade.history import History, effective_date
from booking.post_trade.instructions import (
    Amendment,
    Cancellation,
    Exercise,
    Increase,
    Inheritance,
    Instruction,
    Novation,
    Reversal,
    Termination,
)
from lifecycle.market.markets import Markets
from persistence.journal.unit_of_work import UnitOfWork, required_reason
from persistence.queries.trade_queries import entries_of, version_entries
from products.core.errors import RefusedError, StaleError
from products.differences import Difference, differences
from products.legs.packing import Terms
from products.trade import Trade


@dataclass(frozen=True, kw_only=True)
class NewVersion:
    trade_id: str
    version: int
    type: str
    differences: tuple[Difference, ...]
    warnings: tuple[str, ...] = ()


class UnchangedError(RefusedError):
    """The trade has the terms asked for."""


def apply_instruction(
    work: UnitOfWork, trade_id: str, instruction: Instruction, reason: str, if_version: int | None = None
) -> list[NewVersion]:
    """The trade's new version comes first, then those of any trades that it splits off or takes back."""
    reason, history = required_reason(reason), History(version_entries(work, trade_id))
    try:
        if if_version is not None and if_version != history.version:
            last = history.entries[-1]
            raise StaleError(
                f"is at version {history.version}, not {if_version}: the last change was a {last.type} by {last.user}. "
                "See 'swapbook audit history', then try again."
            )
        _refuse_what_the_parent_decides(history, instruction)
        return _apply(work, history, instruction, reason)
    except RefusedError as error:
        raise error.at(trade_id) from None


def reversal_of(work: UnitOfWork, trade_id: str, version: int | None) -> Reversal:
    """By default, of the latest instruction that stands and is not itself a reversal."""
    standing = History(version_entries(work, trade_id)).standing()
    if version is None:
        version = max(
            (number for number, found in standing.items() if not isinstance(found, Reversal | Inheritance)), default=1
        )
    if version == 1:
        raise RefusedError(f"{trade_id}: only its booking is left to reverse. Use 'swapbook cancel' for that.")
    if version not in standing:
        raise RefusedError(
            f"{trade_id}: version {version} does not exist or is reversed already. See 'swapbook audit history'."
        )
    return Reversal(version=version)


def _root(history: History, instruction: Instruction) -> Instruction:
    """What a reversal, or a chain of them, is about."""
    while isinstance(instruction, Reversal):
        instruction = history.instructions[instruction.version]
    return instruction


def _refuse_what_the_parent_decides(history: History, instruction: Instruction) -> None:
    """Otherwise the parts would no longer add up to the whole."""
    if not (parent := history.parent):
        return
    if isinstance(_root(history, instruction), Cancellation | Inheritance):
        raise RefusedError(f"was split from {parent}, and stands or falls with it. Reverse the change on {parent}.")
    if isinstance(instruction, Amendment) and not instruction.effective:
        for name in instruction.changes:
            if name == "trade_date" or name not in HEADER_FIELDS:
                raise RefusedError(f"{name}: comes from {parent}. Correct {parent}, or give --effective.")


def _apply(work: UnitOfWork, history: History, instruction: Instruction, reason: str) -> list[NewVersion]:
    markets, was_cancelled = Markets(work), history.is_cancelled
    if isinstance(instruction, Novation) and not was_cancelled:
        instruction = _with_new_trade_id(work, history, instruction, markets)
    cautions: tuple[str, ...] = ()
    if isinstance(instruction, Termination | Increase) and not was_cancelled:
        cautions = tuple(resize_cautions(history, instruction, markets))
    if isinstance(instruction, Exercise) and not was_cancelled:
        instruction, cautions = _completed(work, history, instruction, markets)
    history.add(instruction)
    if was_cancelled and history.is_cancelled:
        remedy = f"Restore its part of {history.parent}" if history.parent else "Restore it"
        raise RefusedError(f"is cancelled. {remedy} with 'swapbook reverse' first.")
    draft = None if history.is_cancelled else history.replayed(markets)
    terms, parts = (draft.terms, draft.split_off) if draft else (history.terms, {})
    warnings = *cautions, *_overridden(history, instruction)
    if terms == history.terms and not isinstance(instruction, Cancellation | Inheritance | Reversal):
        raise UnchangedError(" ".join(("has these terms already, so nothing would change.", *warnings)))
    versions = [_record(work, history, instruction, terms, sorted(parts), reason, warnings)]
    for trade_id in sorted({*history.split_off, *parts}):
        try:
            versions += _follow(work, history, trade_id, parts.get(trade_id), instruction.TYPE, reason)
        except RefusedError as error:
            raise error.at(f"its part {trade_id}") from None
    return versions


def _overridden(history: History, new: Instruction) -> tuple[str, ...]:
    """An amendment does not take away one that starts later, which its author may not expect."""
    if not isinstance(new, Amendment):
        return ()
    fields = {name.rpartition(".")[2] for name in new.changes}
    return tuple(
        f"Version {version} still sets {name} of {history.terms['trade_id']} from {old.effective}."
        for version, old in history.changes()
        if isinstance(old, Amendment) and old.effective and (not new.effective or old.effective > new.effective)
        for name in old.changes
        if name.rpartition(".")[2] in fields
    )


def _with_new_trade_id(work: UnitOfWork, history: History, novation: Novation, markets: Markets) -> Novation:
    """Only a partial novation makes a new trade."""
    is_whole = novation.notional in (None, round(history.replayed(markets).outstanding(novation.date), 2))
    if is_whole and not novation.new_trade_id:
        return novation
    return novation.model_copy(update={"new_trade_id": _free_id(work, history, novation.new_trade_id, "N")})


def _completed(
    work: UnitOfWork, history: History, exercise: Exercise, markets: Markets
) -> tuple[Exercise, tuple[str, ...]]:
    if exercise.rate is not None and exercise.amount is not None:
        raise RefusedError("give the settlement's rate or its amount, not both.")
    draft = history.replayed(markets)
    exercise, notes = with_market_terms(draft, exercise)
    if books_a_swap(draft):
        exercise = exercise.model_copy(update={"new_trade_id": _free_id(work, history, exercise.new_trade_id, "X")})
    return exercise, tuple(notes)


def _free_id(work: UnitOfWork, history: History, given: str | None, letter: str) -> str:
    if given and entries_of(work, [given]):
        raise RefusedError(f"there is a trade {given} already. Choose another id for the new one.")
    names = (f"{history.terms['trade_id'][:90]}-{letter}{number}" for number in count(1))
    return given or next(name for name in names if not entries_of(work, [name]))


def _record(
    work: UnitOfWork,
    history: History,
    instruction: Instruction,
    terms: Terms,
    parts: list[str],
    reason: str,
    warnings: tuple[str, ...],
) -> NewVersion:
    body = {"version": history.version, "replaces": history.entries[-1].sequence, "terms": terms}
    payload = {
        "trade": body | ({"cancelled": True} if history.is_cancelled else {}),
        "instruction": instruction.written(),
        **({"split_off": parts} if parts else {}),
    }
    day, trade_id = effective_date(_root(history, instruction)), terms["trade_id"]
    effective = day.isoformat() if day else min(terms["trade_date"], history.terms["trade_date"])
    work.append(instruction.TYPE, payload, trade_id=trade_id, effective=effective, reason=reason)
    changes = tuple(differences(history.terms, terms))
    return NewVersion(
        trade_id=trade_id, version=history.version, type=instruction.TYPE, differences=changes, warnings=warnings
    )


def _follow(
    work: UnitOfWork, parent: History, trade_id: str, part: Terms | None, type: str, reason: str
) -> list[NewVersion]:
    """A trade that was split off is booked, corrected, cancelled and restored with its parent."""
    entries = entries_of(work, [trade_id]).get(trade_id, [])
    if part is None:
        linked = History(entries)
        if linked.changes() and not parent.is_cancelled:
            version, own = linked.changes()[-1]
            raise RefusedError(f"has its own {own.TYPE}, version {version}, which would be lost. Reverse that first.")
        return [] if linked.is_cancelled else _apply(work, linked, Cancellation(), reason)
    terms = Trade.read(part).written()
    if not entries:
        record_booking(work, Checked(f"{type} of {terms['parent']}", terms, None), type, reason)
        return [NewVersion(trade_id=trade_id, version=1, type=type, differences=())]
    linked, versions = History(entries), []
    if linked.is_cancelled:
        cancelled_in = max(number for number, found in linked.standing().items() if isinstance(found, Cancellation))
        versions = _apply(work, linked, Reversal(version=cancelled_in), reason)
        linked = History(version_entries(work, trade_id))
    if linked.starting_terms != terms:
        versions += _apply(work, linked, Inheritance(terms=terms), reason)
    return versions
