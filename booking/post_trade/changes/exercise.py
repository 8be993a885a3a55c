"""Exercising a right, by the rules of the product that gives it."""

from booking.instructions import Exercise
from booking.new.linked_ids import id_for_linked_trade
from booking.post_trade.proposal import Proposal
from booking.registry import exercise_rules_for
from booking.rules.draft import Draft, changed
from products.core.errors import RefusedError
from products.trade import Trade


def has_right(trade: Trade) -> bool:
    return exercise_rules_for(trade).has_right


def completed(proposal: Proposal, instruction: Exercise) -> Exercise:
    """With what it takes from the day's quotes, and the id of any trade that it books."""
    if instruction.rate is not None and instruction.amount is not None:
        raise RefusedError("give the settlement's rate or its amount, not both.")
    draft = proposal.replay()
    rules = exercise_rules_for(draft.trade)
    instruction, notes = rules.complete(draft, instruction)
    proposal.warnings.extend(notes)
    if not rules.books_a_trade:
        return instruction
    new_trade_id = id_for_linked_trade(proposal.work, draft.trade.trade_id, "X", instruction.new_trade_id)
    return changed(instruction, new_trade_id=new_trade_id)


def exercise(draft: Draft, instruction: Exercise) -> None:
    rules = exercise_rules_for(draft.trade)
    rules.apply(draft, instruction)
    # The rules may refuse a field first, in their own words. None is ever passed over in silence.
    for argument in Exercise.arguments():
        is_given = not argument.is_required and getattr(instruction, argument.field) is not None
        if is_given and argument.field not in rules.fields:
            raise RefusedError(f"does not apply to a {draft.trade.product}. Leave it out.", field=argument.name)
