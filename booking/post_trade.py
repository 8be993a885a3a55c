"""Recording an instruction as a trade's next version."""

from dataclasses import dataclass
from itertools import count

from booking.book import record_booking
from booking.history import History, effective_date
from booking.instructions import Cancellation, Instruction, Novation, Reversal
from booking.submission import Checked
from lifecycle.markets import Markets
from persistence.trade_queries import entries_of, version_entries
from persistence.unit_of_work import UnitOfWork, required_reason
from products.differences import Difference, differences
from products.errors import RefusedError
from products.packing import Terms
from products.trade import Trade


@dataclass(frozen=True, kw_only=True)
class NewVersion:
    trade_id: str
    version: int
    type: str
    differences: tuple[Difference, ...]


def apply_instruction(
    work: UnitOfWork, trade_id: str, instruction: Instruction, reason: str, if_version: int | None = None
) -> list[NewVersion]:
    """The trade's new version comes first, then those of any trades that it splits off or takes back."""
    reason, history = required_reason(reason), History(version_entries(work, trade_id))
    try:
        if if_version is not None and if_version != history.version:
            last = history.entries[-1]
            raise RefusedError(
                f"is at version {history.version}, not {if_version}: the last change was a {last.type} by {last.user}. "
                "See 'swapbook audit history', then try again."
            )
        return _apply(work, history, instruction, reason)
    except RefusedError as error:
        raise error.at(trade_id) from None


def reversal_of(work: UnitOfWork, trade_id: str, version: int | None) -> Reversal:
    """By default, of the latest instruction that stands and is not itself a reversal."""
    standing = History(version_entries(work, trade_id)).standing()
    if version is None:
        version = max((number for number, found in standing.items() if not isinstance(found, Reversal)), default=1)
    if version == 1:
        raise RefusedError(f"{trade_id}: only its booking is left to reverse. Use 'swapbook cancel' for that.")
    if version not in standing:
        raise RefusedError(
            f"{trade_id}: version {version} does not exist or is reversed already. See 'swapbook audit history'."
        )
    return Reversal(version=version)


def _apply(work: UnitOfWork, history: History, instruction: Instruction, reason: str) -> list[NewVersion]:
    markets, was_cancelled = Markets(work), history.is_cancelled
    if was_cancelled and not isinstance(instruction, Reversal):
        raise RefusedError("is cancelled. Restore it with 'swapbook reverse' first.")
    before = history.replayed(markets).split_off if history.terms.get("resizes") and not was_cancelled else {}
    if isinstance(instruction, Novation):
        instruction = _with_new_trade_id(work, history, instruction, markets)
    old_terms = history.terms
    history.add(instruction)
    draft = None if isinstance(instruction, Cancellation) else history.replayed(markets)
    terms, after = (draft.terms, draft.split_off) if draft else (old_terms, {})
    if terms == old_terms and not isinstance(instruction, Cancellation | Reversal):
        raise RefusedError("has these terms already, so nothing would change.")
    versions = [_record(work, history, instruction, terms, reason)]
    return versions + _linked_changes(work, before, {} if history.is_cancelled else after, instruction, reason)


def _with_new_trade_id(work: UnitOfWork, history: History, novation: Novation, markets: Markets) -> Novation:
    """Only a partial novation makes a new trade."""
    is_whole = novation.notional in (None, round(history.replayed(markets).outstanding(novation.date), 2))
    if novation.new_trade_id:
        if entries_of(work, [novation.new_trade_id]):
            raise RefusedError(f"there is a trade {novation.new_trade_id} already. Choose another id for the new one.")
        return novation
    if is_whole:
        return novation
    names = (f"{history.terms['trade_id'][:90]}-N{number}" for number in count(1))
    return novation.model_copy(update={"new_trade_id": next(name for name in names if not entries_of(work, [name]))})


def _record(work: UnitOfWork, history: History, instruction: Instruction, terms: Terms, reason: str) -> NewVersion:
    body = {"version": history.version, "replaces": history.entries[-1].sequence, "terms": terms}
    payload = {
        "trade": body | ({"cancelled": True} if history.is_cancelled else {}),
        "instruction": instruction.written(),
    }
    undone = history.instructions[instruction.version] if isinstance(instruction, Reversal) else instruction
    day = effective_date(undone)
    effective = day.isoformat() if day else terms["trade_date"]
    work.append(instruction.TYPE, payload, trade_id=terms["trade_id"], effective=effective, reason=reason)
    changes = tuple(differences(history.terms, terms))
    return NewVersion(trade_id=terms["trade_id"], version=history.version, type=instruction.TYPE, differences=changes)


def _linked_changes(
    work: UnitOfWork, before: dict[str, Terms], after: dict[str, Terms], instruction: Instruction, reason: str
) -> list[NewVersion]:
    """A trade that was split off is booked, cancelled and restored with the instruction that made it."""
    versions = []
    for trade_id in sorted(before.keys() ^ after.keys()):
        entries = entries_of(work, [trade_id]).get(trade_id)
        if entries is None:
            terms = Trade.read(after[trade_id]).written()
            record_booking(
                work, Checked(f"{instruction.TYPE} of {terms['parent']}", terms, None), instruction.TYPE, reason
            )
            versions.append(NewVersion(trade_id=trade_id, version=1, type=instruction.TYPE, differences=()))
            continue
        linked = History(entries)
        if trade_id in before and not linked.is_cancelled:
            versions += apply_instruction(work, trade_id, Cancellation(), reason)
        elif trade_id in after and linked.is_cancelled:
            cancelled_in = max(number for number, found in linked.standing().items() if isinstance(found, Cancellation))
            versions += apply_instruction(work, trade_id, Reversal(version=cancelled_in), reason)
    return versions
