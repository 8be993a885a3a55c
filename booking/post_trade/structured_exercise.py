"""Exercising a right that a structured leg holds itself: calling the swap, or choosing a caplet."""

from datetime import date
from decimal import Decimal

import numpy as np

from booking.post_trade.draft import Draft
from booking.post_trade.instructions import Exercise
from booking.post_trade.resizing import part_of
from products.core.arrays import Days
from products.core.dates.days import BEGINNING, date_of, day_of, iso
from products.core.errors import RefusedError
from products.core.money import from_minor_units
from products.core.notation import decimal_of, plain
from products.legs.portfolio import Portfolio
from products.legs.ticket import LegTerms
from valuation.families.structured.pricer import StructuredPricer
from valuation.portfolio.pricer import PortfolioPricer


def is_structured_right(leg: LegTerms) -> bool:
    return "formula" in leg and bool(leg.keys() & {"holder", "choices"})


def has_structured_right(draft: Draft) -> bool:
    return is_structured_right(draft.legs[0])


def _pricer(draft: Draft, on: date) -> StructuredPricer:
    if on.isoformat() < draft.terms["trade_date"]:
        raise RefusedError(f"{on} is before the trade date, {draft.terms['trade_date']}. Check the date.")
    alone = Portfolio.of([draft.terms | {"legs": draft.legs[:1]}], day_of(on))
    (pricer,) = PortfolioPricer(alone, draft.reference, BEGINNING).pricers
    assert isinstance(pricer, StructuredPricer)
    return pricer


def _row_on(days: Days, on: date) -> int:
    if not len(days):
        raise RefusedError(f"nothing is left to exercise on {on}: it has been terminated by then.")
    row = int(np.argmin(np.abs(days - day_of(on))))
    if days[row] != day_of(on):
        raise RefusedError(f"{on} is not an exercise date. The nearest is {iso(days[row])}.")
    return row


def exercise_notes(draft: Draft, instruction: Exercise) -> list[str]:
    """What the author should know. It reads fixings, so no replay depends on it."""
    on, pricer = instruction.date, _pricer(draft, instruction.date)
    strip, market = pricer.strip, draft.markets.on(day_of(on))
    if not strip.style.choices:
        call = _row_on(pricer.every_call.day, on)
        start, history = pricer.every_call.start[call], strip.history(market, market.day)
        if (history.exists[strip.periods.start == start] == 0).any():
            raise RefusedError(f"nothing is left to cancel on {on}: the swap has met its target by then.")
        return [f"This cancels the periods that start from {iso(start)}."]
    row, left = _row_on(strip.known_on, on), strip.style.choices - len(draft.legs[0].get("chosen", ())) - 1
    strip.is_chosen[row] = True
    units, currency = strip.cash(strip.history(market, market.day))[row], strip.style.currency
    outcome = "Its rate is not loaded yet."
    if units == units:
        outcome = f"It pays {currency} {from_minor_units(int(units), strip.digits):,} on {iso(strip.periods.pay[row])}."
    return [f"{outcome} Choices left: {left}."]


def exercise_structured(draft: Draft, instruction: Exercise) -> None:
    if instruction.rate is not None or instruction.amount is not None or instruction.new_trade_id:
        raise RefusedError(
            "its exercise books no swap and is not settled in cash, so it takes no rate, amount or new id."
        )
    pricer = _pricer(draft, instruction.date)
    (_choose if pricer.strip.style.choices else _call)(draft, pricer, instruction.date, instruction.notional)
    draft.validate()


def _call(draft: Draft, pricer: StructuredPricer, on: date, notional: Decimal | None) -> None:
    row = _row_on(pricer.every_call.day, on)
    if (outstanding := round(decimal_of(pricer.call_sizes[row]), 6)) <= 0:
        raise RefusedError(f"nothing is left to exercise on {on}: it has been exercised or terminated by then.")
    done: dict[str, object] = {"date": on, "right": "cancel", "periods_from": date_of(pricer.every_call.start[row])}
    done |= {"before": plain(outstanding), "after": plain(outstanding - part_of(outstanding, notional, on))}
    draft.terms["exercises"] = [*draft.terms.get("exercises", ()), done]


def _choose(draft: Draft, pricer: StructuredPricer, on: date, notional: Decimal | None) -> None:
    strip, chosen = pricer.strip, draft.legs[0].get("chosen", [])
    if notional is not None:
        raise RefusedError("a caplet is chosen whole, so this takes no notional.")
    row = _row_on(strip.known_on, on)
    if strip.is_chosen[row]:
        raise RefusedError(f"the caplet of {on} is chosen already.")
    if len(chosen) == strip.style.choices:
        raise RefusedError(f"no choice is left on {on}: they were used on {', '.join(chosen)}.")
    if not strip.is_due[row]:
        raise RefusedError(f"nothing is left to exercise on {on}: this trade does not hold that caplet.")
    draft.legs[0]["chosen"] = [*chosen, on.isoformat()]
