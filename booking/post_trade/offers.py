"""What a form can offer on one trade: which instructions, and which of their fields."""

from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from booking.instructions import INSTRUCTIONS_BY_OPERATION, Amendment, Exercise, Instruction, Reversal
from booking.post_trade.changes.amendments import HEADER_FIELDS, NEVER_AMENDED
from booking.post_trade.handlers import HANDLERS
from booking.post_trade.history import TradeHistory
from booking.post_trade.replay import replayed
from booking.registry import exercise_rules_for
from booking.rules.draft import Draft
from lifecycle.market.markets import Markets
from products.core.operations import Argument
from products.registry import ticket_type
from products.trade import Trade


class AmendableField(NamedTuple):
    """A field that an amendment can set."""

    path: str  # as an amendment names it: rate, or legs.2.spread
    name: str
    info: FieldInfo
    value: Any  # as it is stored now; None if it is at its default
    leg: str | None = None  # such as "Leg 2: term"; None for a field of the ticket or the header
    is_set_by_leg: bool = False  # a leg was amended by itself, so the ticket's value no longer holds


def offered(history: TradeHistory) -> dict[str, tuple[Argument, ...]]:
    """The operations that suit the trade as it stands, in the order of a menu, each with the arguments that apply."""
    trade = history.trade
    return {
        operation: arguments_for(kind, trade)
        for operation, kind in INSTRUCTIONS_BY_OPERATION.items()
        if _is_offered(kind, history, trade)
    }


def _is_offered(kind: type[Instruction], history: TradeHistory, trade: Trade) -> bool:
    if kind is Reversal:
        return bool(history.reversible())
    suits = HANDLERS[kind].is_offered
    return not history.is_cancelled and (suits is None or suits(trade))


def arguments_for(kind: type[Instruction], trade: Trade) -> tuple[Argument, ...]:
    """Those of an instruction's arguments that apply to the trade."""
    if kind is not Exercise:
        return kind.arguments()
    fields = exercise_rules_for(trade).fields
    return tuple(argument for argument in kind.arguments() if argument.is_required or argument.field in fields)


def amendable(history: TradeHistory, markets: Markets) -> list[AmendableField]:
    """Every field of the trade's ticket. If it was booked leg by leg: its header, and the fields that its legs fill."""
    draft = replayed(history, markets)
    fields = _ticket_fields(history, draft.ticket) if draft.ticket else _leg_fields(draft)
    if draft.trade.taken_on:
        opening_pv = draft.terms.get("opening_pv")
        fields.append(AmendableField("opening_pv", "opening_pv", Trade.model_fields["opening_pv"], opening_pv))
    return fields


def _ticket_fields(history: TradeHistory, ticket: dict[str, Any]) -> list[AmendableField]:
    set_by_leg = {
        path.split(".")[2]
        for step in history.changes()
        if isinstance(step.instruction, Amendment)
        for path in step.instruction.changes
        if path.startswith("legs.")
    }
    values = ticket | {name: history.terms[name] for name in HEADER_FIELDS if name in history.terms}
    set_by_leg -= history.terms.keys() & HEADER_FIELDS
    return [
        AmendableField(name, name, info, values.get(name), is_set_by_leg=name in set_by_leg)
        for name, info in ticket_type(ticket["product"]).model_fields.items()
        if name not in NEVER_AMENDED
    ]


def _leg_fields(draft: Draft) -> list[AmendableField]:
    fields = [AmendableField(name, name, Trade.model_fields[name], draft.terms.get(name)) for name in HEADER_FIELDS]
    for position, leg in enumerate(draft.legs):
        if draft.booked_as[position] != position:
            continue
        number = position + 1
        title = f"Leg {number}: {leg.kind}"
        fields += [
            AmendableField(f"legs.{number}.{name}", name, type(leg).model_fields[name], value, title)
            for name, value in leg.serialised().items()
            if name != "kind"
        ]
    return fields
