"""The booking rules of structured coupons and path-dependent caps."""

from collections.abc import Iterator
from datetime import date
from math import isnan
from typing import ClassVar

from booking.families.rates.dated_changes import InterestChangeRules
from booking.instructions import Exercise
from booking.rules.draft import Draft, changed
from booking.rules.exercise import ExercisedPart, ExerciseRules, record_exercise, row_of_exercise_date
from booking.rules.units import NewTrade, margin_doubts, price_doubts
from products.core.arrays import Days
from products.core.dates.days import date_of, iso
from products.core.errors import RefusedError
from products.core.money import from_minor_units
from products.families.structured.legs import StructuredLeg
from valuation.families.structured.pricer import StructuredPricer


class StructuredExercise(ExerciseRules[StructuredLeg]):
    """A right that a structured leg gives itself: to call the swap, or to choose one of a chooser cap's caplets."""

    @property
    def has_right(self) -> bool:
        return self.leg is self.trade.legs[0] and bool(self.leg.holder or self.leg.choices)

    @property
    def fields(self) -> tuple[str, ...]:
        return () if self.leg.choices else ("notional",)

    def _pricer(self, draft: Draft, on: date) -> StructuredPricer:
        draft.refuse_before_trade(on)
        if not self.has_right:
            self.refuse_without_right()
        (pricer,) = self.pricer_of_leg(draft, on).of_type(StructuredPricer)
        return pricer

    def complete(self, draft: Draft, exercise: Exercise) -> tuple[Exercise, list[str]]:
        describe = self._describe_choice if self.leg.choices else self._describe_call
        return exercise, [describe(draft, self._pricer(draft, exercise.date), exercise.date)]

    def _describe_call(self, draft: Draft, pricer: StructuredPricer, on: date) -> str:
        strip = pricer.strip
        market = draft.market_on(on)
        start = pricer.every_call.start[_row_on(pricer.every_call.day, on)]
        coupons = strip.history(market, market.day)
        if (coupons.exists[strip.periods.start == start] == 0).any():
            raise RefusedError(f"nothing is left to cancel on {on}: the swap has met its target by then.")
        return f"This cancels the periods that start from {iso(start)}."

    def _describe_choice(self, draft: Draft, pricer: StructuredPricer, on: date) -> str:
        strip = pricer.strip
        market = draft.market_on(on)
        row = _row_on(strip.known_on, on)
        strip.is_chosen[row] = True
        units = strip.cash(strip.history(market, market.day))[row]
        if isnan(units):
            outcome = "Its rate is not loaded yet."
        else:
            amount = from_minor_units(int(units), strip.digits)
            outcome = f"It pays {self.leg.currency} {amount:,} on {iso(strip.periods.pay[row])}."
        choices_left = (self.leg.choices or 0) - len(self.leg.chosen) - 1
        return f"{outcome} Choices left: {choices_left}."

    def apply(self, draft: Draft, exercise: Exercise) -> None:
        pricer = self._pricer(draft, exercise.date)
        if exercise.rate is not None or exercise.amount is not None or exercise.new_trade_id:
            raise RefusedError(
                "its exercise books no swap and is not settled in cash, so it takes no rate, amount or new id."
            )
        if self.leg.choices:
            self._choose(draft, pricer, exercise)
            return
        row = _row_on(pricer.every_call.day, exercise.date)
        part = ExercisedPart.of(pricer.call_sizes[row], exercise)
        record_exercise(draft, exercise.date, "cancel", date_of(pricer.every_call.start[row]), part)

    def _choose(self, draft: Draft, pricer: StructuredPricer, exercise: Exercise) -> None:
        on = exercise.date
        strip = pricer.strip
        chosen = self.leg.chosen
        if exercise.notional is not None:
            raise RefusedError("a caplet is chosen whole, so this takes no notional.")
        row = _row_on(strip.known_on, on)
        if strip.is_chosen[row]:
            raise RefusedError(f"the caplet of {on} is chosen already.")
        if len(chosen) == self.leg.choices:
            raise RefusedError(f"no choice is left on {on}: they were used on {', '.join(map(str, chosen))}.")
        if not strip.is_due[row]:
            raise RefusedError(f"nothing is left to exercise on {on}: this trade does not hold that caplet.")
        draft.replace_leg(0, changed(self.leg, chosen=(*chosen, on)))


def _row_on(days: Days, on: date) -> int:
    if not len(days):
        raise RefusedError(f"nothing is left to exercise on {on}: it has been terminated by then.")
    return row_of_exercise_date(days, on)


class StructuredChangeRules(InterestChangeRules[StructuredLeg]):
    """Its formula was agreed on one index."""

    TRANSITION_FAULT: ClassVar[str | None] = (
        "a structured coupon cannot move to another index. Terminate it and book its new terms."
    )


def formula_doubts(leg: StructuredLeg, new: NewTrade) -> Iterator[str]:
    yield from margin_doubts("max_step", leg.max_step)
    yield from margin_doubts("rate_increment", leg.rate_increment)
    yield from margin_doubts("strike_margin", leg.strike_margin)
    if leg.reference_index:
        yield from price_doubts("range_low_price", leg.range_low_price, leg.reference_index, new)
        yield from price_doubts("range_high_price", leg.range_high_price, leg.reference_index, new)
