"""Terminations, increases, novations and transfers."""

from datetime import date
from decimal import Decimal

from booking.instructions import Increase, Novation, Termination, Transfer
from booking.new.linked_ids import id_for_linked_trade
from booking.post_trade.changes.premiums import fix_premiums
from booking.post_trade.proposal import Proposal
from booking.rules.draft import Draft, changed
from booking.rules.sizes import part_of, resized, running_notional, split_off
from products.core.errors import RefusedError


def terminate(draft: Draft, termination: Termination) -> None:
    day = termination.date
    before = running_notional(draft, day)
    after = before - part_of(before, termination.notional, day)
    fix_premiums(draft, day)
    draft.trade = resized(draft.trade, day, before, after, "termination")
    _add_fee(draft, termination.fee, day)


def increase(draft: Draft, addition: Increase) -> None:
    day = addition.date
    before = running_notional(draft, day)
    fix_premiums(draft, day)
    draft.trade = resized(draft.trade, day, before, before + addition.notional, "increase")
    _add_fee(draft, addition.fee, day)


def _add_fee(draft: Draft, fee: Decimal | None, day: date) -> None:
    """Also refuses cash on the day of a novation: the fee, or principal that the resize moves."""
    trade = draft.trade
    moves_principal = any(leg.lends_principal for leg in trade.legs)
    was_novated_whole = day in trade.earlier_counterparties
    was_split_off = day == trade.held_from
    if (was_novated_whole and (fee or moves_principal)) or (was_split_off and moves_principal):
        raise RefusedError(
            f"it was novated on {day}, so that day's cash is with the earlier counterparty. "
            "Give a later date, or record this before the novation."
        )
    if fee:
        draft.add_payment(fee, trade.valuation_currency, day, agreed_on=day)


def with_new_trade_id(proposal: Proposal, novation: Novation) -> Novation:
    """A novation makes a new trade if it is partial, or if it names one."""
    outstanding = proposal.replay().outstanding(novation.date)
    is_whole = novation.notional in (None, round(outstanding, 2))
    if is_whole and not novation.new_trade_id:
        return novation
    new_trade_id = id_for_linked_trade(proposal.work, proposal.history.trade_id, "N", novation.new_trade_id)
    return changed(novation, new_trade_id=new_trade_id)


def novate(draft: Draft, novation: Novation) -> None:
    before = running_notional(draft, novation.date)
    if novation.new_trade_id is None:
        _novate_whole(draft, novation, before)
        return
    trade = draft.trade
    day = novation.date
    if novation.to == trade.counterparty:
        raise RefusedError(f"the counterparty is {novation.to} already.")
    part = part_of(before, novation.notional, day)
    linked = split_off(trade, novation.new_trade_id, day, before, part, "novation")
    draft.split_off[linked.trade_id] = changed(linked, counterparty=novation.to)
    draft.trade = resized(trade, day, before, before - part, "novation")


def _novate_whole(draft: Draft, novation: Novation, outstanding: Decimal) -> None:
    trade = draft.trade
    day = novation.date
    if part_of(outstanding, novation.notional, day) != outstanding:
        raise RefusedError(f"{novation.notional:,f} is no longer all of the {round(outstanding, 2):,f} outstanding.")
    if novation.to == trade.counterparty:
        raise RefusedError(f"the counterparty on {day} is {novation.to} already.")
    earlier = _with_earlier_holder(trade.earlier_counterparties, day, trade.counterparty)
    draft.update(counterparty=novation.to, earlier_counterparties=earlier)


def transfer(draft: Draft, move: Transfer) -> None:
    running_notional(draft, move.date)
    trade = draft.trade
    if move.book == trade.book:
        raise RefusedError(f"the book on {move.date} is {move.book} already.")
    draft.update(book=move.book, earlier_books=_with_earlier_holder(trade.earlier_books, move.date, trade.book))


def _with_earlier_holder(earlier: dict[date, str], day: date, holder: str) -> dict[date, str]:
    """Of two moves on one day, the holder in between never held a flow, so the first one's record stands."""
    return {day: holder, **earlier}
