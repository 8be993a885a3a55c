"""The booking rules of European options on credit default swaps."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from decimal import Decimal
from math import isnan

import numpy as np

from booking.instructions import Exercise
from booking.rules.credit_events import CreditCase, CreditRules, LegCover, RunningLeg
from booking.rules.draft import Draft, changed
from booking.rules.exercise import (
    ExercisedPart,
    ExerciseRules,
    record_exercise,
    refuse_unless_expiry,
    trade_from_exercise,
)
from products.core.dates.days import NEVER, iso
from products.core.errors import RefusedError
from products.core.notation import decimal_of, percent
from products.families.credit.legs import CreditLeg
from products.families.credit_options.legs import CreditOptionLeg
from products.reference.catalogue import Reference
from valuation.families.credit_options.pricer import CreditOptionPricer
from valuation.market.market import Market

_UPFRONT_DECIMALS = 12  # a tenth of a cent on a billion

_NOT_REACHED = "its terms do not cover the event, or the option was not running on that day"
_KNOCKED_OUT = "the event knocks the option out, and nothing is paid"
_WRONGLY_EXERCISED = "the event knocked the option out before it was exercised; undo that with `reverse()`"
_FRONT_END = "the option settles the name's loss only if it is exercised"
_IN_SWAP = "the swap that its exercise booked settles the name's loss"


class CreditOptionExercise(ExerciseRules[CreditOptionLeg]):
    """The exercise books the swap, at its standard coupon and with an upfront.

    That upfront is in the option's terms, or else it is what the strike spread converts to on the day. The
    instruction then holds it as its `rate`.
    """

    @property
    def _has_strike_spread(self) -> bool:
        return self.leg.strike_spread is not None

    @property
    def fields(self) -> tuple[str, ...]:
        return ("notional", "rate", "new_trade_id") if self._has_strike_spread else ("notional", "new_trade_id")

    def _opportunity(self, draft: Draft, exercise: Exercise) -> tuple[CreditOptionPricer, ExercisedPart]:
        refuse_unless_expiry(self.leg.expiry, exercise.date)
        if exercise.amount is not None:
            raise RefusedError("it is not settled in cash, so its exercise takes no amount.")
        (pricer,) = self.pricer_of_leg(draft, exercise.date).of_type(CreditOptionPricer)
        return pricer, ExercisedPart.of(pricer.sizes[0], exercise)

    def complete(self, draft: Draft, exercise: Exercise) -> tuple[Exercise, list[str]]:
        pricer, part = self._opportunity(draft, exercise)
        leg = self.leg
        market = draft.market_on(exercise.date)
        knocked_out_on = int(pricer.knocked_out_on(market)[0])
        if knocked_out_on < NEVER:
            raise RefusedError(f"it was knocked out on {iso(knocked_out_on)}, by a credit event of {leg.entity}.")
        model = pricer.model(market)
        if self._has_strike_spread and exercise.rate is None:
            exercise = changed(exercise, rate=self._strike_as_upfront(model.upfronts[0], exercise.date))
        notes = []
        if exercise.rate is not None:
            notes.append(f"The buyer of protection pays an upfront of {percent(exercise.rate)} on {leg.upfront_date}.")
        gain = model.gains()[0] * float(part.taken)
        if gain < 0:
            cost = f"{leg.currency} {-gain:,.2f}"
            notes.append(f"On the curves of {exercise.date}, this exercise costs its holder {cost}.")
        return exercise, notes

    def _strike_as_upfront(self, converted: float, on: date) -> Decimal:
        """Every part is exercised at the upfront of the first."""
        if self.leg.exercise_upfront is not None:
            return self.leg.exercise_upfront
        if isnan(converted):
            raise RefusedError(
                f"its strike is turned into an upfront on the {self.leg.currency} discount curve of {on}. "
                "Load those quotes, or give the agreed upfront as `rate`."
            )
        return round(decimal_of(converted), _UPFRONT_DECIMALS)

    def apply(self, draft: Draft, exercise: Exercise) -> None:
        _, part = self._opportunity(draft, exercise)
        upfront = self._upfront(exercise)
        assert exercise.new_trade_id
        on = exercise.date
        product = "cds" if self.leg.entity else "cds_index"
        leg = self._swap_leg(on, part.taken, upfront)
        draft.split_off[exercise.new_trade_id] = trade_from_exercise(
            self.trade, exercise.new_trade_id, on, product, [leg]
        )
        draft.replace_leg(0, changed(self.leg, exercise_upfront=upfront))
        record_exercise(draft, on, "enter", on, part)

    def _upfront(self, exercise: Exercise) -> Decimal:
        if not self._has_strike_spread and exercise.rate is not None:
            raise RefusedError("its upfront is in its terms, so its exercise takes no rate.")
        if self._has_strike_spread and exercise.rate is None:
            raise RefusedError("its exercise fixed no upfront for a strike. Reverse the exercise, and record it again.")
        upfront = self.leg.upfront if exercise.rate is None else exercise.rate
        earlier = self.leg.exercise_upfront
        if earlier is not None and earlier != upfront:
            raise RefusedError(f"an earlier part was exercised at an upfront of {percent(earlier)}.", field="rate")
        if abs(upfront) > 1:
            raise RefusedError("is an upfront of more than the notional. Give it as a share, like 2.5%.", field="rate")
        return upfront

    def _swap_leg(self, on: date, notional: Decimal, upfront: Decimal) -> CreditLeg:
        option = self.leg
        step_in = on + timedelta(1)
        buys_protection = (option.direction == "receive") == (option.option == "payer")
        shared_terms = {name: value for name, value in option.serialised().items() if name in CreditLeg.model_fields}
        return changed(
            CreditLeg.read(shared_terms | {"kind": "credit"}),
            direction="pay" if buys_protection else "receive",
            step_in=step_in,
            notional=notional,
            upfront=upfront,
            # An earlier event that comes to light has knocked the option out, so the swap must not pay on it.
            covered_from=step_in if option.entity else option.covered_from,
        )


class CreditOptionCreditRules(CreditRules[CreditOptionLeg, CreditOptionPricer]):
    """A default knocks out an option on one name. An index option has front-end protection: it pays if exercised."""

    @staticmethod
    def entities(leg: CreditOptionLeg, reference: Reference) -> Collection[str]:
        return leg.weights(reference)

    @staticmethod
    def single_name(leg: CreditOptionLeg) -> str | None:
        return leg.entity

    def cover(self, case: CreditCase) -> list[LegCover]:
        pricer = self.pricer
        covers = [LegCover(reason=_NOT_REACHED)] * len(pricer.block)
        if_unexercised = _KNOCKED_OUT if pricer.style.entity else _FRONT_END
        if_exercised = _WRONGLY_EXERCISED if pricer.style.entity else _IN_SWAP
        exercised = set(pricer.block.exercises.leg.tolist())
        for default in pricer.defaults(case.market):
            if (default.entity, default.event) != (case.entity, case.event):
                continue
            for leg in np.flatnonzero(default.is_covered).tolist():
                if leg in exercised:
                    covers[leg] = LegCover(reason=if_exercised)
                elif pricer.sizes[leg]:
                    covers[leg] = LegCover(reason=if_unexercised)
        for default, legs, notionals, _ in pricer.front_ends(case.market):
            if (default.entity, default.event) == (case.entity, case.event):
                for leg, notional in zip(legs.tolist(), notionals.round(6).tolist(), strict=True):
                    covers[leg] = LegCover(notional)
        return covers

    def running_legs(self, market: Market, day: int) -> Iterator[RunningLeg]:
        is_running = (self.pricer.sizes > 0) & (self.pricer.expiry > day)
        for leg in np.flatnonzero(is_running).tolist():
            yield RunningLeg(leg, "it is an option, which is not split: amend it, or book it again")
