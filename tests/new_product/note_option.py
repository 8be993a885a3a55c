"""A product that Swapbook does not have, written wholly outside it: an option to buy a zero-coupon note.

On `expiry` its holder may agree to pay `purchase_price` per 100 on `start`, for the notional on `end`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, ClassVar, Literal
from unittest.mock import patch

import numpy as np

from booking.files.fpml.readers.base import ProductReader, ReadProduct
from booking.files.fpml.readers.registry import READERS
from booking.registry import EXERCISE_RULES
from booking.rules.exercise import ExercisedPart, ExerciseRules, record_exercise, refuse_unless_expiry
from events.lifecycle.options import Expiry
from products.core.dates.days import BEGINNING, NEVER, iso
from products.core.fields import AsWord, Code, Date, PositiveAmount, PositiveNumber
from products.legs.leg import CheckedLeg
from products.legs.ticket import DIRECTION_OF, Ticket, payment
from products.registry import registered
from valuation.market.fx import present_value_factors
from valuation.numerics.dual import value_of
from valuation.portfolio.registry import PRICERS
from valuation.pricing.pricer import Flows, LegPricer

_TERMS = ("notional", "purchase_price", "expiry", "start", "end")


class NoteOptionLeg(CheckedLeg):
    """`direction` is receive if we hold the option."""

    PER_TRADE: ClassVar[tuple[str, ...]] = _TERMS
    IS_BOUGHT: ClassVar[bool] = True
    IS_OPTION: ClassVar[bool] = True
    IS_EXERCISED: ClassVar[bool] = True

    kind: Literal["note_option"]
    notional: PositiveAmount
    purchase_price: PositiveNumber  # per 100
    expiry: Date
    start: Date
    end: Date

    @property
    def own_right(self):
        return "deliver"

    def _faults(self):
        if not self.expiry < self.start < self.end:
            yield "expiry, start and end must be in that order."


class NoteOptionTicket(Ticket):
    direction: Annotated[Literal["buy", "sell"], AsWord]
    note_currency: Code
    notional: PositiveAmount
    purchase_price: PositiveNumber
    expiry: Date
    start: Date
    end: Date
    premium: PositiveAmount | None = None  # paid by the buyer on the expiry

    def legs(self, reference):
        option = {"kind": "note_option", "direction": DIRECTION_OF[self.direction], "currency": self.note_currency}
        legs = [option | self.given(*_TERMS)]
        if self.premium:
            received = -self.premium if self.direction == "buy" else self.premium
            legs.append(payment(received, self.note_currency, self.expiry, flow="premium"))
        return legs


class NoteOptionPricer(LegPricer[NoteOptionLeg]):
    """Its intrinsic value: notional * max(0, discount(end) - price / 100 * discount(start))."""

    def __init__(self, block, reference, after):
        super().__init__(block, reference, after)
        self._expiry = block.days("expiry")
        self._start = block.days("start")
        self._end = block.days("end")
        self._price = block.values("purchase_price") / 100
        size = block.values("notional") * block.share(block.legs, self._start)
        self.unexercised = size * block.unexercised(block.legs, np.full(len(block), NEVER))
        self._exercised = size - self.unexercised

    def _is_open(self, market):
        """Terms from before the expiry keep the option open, so that its exercise brings no P&L by itself."""
        return (self.unexercised > 0) & (self._expiry > min(market.day, self.block.as_of))

    def _is_in_the_money(self, market):
        def factors(days):
            block = self.block
            return value_of(present_value_factors(market, self.style.currency, days, block.currency, block.collateral))

        return factors(self._end) > self._price * factors(np.maximum(self._start, market.day))

    def flows(self, market):
        is_open = self._is_open(market)
        expected = self._exercised
        if is_open.any():
            expected = expected + np.where(is_open & self._is_in_the_money(market), self.unexercised, 0.0)
        bought = expected * self.block.sign
        fixed_on = np.where(is_open, NEVER, BEGINNING)
        flows = []
        for days, amounts in ((self._start, -bought * self._price), (self._end, bought)):
            legs = np.flatnonzero((expected > 0) & (days > self.after))
            flows.append(Flows("principal", self.style.currency, legs, days[legs], amounts[legs], fixed_on[legs]))
        return flows

    def outstanding(self, market):
        is_undecided = self._expiry > market.day
        return np.where(is_undecided, self.unexercised, 0.0) + np.where(self._end > market.day, self._exercised, 0.0)

    def last_day(self, market):
        return np.where(self._exercised > 0, self._end, self._expiry)

    def events(self, market, after, through):
        lapses = (self.unexercised > 0) & (self._expiry > after) & (self._expiry <= through)
        for leg in np.flatnonzero(lapses).tolist():
            day = int(self._expiry[leg])
            yield Expiry.due(leg, day, iso(day), {"notional": float(self.unexercised[leg])})


class NoteOptionExercise(ExerciseRules[NoteOptionLeg]):
    @property
    def fields(self):
        return ("notional",)

    def _part(self, draft, exercise):
        refuse_unless_expiry(self.leg.expiry, exercise.date)
        (pricer,) = self.pricer_of_leg(draft, exercise.date).of_type(NoteOptionPricer)
        return ExercisedPart.of(pricer.unexercised[0], exercise)

    def complete(self, draft, exercise):
        cost = self._part(draft, exercise).taken * self.leg.purchase_price / 100
        return exercise, [f"The note costs {self.leg.currency} {cost:,.2f} on {self.leg.start}."]

    def apply(self, draft, exercise):
        record_exercise(draft, exercise.date, "deliver", self.leg.start, self._part(draft, exercise))


def read_note_option(element, trade_date, reading):
    """From an FpML element of our own invention."""
    currency, notional = element.need("notional").money()
    leg = {"kind": "note_option", "currency": currency, "notional": notional}
    leg["purchase_price"] = element.need("purchasePrice").number()
    leg |= {name: element.need(f"{name}Date").day() for name in ("expiry", "start", "end")}
    return ReadProduct("note_option", [(reading.parties.side(element, "seller", "buyer"), leg)])


@contextmanager
def note_options_registered() -> Iterator[None]:
    """One line for each registry."""
    with (
        registered({"note_option": NoteOptionTicket}, [NoteOptionLeg]),
        patch.dict(PRICERS, {"note_option": NoteOptionPricer}),
        patch.dict(EXERCISE_RULES, {NoteOptionLeg: NoteOptionExercise}),
        patch.dict(READERS, {"noteOption": ProductReader(read_note_option)}),
    ):
        yield
