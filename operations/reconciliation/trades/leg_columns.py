"""Which of a trade's legs a column of a statement describes, and what they say in it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from operations.reconciliation.trades.column_values import Value, Values, canonical
from operations.reconciliation.trades.positions import Position
from products.legs.leg import Leg
from products.legs.statement import RATE_COLUMNS, SHARED_COLUMNS, SPREAD_COLUMNS, TERM_INDEX_COLUMNS

Steps = Sequence[tuple[date, Decimal]]

# Each of these columns speaks of one leg only. Any other speaks of every leg that has it.
_OF_FIRST_LEG = RATE_COLUMNS | {"notional_steps"}
_OF_SECOND_LEG = frozenset({"second_rate", "second_spread"})
_OF_ONE_LEG = SPREAD_COLUMNS | TERM_INDEX_COLUMNS


def is_on_legs(position: Position, column: str) -> bool:
    """Whether the legs answer for the column, if only to say that the trade has no such term."""
    return _is_claimed(position, column) or column in position.ticket.on_legs


def _is_claimed(position: Position, column: str) -> bool:
    return column in SHARED_COLUMNS or any(column in leg.STATED_COLUMNS for leg in position.legs)


def described_legs(position: Position, column: str) -> list[Leg]:
    if not _is_claimed(position, column):
        # It was amended on a leg, so the ticket is out of date, and the legs' field of that name answers for it.
        return [leg for leg in position.trade.legs if leg.stated(column) is not None]
    legs = position.legs
    is_passed_on = column in legs[0].COLUMNS_OF_OTHER_LEG
    if column in _OF_FIRST_LEG:
        legs = legs[:2] if is_passed_on else legs[:1]
    elif column in _OF_SECOND_LEG:
        legs = legs[1:2]
    elif column in SPREAD_COLUMNS and not is_passed_on and legs[0].currency != legs[-1].currency:
        legs = legs[:1]  # the other leg of a cross-currency swap has `second_spread`
    described = [leg for leg in legs if leg.is_described_by(column)]
    return described[:1] if column in _OF_ONE_LEG else described


def described_leg(position: Position, column: str) -> Leg | None:
    """The first of them."""
    return next(iter(described_legs(position, column)), None)


def on_leg(leg: Leg, column: str) -> Value:
    return canonical(column, leg.stated(column))


def steps_on_leg(leg: Leg, column: str) -> Steps:
    """In date order. `column` is that of the first level, such as `rate`."""
    steps = leg.stated(f"{column}_steps")
    return canonical(column, steps) if steps else ()


def level_on(day: date, first: Value, steps: Steps) -> Value:
    """The level of the latest step on or before the day, or before any step the `first`."""
    return next((level for start, level in reversed(steps) if start <= day), first)


def distinct_values(legs: Sequence[Leg], column: str) -> Values:
    """Legs that differ have no one value, and give all of theirs as one."""
    if len(legs) == 1:
        return (on_leg(legs[0], column),)
    values = tuple(dict.fromkeys(on_leg(leg, column) for leg in legs))
    return (values,) if len(values) > 1 else values


def said_by_legs(position: Position, column: str) -> Values:
    legs = described_legs(position, column)
    values = distinct_values(legs, column)
    if values != (None,):
        return values
    # Where the legs leave a term to be implied, a statement may spell it out.
    if column == "payment_frequency":
        return None, *said_by_legs(position, "frequency")
    if column == "roll" and legs[0].roll_date:
        return None, position.reader[column][str(legs[0].roll_date.day)]
    return values
