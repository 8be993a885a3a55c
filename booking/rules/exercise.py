"""The base of each product's rules of exercise, and the steps that they share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Generic, NamedTuple, NoReturn, TypeVar

import numpy as np

from booking.instructions import Exercise
from booking.rules.draft import Draft, as_notional, changed
from booking.rules.sizes import opening_pv_of_part, part_of
from products.core.arrays import Days
from products.core.dates.days import BEGINNING, day_of, iso
from products.core.errors import RefusedError
from products.legs.leg import Leg
from products.portfolio import Portfolio
from products.trade import Exercised, Trade
from valuation.portfolio.pricer import PortfolioPricer

_Leg = TypeVar("_Leg", bound=Leg)


class ExercisedPart(NamedTuple):
    """How much of a right an exercise takes. Both are notionals, above zero."""

    outstanding: Decimal  # before the exercise
    taken: Decimal

    @classmethod
    def of(cls, unexercised: float, exercise: Exercise) -> "ExercisedPart":
        """From what the right's pricer says is left on the exercise's date."""
        outstanding = as_notional(unexercised)
        if outstanding <= 0:
            raise RefusedError(
                f"nothing is left to exercise on {exercise.date}: it has been exercised or terminated by then."
            )
        return cls(outstanding, part_of(outstanding, exercise.notional, exercise.date))


class ExerciseRules(ABC, Generic[_Leg]):
    """How one trade's right is exercised. `leg` is the one that gives the right."""

    def __init__(self, trade: Trade, leg: _Leg) -> None:
        self.trade = trade
        self.leg = leg

    @property
    def has_right(self) -> bool:
        """False if this trade's terms give nothing to exercise, though others with such a leg may."""
        return True

    @property
    @abstractmethod
    def fields(self) -> tuple[str, ...]:
        """The fields of `Exercise` that apply, besides its date. A form shows only these, and any other is refused."""

    @property
    def books_a_trade(self) -> bool:
        """If so, each exercise is given an unused `new_trade_id` before it is applied."""
        return "new_trade_id" in self.fields

    def complete(self, draft: Draft, exercise: Exercise) -> tuple[Exercise, list[str]]:
        """The instruction to record, and what its author should know.

        This runs once, when the exercise is recorded. Whatever it takes from the day's quotes goes in the instruction.
        """
        return exercise, []

    @abstractmethod
    def apply(self, draft: Draft, exercise: Exercise) -> None:
        """Changes the draft. It runs on every replay, so the terms that it gives must not depend on quotes."""

    def refuse_without_right(self) -> NoReturn:
        raise RefusedError(f"is a {self.trade.product} with no right to exercise.")

    def pricer_of_leg(self, draft: Draft, on: date) -> PortfolioPricer:
        """Of the leg alone, as it is held on that day."""
        alone = changed(self.trade, legs=(self.leg,))
        return PortfolioPricer(Portfolio.of([alone.serialised()], day_of(on)), draft.reference, BEGINNING)


class NoRight(ExerciseRules[Leg]):
    """The rules of a trade that has nothing to exercise."""

    @property
    def has_right(self) -> bool:
        return False

    @property
    def fields(self) -> tuple[str, ...]:
        return ()

    def complete(self, draft: Draft, exercise: Exercise) -> NoReturn:
        self.apply(draft, exercise)

    def apply(self, draft: Draft, exercise: Exercise) -> NoReturn:
        draft.refuse_before_trade(exercise.date)
        self.refuse_without_right()


def row_of_exercise_date(days: Days, on: date) -> int:
    """Where the date is among the days on which a right can be exercised. Any other date is refused."""
    row = int(np.argmin(np.abs(days - day_of(on))))
    if days[row] != day_of(on):
        raise RefusedError(f"{on} is not an exercise date. The nearest is {iso(days[row])}.")
    return row


def refuse_unless_expiry(expiry: date, on: date) -> None:
    if on != expiry:
        raise RefusedError(f"{on} is not its exercise date, which is {expiry}.")


def record_exercise(draft: Draft, on: date, right: str, periods_from: date, part: ExercisedPart) -> None:
    """Notes in the trade's terms that the right was used, for the periods that start from `periods_from`."""
    left = part.outstanding - part.taken
    values = {"date": on, "right": right, "periods_from": periods_from, "before": part.outstanding, "after": left}
    draft.update(exercises=(*draft.trade.exercises, Exercised.read(values)))


def trade_from_exercise(option: Trade, trade_id: str, on: date, product: str, legs: Sequence[Leg]) -> Trade:
    """The linked trade that an exercise books. It is checked when it is booked."""
    return Trade.model_construct(
        trade_id=trade_id,
        trade_date=on,
        counterparty=option.counterparty,
        book=option.book,
        product=product,
        convention=option.convention,
        collateral=option.collateral,
        legs=tuple(legs),
        parent=option.trade_id,
        taken_on=option.taken_on,
        opening_pv=opening_pv_of_part(option, on),
    )
