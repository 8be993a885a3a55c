"""What a statement may rightly say of one of our trades, column by column. Our own way of saying it comes first."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from operations.reconciliation.column_values import value_of
from operations.reconciliation.leg_columns import (
    LEGS_OF,
    Leg,
    Values,
    is_cap,
    is_credit,
    leg_of,
    plain_kind,
    said_by_legs,
)
from operations.reconciliation.positions import Position
from products.core.dates.calendar import BusinessDayRule, Calendar
from products.core.dates.days import date_of, day_of
from products.core.notation import decimal_of, parse_rate
from products.families.fx_linked.legs import OPTION_KINDS
from products.families.rates.periods import build_periods
from products.portfolio import Portfolio

_LONGEST_ADJUSTMENT = 7


def period_starts(position: Position, leg: Leg) -> list[date]:
    """Adjusted. Empty for a credit leg, whose steps are compared by their own dates."""
    if is_credit(leg):
        return []
    block: Any = Portfolio.of([position.booked.terms | {"legs": [leg]}]).blocks[0]
    return [date_of(day) for day in build_periods(block, position.reference).start]


def level_on(day: date, first: Any, steps: Sequence[tuple[date, Decimal]]) -> Any:
    return next((level for start, level in reversed(steps) if start <= day), first)


def _stepped_rate(position: Position, column: str, with_steps: bool) -> Values:
    first = said_by_legs(position, column)
    if not (leg := leg_of(position, column)) or f"{column}_steps" not in leg:
        return first
    steps, day = value_of(f"{column}_steps", leg[f"{column}_steps"]), position.day
    accruing_from = max((start for start in period_starts(position, leg) if start <= day), default=day)
    in_force = level_on(accruing_from, first[0], steps), level_on(day, first[0], steps)
    # Once an amendment has taken effect, the rate before it is one that they have failed to change.
    return (*first, *in_force) if with_steps or column not in position.booked.dated else in_force


def _is_resized(position: Position) -> bool:
    return "resizes" in position.booked.terms or "exercises" in position.booked.terms


def _notional(position: Position, with_steps: bool) -> Values:
    leg, booked = position.legs[0], position.booked
    if leg["kind"] == "loan_return":
        return tuple(round(decimal_of(position.outstanding), places) for places in (2, 0))
    first = value_of("notional", leg.get("notional") or leg["amount"])
    if "notional_steps" not in leg and not _is_resized(position) and "credit_index" not in leg:
        return (first,)
    share, steps = position.share, value_of("notional_steps", leg.get("notional_steps", {}))
    sizes = [first * share] if with_steps or booked.dated.isdisjoint(("notional", "quantity")) else []
    sizes += [decimal_of(position.outstanding)] if position.outstanding > 0 else []
    sizes.append(level_on(position.day, first, steps) * share)
    return *(round(size, 2) for size in sizes), *(round(size, 0) for size in sizes if share != 1)


@lru_cache(maxsize=100_000)
def _spellings(written: str, calendar: Calendar, rule: BusinessDayRule) -> tuple[date, ...]:
    """The date, its adjusted form, and the holidays that adjust to it."""
    own = date.fromisoformat(written)
    near = np.arange(max(day_of(own) - _LONGEST_ADJUSTMENT, 0), day_of(own) + _LONGEST_ADJUSTMENT)
    adjusted = calendar.adjust(near, rule)
    return own, *map(date_of, {*adjusted[near == day_of(own)].tolist(), *near[adjusted == day_of(own)].tolist()})


def spellings(position: Position, written: str) -> tuple[date, ...]:
    leg = position.legs[0]
    if "calendar" not in leg:
        return (date.fromisoformat(written),)
    usual = "following" if plain_kind(leg) in ("credit", "payment") else "modified_following"
    return _spellings(written, position.reference.calendar(leg["calendar"]), leg.get("business_day", usual))


def _start(position: Position) -> Values:
    leg = position.legs[0]
    if leg["kind"] in OPTION_KINDS:
        return None, min(date.fromisoformat(leg["date"]) for leg in position.legs)
    if leg["kind"] == "payment":
        near = min(leg["date"] for leg in position.legs if "date" in leg)
        return spellings(position, near) if near < position.end else (None, *spellings(position, near))
    if "bond_settlement" in leg:
        return spellings(position, leg["bond_settlement"])
    found = spellings(position, min(leg["start"] for leg in position.booked.terms["legs"] if "start" in leg))
    # A standard contract's effective date may be given as its first accrual date or as the day after the trade.
    return (*found, date.fromisoformat(leg["step_in"])) if leg.get("step_in", "") > leg["start"] else found


def _end(position: Position) -> Values:
    is_unadjusted = is_credit(position.legs[0])
    return (date.fromisoformat(position.end),) if is_unadjusted else spellings(position, position.end)


def _trade_date(position: Position) -> Values:
    """Whoever steps into a trade may date it from the novation."""
    terms = position.booked.terms
    return tuple(map(date.fromisoformat, (terms["trade_date"], *terms.get("earlier_counterparties", ()))))


def _direction(position: Position) -> Values:
    leg, ticket = position.legs[0], position.booked.ticket
    word = leg["direction"]
    if leg.get("on_exercise") and position.right:
        return ("buy" if position.right["direction"] == "receive" else "sell",)
    if is_cap(leg) or leg["kind"] in (*OPTION_KINDS, "future", "credit_option"):
        return ("buy" if word == "receive" else "sell",)
    if plain_kind(leg) in ("credit", "fra", "payment"):
        deal = "buy" if (word == "pay") != (leg["kind"] == "payment") else "sell"
        return (word, deal) if leg["kind"] == "fra" else (deal, word)
    return (value_of("direction", ticket["direction"]),) if ticket and not position.booked.on_legs else (word,)


def _option(position: Position) -> Values:
    leg, right = position.legs[0], position.right
    if not (right and leg.get("on_exercise")):
        return (leg["option"],) if "option" in leg else ()
    return ("receiver" if leg["direction"] == right["direction"] else "payer",)


def _product(position: Position) -> Values:
    product, kinds = position.booked.terms["product"], [leg["kind"] for leg in position.legs]
    if product in ("swap", "basis_swap") and "fixed" not in kinds:
        return product, "swap", "basis_swap"
    return (product, "fx_swap") if product == "fx_forward" and len(kinds) == 4 else (product,)


def _exchange_rate(position: Position, near: bool) -> Values:
    if "pair" in position.legs[0]:
        return () if near else (value_of("fx_rate", position.legs[0]["fx_rate"]),)
    legs = position.legs[2:4] if near else position.legs[:2]
    if len(legs) < 2 or legs[0]["currency"] == legs[1]["currency"]:
        return ()
    for leg in legs:
        if "fx_link" in leg:
            rate = Decimal(leg.get("initial_fx_rate", 0))
            return (
                (round(rate if leg["fx_link"]["index"][:3] == legs[0]["currency"] else 1 / rate, 10),) if rate else ()
            )
    first, second = (Decimal(leg.get("notional") or leg["amount"]) for leg in legs)
    return (round(second / first, 10),)


def _fee(position: Position, column: str) -> Values:
    fees = (leg for leg in position.booked.terms["legs"] if leg["kind"] == "payment" and "agreed_on" not in leg)
    fee = next((leg for leg in fees if leg.get("flow", "fee") == "fee"), None)
    if fee and column == "fee":
        return (Decimal(fee["amount"]) * (1 if fee["direction"] == "receive" else -1),)
    return (date.fromisoformat(fee["date"]),) if fee else ()


_READERS: dict[str, Callable[[Position], Values]] = {
    "start": _start,
    "end": _end,
    "trade_date": _trade_date,
    "direction": _direction,
    "product": _product,
    "option": _option,
    "convention": lambda p: (value_of("convention", p.booked.terms.get("convention")),),
    "currency": lambda p: (p.legs[0]["currency"], p.currency),
    "collateral": lambda p: (p.booked.terms.get("collateral", p.currency),),
    "entity": lambda p: tuple(leg.get("entity") or leg["credit_index"] for leg in LEGS_OF["seniority"](p.legs)),
    "fx_rate": lambda p: _exchange_rate(p, near=False),
    "near_fx_rate": lambda p: _exchange_rate(p, near=True),
    "fee": lambda p: _fee(p, "fee"),
    "fee_date": lambda p: _fee(p, "fee_date"),
}


def term_name(position: Position, column: str) -> str:
    """A quantity or a variance notional is the leg's notional, in the units of `_notional_of_one`."""
    leg = position.legs[0]
    if column == "quantity_steps" and leg["kind"] == "commodity":
        return "notional_steps"
    return "notional" if column in ("quantity", "variance_notional") and _notional_of_one(leg, column) else column


def _notional_of_one(leg: Leg, column: str) -> Decimal | None:
    if column == "variance_notional":
        return 200 * parse_rate(leg["rate"]) if leg["kind"] == "variance" else None
    if leg["kind"] == "equity" and "initial_price" in leg:
        return Decimal(leg["initial_price"])
    return Decimal(1) if leg["kind"] in ("future", "commodity") else None


def _size(position: Position, column: str, with_steps: bool) -> Values:
    notionals = _notional(position, with_steps)
    if column == "notional" or (unit := _notional_of_one(position.legs[0], column)) == 1:
        return notionals
    return tuple(round(notional / unit, places) for notional in notionals for places in (2, 0))


def is_in_terms(column: str) -> bool:
    """The other columns, such as an amortisation rule, are only known from a ticket."""
    return column in _READERS or column in LEGS_OF or column == "notional"


def on_ticket(position: Position, column: str) -> Values:
    """A ticket's sizes do not follow terminations, so they only count where an amendment has given them."""
    booked = position.booked
    if not booked.ticket or column not in booked.ticket or column in booked.on_legs:
        return ()
    if term_name(position, column) in ("notional", "notional_steps") and _is_resized(position):
        return ()
    try:
        return (value_of(column, booked.ticket[column]),)
    except ValueError:  # an amendment of a leg's field that a ticket spells otherwise
        return ()


def in_terms(position: Position, column: str, with_steps: bool = False) -> Values:
    """`with_steps`: the statement gives the column's steps too, so the column itself is the first level."""
    if term_name(position, column) == "notional":
        return _size(position, column, with_steps)
    column = term_name(position, column)
    if column in ("rate", "spread"):
        return _stepped_rate(position, column, with_steps)
    if column in _READERS:
        return _READERS[column](position)
    return said_by_legs(position, column) if column in LEGS_OF else ()
