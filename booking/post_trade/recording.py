"""Recording an instruction as a trade's next version."""

from dataclasses import dataclass

from booking.instructions import Amendment, Cancellation, Inheritance, Instruction, Reversal
from booking.new.book import record_split_off
from booking.post_trade.changes.amendments import HEADER_FIELDS
from booking.post_trade.handlers import HANDLERS
from booking.post_trade.history import ABOUT_THE_HISTORY, TradeHistory
from booking.post_trade.proposal import Proposal
from booking.post_trade.replay import replayed
from events.catalogue import TRADE_CHANGES
from events.entries.trades import VersionedTerms
from lifecycle.market.markets import Markets
from persistence.journal.unit_of_work import UnitOfWork, required_reason
from persistence.queries.trade_queries import entries_of
from products.core.errors import RefusedError, StaleError
from products.differences import Difference, differences
from products.legs.leg import Terms
from products.trade import Trade


@dataclass(frozen=True, kw_only=True)
class NewVersion:
    """A version of a trade that an instruction has made."""

    trade_id: str
    version: int
    type: str  # of its journal entry
    differences: tuple[Difference, ...]  # from the version before
    warnings: tuple[str, ...] = ()


class UnchangedError(RefusedError):
    """The trade has the terms asked for."""


def apply_instruction(
    work: UnitOfWork, trade_id: str, instruction: Instruction, reason: str | None, if_version: int | None = None
) -> list[NewVersion]:
    """The trade's new version comes first, then those of any trades that it splits off or takes back."""
    reason = required_reason(reason or instruction.DEFAULT_REASON)
    history = TradeHistory.of(work, trade_id)
    handler = HANDLERS[type(instruction)]
    markets = Markets(work)
    proposal = Proposal(
        work,
        history,
        markets,
        replay=lambda: replayed(history, markets),
        replay_with=lambda added: replayed(history.extended(added), markets),
    )
    try:
        _refuse_if_stale(history, if_version)
        # Anything but a reversal of a cancelled trade is refused below, and cannot be prepared.
        if handler.prepare and (isinstance(instruction, Reversal) or not history.is_cancelled):
            instruction = handler.prepare(proposal, instruction)
        _refuse_what_the_parent_decides(history, instruction)
        versions = _record_with_parts(work, history, instruction, reason, markets, tuple(proposal.warnings))
        if handler.follow_up:
            handler.follow_up(work, trade_id, instruction)
    except RefusedError as error:
        raise error.at(trade_id) from None
    return versions


def _refuse_if_stale(history: TradeHistory, if_version: int | None) -> None:
    if if_version is not None and if_version != history.version:
        last = history.entries[-1]
        raise StaleError(
            f"is at version {history.version}, not {if_version}: the last change was a {last.type} by {last.user}. "
            "See `audit_history()`, then try again."
        )


def _refuse_what_the_parent_decides(history: TradeHistory, instruction: Instruction) -> None:
    """Otherwise the parts would no longer add up to the whole."""
    parent = history.parent
    if not parent:
        return
    if isinstance(history.subject_of(instruction), Cancellation | Inheritance):
        raise RefusedError(f"was split from {parent}, and stands or falls with it. Reverse the change on {parent}.")
    if isinstance(instruction, Amendment) and not instruction.effective:
        for name in instruction.changes:
            if name in ("trade_date", "taken_on") or name not in (*HEADER_FIELDS, "opening_pv"):
                raise RefusedError(f"comes from {parent}. Correct {parent}, or give `effective`.", field=name)


def _record_with_parts(
    work: UnitOfWork,
    history: TradeHistory,
    instruction: Instruction,
    reason: str,
    markets: Markets,
    warnings: tuple[str, ...] = (),
) -> list[NewVersion]:
    was_cancelled = history.is_cancelled
    history.add(instruction)
    if was_cancelled and history.is_cancelled:
        remedy = f"Restore its part of {history.parent}" if history.parent else "Restore it"
        raise RefusedError(f"is cancelled. {remedy} with `reverse()` first.")
    draft = None if history.is_cancelled else replayed(history, markets)
    terms = draft.terms if draft else history.terms
    parts = draft.split_off if draft else {}
    if terms == history.terms and not isinstance(instruction, ABOUT_THE_HISTORY):
        raise UnchangedError(" ".join(("has these terms already, so nothing would change.", *warnings)))
    _write_version(work, history, instruction, terms, sorted(parts), reason)
    own_version = NewVersion(
        trade_id=history.trade_id,
        version=history.version,
        type=instruction.TYPE,
        differences=tuple(differences(history.terms, terms)),
        warnings=warnings,
    )
    versions = [own_version]
    for trade_id in sorted({*history.split_off, *parts}):
        try:
            if trade_id in parts:
                versions += _bring_part_into_line(work, parts[trade_id], instruction.TYPE, reason)
            else:
                versions += _cancel_part(work, trade_id, history, reason)
        except RefusedError as error:
            raise error.at(f"its part {trade_id}") from None
    return versions


def _write_version(
    work: UnitOfWork, history: TradeHistory, instruction: Instruction, terms: Terms, parts: list[str], reason: str
) -> None:
    trade = VersionedTerms(version=history.version, replaces=history.entries[-1].sequence, terms=terms)
    if history.is_cancelled:
        trade["cancelled"] = True
    event = TRADE_CHANGES[instruction.TYPE](trade=trade, instruction=instruction.serialised(), split_off=parts or None)
    day = history.subject_of(instruction).effective_date
    effective = day.isoformat() if day else min(terms["trade_date"], history.terms["trade_date"])
    work.record(event, trade_id=history.trade_id, effective=effective, reason=reason)


def _instruct_part(work: UnitOfWork, part: TradeHistory, instruction: Instruction, reason: str) -> list[NewVersion]:
    return _record_with_parts(work, part, instruction, reason, Markets(work))


def _cancel_part(work: UnitOfWork, trade_id: str, parent: TradeHistory, reason: str) -> list[NewVersion]:
    """The event that split it off no longer stands."""
    part = TradeHistory.of(work, trade_id)
    own_changes = part.changes()
    if own_changes and not parent.is_cancelled:
        version, own = own_changes[-1]
        raise RefusedError(f"has its own {own.TYPE}, version {version}, which would be lost. Reverse that first.")
    return [] if part.is_cancelled else _instruct_part(work, part, Cancellation(), reason)


def _bring_part_into_line(work: UnitOfWork, wanted: Trade, cause: str, reason: str) -> list[NewVersion]:
    """A trade that was split off is booked, restored and corrected with its parent."""
    trade_id = wanted.trade_id
    terms = Trade.read(wanted.serialised()).serialised()
    entries = entries_of(work, [trade_id]).get(trade_id)
    if not entries:
        record_split_off(work, terms, cause, reason)
        return [NewVersion(trade_id=trade_id, version=1, type=cause, differences=())]
    part = TradeHistory(entries)
    versions = []
    if part.is_cancelled:
        cancelled_in = max(version for version, own in part.standing().items() if isinstance(own, Cancellation))
        versions += _instruct_part(work, part, Reversal(version=cancelled_in), reason)
        part = TradeHistory.of(work, trade_id)
    if part.starting_terms != terms:
        versions += _instruct_part(work, part, Inheritance(terms=terms), reason)
    return versions
