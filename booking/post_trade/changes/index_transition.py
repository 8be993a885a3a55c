"""Moving a trade from a retired index to an overnight one."""

from typing import Any

from booking.instructions import IndexTransition
from booking.registry import dated_change_of, dated_change_rules_for
from booking.rules.dated_changes import DatedChangeRules
from booking.rules.draft import Draft
from booking.rules.terms_edit import TermsEdit
from products.core.errors import RefusedError
from products.trade import Trade


def pays_term_rate(trade: Trade) -> bool:
    return any(dated_change_rules_for(leg).pays_term_rate(leg) for leg in trade.legs)


def transition(draft: Draft, instruction: IndexTransition) -> None:
    edit = TermsEdit(draft)
    legs = [dated_change_of(edit, position, instruction.date) for position in range(len(draft.legs))]
    for rules in legs:
        if rules.TRANSITION_FAULT:
            raise RefusedError(rules.TRANSITION_FAULT)
    retired = _retired_index(legs, instruction, draft.reference.index(instruction.index).currency)
    moved = [rules.transition(retired, instruction) for rules in legs]
    if not any(moved):
        raise RefusedError(f"no {retired} period starts on or after {instruction.date}. Give an earlier date.")
    edit.commit()


def _retired_index(legs: list[DatedChangeRules[Any]], instruction: IndexTransition, currency: str) -> str:
    """The one that is named, or else the trade's only other index in the new one's currency."""
    paid = [(rules.movable_index, rules.leg.currency) for rules in legs if rules.movable_index]
    if not paid:
        raise RefusedError("has no floating leg to move. For an FRA, terminate it and book a one-period swap.")
    indices = sorted({index for index, its_currency in paid if its_currency == currency} - {instruction.index})
    if instruction.from_index is None and len(indices) == 1:
        return indices[0]
    if instruction.from_index is not None and instruction.from_index in indices:
        return instruction.from_index
    remedy = (
        f"Give `from_index` {' or '.join(indices)}." if indices else f"It has no other {currency} index to move from."
    )
    raise RefusedError(f"which index is being retired? {remedy}")
