"""A leg whose coupon is a formula of its fixings and its own past, and the funding legs that end with it."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from products.core.errors import Problem
from products.core.fields import AsWord, BusinessDays, Cell, Code, Date, PositiveNumber, Rate, RateSteps
from products.families.rates.bounds import is_ever_above
from products.families.rates.floating_legs import FloatingLeg, TermIndexLeg
from products.families.rates.legs import InterestLeg, tenor_of
from products.families.swaptions.legs import ExerciseDates, Holder
from products.legs.leg import Leg, PaymentLeg, bought_or_sold
from products.legs.models import SIMULATIONS, ModelChoices, ModelName, model_problems

MOST_PERIODS = 480
MOST_YEARS = 60
MODELS: ModelChoices = dict.fromkeys(
    (
        "range_accrual_swap",
        "tarn_swap",
        "snowball_swap",
        "sticky_floater_swap",
        "barrier_cap",
        "periodic_cap",
        "chooser_cap",
    ),
    SIMULATIONS,
)

FormulaName = Annotated[
    Literal["range_accrual", "tarn", "snowball", "sticky_floater", "barrier_cap", "periodic_cap", "chooser_cap"], AsWord
]
RangeDays = Annotated[Literal["calendar", "business"], AsWord]
RangeEnds = Annotated[Literal["both", "low", "high", "neither"], AsWord]
BarrierType = Annotated[Literal["up_and_out", "up_and_in", "down_and_out", "down_and_in"], AsWord]
BarrierScope = Annotated[Literal["this", "next", "remaining"], AsWord]
Choices = Annotated[int, Field(ge=1, le=MOST_PERIODS), Cell("number")]

_OF_SWAPS = "gearing opening_rate opening_end reference_index minus_index holder expiry exercise_dates notice_days"
_OF_BOUNDED = f"{_OF_SWAPS} rate_increment coupon_floor coupon_cap"
_OF_RANGES = "range_low range_low_steps range_high range_high_steps range_days range_includes range_cutoff_days"
# What each formula requires, and what else it may have.
_FORMULA_TERMS = {
    "range_accrual": ("rate", f"{_OF_SWAPS} {_OF_RANGES} range_low_price range_high_price"),
    "tarn": ("rate target coupon_floor", f"{_OF_BOUNDED} top_up"),
    "snowball": ("rate opening_rate", _OF_BOUNDED),
    "sticky_floater": ("rate max_step", _OF_BOUNDED),
    "barrier_cap": ("rate barrier_rate barrier_type barrier_scope", "fixes_after"),
    "periodic_cap": ("strike_margin", "rate fixes_after"),
    "chooser_cap": ("rate choices", "fixes_after chosen"),
}
_OF_SOME_FORMULA = {name for both in _FORMULA_TERMS.values() for names in both for name in names.split()}
_NO_PRINCIPAL = ("initial_exchange", "intermediate_exchange", "final_exchange", "fx_link", "on_exercise")
_ONE_FORWARD_RATE = ("payment_frequency", "reset_frequency", "daily_cap", "daily_floor", "bounds", "index_floor")
_NOT_OF_FORMULAS = ("spread", "spread_steps", "first_period_rate", "last_period_rate")


class _SimulatedLeg(FloatingLeg):
    """A floating leg that can be simulated: one forward rate a period, no principal, and a limited length."""

    IS_SLOW_TO_VALUE: ClassVar[bool] = True

    def _given(self) -> set[str]:
        """The fields that are not at their defaults."""
        return {name for name in self.__pydantic_fields_set__ if not self.is_default(name)}

    def _faults(self) -> Iterator[str]:
        for name in sorted(self._given().intersection((*_NO_PRINCIPAL, *_ONE_FORWARD_RATE))):
            yield Problem(f"{name} is not supported on a {self.kind} leg. Remove it.", name)
        yield from super()._faults()
        tenor = tenor_of(self.frequency)
        term = (self.end - self.start).days
        if tenor and term > (MOST_PERIODS + 1) * tenor.typical_days:
            yield Problem(
                f"frequency {self.frequency} gives more than the limit of {MOST_PERIODS} periods.", "frequency"
            )
        if term > MOST_YEARS * 366:
            yield f"it runs for more than the limit of {MOST_YEARS} years."


class StructuredLeg(_SimulatedLeg):
    """A coupon that is a formula of the fixings and of its own past. `formulas.py` gives each.

    A swap's formula starts from `rate` + `gearing` x the rate observed. For a cap, `rate` is the strike.
    """

    # Its own come first, so that an interest leg's can still grow.
    PER_TRADE: ClassVar[tuple[str, ...]] = (
        *("opening_rate", "opening_end", "rate_increment", "coupon_floor", "coupon_cap", "target", "max_step"),
        *("range_low", "range_low_steps", "range_high", "range_high_steps", "barrier_rate", "strike_margin"),
        *("fixes_after", "chosen", "expiry", "exercise_dates", "range_low_price", "range_high_price"),
        *InterestLeg.PER_TRADE,
    )

    formula: FormulaName
    rate: Rate | None = None
    rate_steps: RateSteps = Field(default_factory=dict)
    rate_increment: Rate | None = None  # added to `rate` with each period after the first that uses it
    opening_rate: Rate | None = None  # the coupon of the periods that start before `opening_end`
    opening_end: Date | None = None
    coupon_floor: Rate | None = None
    coupon_cap: Rate | None = None
    reference_index: Code | None = None  # what a range watches, or the swap rate that stands in place of `index`
    minus_index: Code | None = None  # a second swap rate, which is taken from the first
    fixing_in_arrears: bool = False
    model: ModelName | None = None

    range_low: Rate | None = None
    range_low_steps: RateSteps = Field(default_factory=dict)
    range_high: Rate | None = None
    range_high_steps: RateSteps = Field(default_factory=dict)
    range_low_price: PositiveNumber | None = None  # in place of rates, for a range on an equity
    range_high_price: PositiveNumber | None = None
    range_days: RangeDays = "calendar"  # which days are counted
    range_includes: RangeEnds = "both"  # which ends of the range count as inside it
    range_cutoff_days: BusinessDays = 0  # a period's last days repeat the fixing before them

    target: Rate | None = None  # of all coupons together, as a share of the notional
    top_up: bool = True  # a swap that reaches its end pays what is left of the target
    max_step: Rate | None = None  # the most that a sticky floater's coupon can rise in a period

    barrier_rate: Rate | None = None
    barrier_type: BarrierType | None = None
    barrier_scope: BarrierScope | None = None  # which caplets a touch reaches
    strike_margin: Rate | None = None  # a periodic cap's strike is the last fixing plus this
    choices: Choices | None = None  # how many caplets a chooser cap's holder may take
    chosen: ExerciseDates = ()  # the days on which caplets were chosen
    fixes_after: Date | None = None  # a caplet that fixes on or before this date is left out

    holder: Holder | None = None  # of the right to cancel the trade
    expiry: Date | None = None  # it can be cancelled at each period's start, less the notice, from this day on
    exercise_dates: ExerciseDates = ()  # in place of `expiry`
    notice_days: BusinessDays = 0

    @property
    def is_cap(self) -> bool:
        return self.formula.endswith("_cap")

    @property
    def is_option(self) -> bool:
        return self.is_cap

    @property
    def valued_as(self) -> str:
        """The product whose model setting it takes."""
        return self.formula if self.is_cap else f"{self.formula}_swap"

    @property
    def own_right(self) -> str | None:
        return "cancel" if self.holder else None

    @property
    def can_end_the_trade(self) -> bool:
        return bool(self.holder) or self.formula == "tarn"

    @property
    def watches_a_price(self) -> bool:
        return bool(self.range_low_price or self.range_high_price)

    @property
    def remembers(self) -> bool:
        """Whether a coupon depends on earlier periods."""
        return self.formula != "range_accrual" and self.barrier_scope != "this"

    def _largest_rate(self) -> float:
        rates = self.rate, self.opening_rate, self.target, *self.rate_steps.values()
        return super()._largest_rate() + float(max(abs(rate or Decimal(0)) for rate in rates))

    def _faults(self) -> Iterator[str]:
        given = self._given()
        required, optional = (names.split() for names in _FORMULA_TERMS[self.formula])
        for name in sorted((given & {*_OF_SOME_FORMULA, *_NOT_OF_FORMULAS}) - {*required, *optional}):
            yield Problem(f"{name} is not a term of a {self.formula} leg. Remove it.", name)
        for name in required:
            if name not in given:
                yield Problem(f"{name} is required for a {self.formula}. Add it.", name)
        if (self.periods_from or self.periods_until) and (self.remembers or self.holder):
            yield (
                "its coupons depend on its whole history, so only the rate, notional and end can change from a date. "
                "Correct the trade from inception, or terminate it and book its new terms."
            )
        yield from super()._faults()
        yield from self._late_steps("rate_steps", "range_low_steps", "range_high_steps")
        yield from self._coupon_faults()
        if self.formula == "range_accrual":
            yield from self._range_faults()
        yield from self._call_faults()
        yield from model_problems(MODELS, self.valued_as, self.model)

    def _coupon_faults(self) -> Iterator[str]:
        if (self.opening_rate is None) != (self.opening_end is None):
            yield Problem("opening_rate and opening_end go together. Give both or neither.", "opening_rate")
        if self.opening_end and not self.start < self.opening_end < self.end:
            yield Problem(
                f"opening_end {self.opening_end} is not between start {self.start} and end {self.end}.", "opening_end"
            )
        if self.coupon_floor is not None and self.coupon_cap is not None and self.coupon_floor > self.coupon_cap:
            yield Problem("coupon_floor is above coupon_cap. Check which is which.", "coupon_floor")
        if self.max_step is not None and self.max_step < 0:
            yield Problem("max_step is the most that a coupon can rise, so it must not be negative.", "max_step")
        if self.target is not None and (self.target <= 0 or min(self.coupon_floor or 0, self.opening_rate or 0) < 0):
            yield "a tarn needs a target above zero, and a coupon_floor and opening_rate that are not negative."
        if self.target and self.notional_steps:
            yield "a tarn's target is a share of one notional, so it takes no steps. Terminate part of it instead."
        if self.formula == "periodic_cap" and self.rate_steps:
            yield "a periodic_cap sets its later strikes itself. Remove rate_steps."
        if len(self.chosen) > (self.choices or 0):
            yield f"more caplets are chosen than the {self.choices} that choices allows."
        if self.minus_index and self.reference_index in (None, self.minus_index):
            yield Problem("minus_index needs a reference_index, and the two must differ.", "minus_index")
        if self.minus_index and self.model == "hull_white":
            yield Problem(
                "hull_white has one factor, and a spread of two rates needs more. Give market_model.", "model"
            )
        has_own_fixing = isinstance(self, TermIndexLeg) or (self.reference_index and self.formula != "range_accrual")
        if self.fixing_in_arrears and not has_own_fixing:
            yield "an overnight rate is compounded over its period, so it takes no fixing_in_arrears."

    def _range_faults(self) -> Iterator[str]:
        low = self.range_low, self.range_low_steps
        high = self.range_high, self.range_high_steps
        if self.watches_a_price:
            if not low == high == (None, {}):
                yield "a range is of rates or of prices. Remove range_low and range_high, or the two prices."
            if self.holder:
                yield "a range on a price cannot be callable, since no model moves prices with rates. Remove holder."
            low = self.range_low_price, {}
            high = self.range_high_price, {}
        if low == high == (None, {}):
            yield "a range_accrual needs a range_low, a range_high or both."
        if is_ever_above(low, high):
            yield Problem("range_low is above range_high. Check which is which.", "range_low")

    def _call_faults(self) -> Iterator[str]:
        if not self.holder and (self.expiry or self.exercise_dates or self.notice_days):
            yield Problem("holder is required for a right to cancel: us or counterparty.", "holder")
        if self.holder and bool(self.expiry) == bool(self.exercise_dates):
            yield "a right to cancel needs either expiry or exercise_dates."

    def problems_among(self, legs: Sequence[Leg]) -> Iterator[str]:
        if not self.can_end_the_trade:
            return
        others = [leg for leg in legs if leg is not self and not isinstance(leg, PaymentLeg)]
        if legs[0] is not self or not all(isinstance(leg, FundingLeg) for leg in others):
            yield "it can end the trade, so put it first, and make the rest funding_term, funding_overnight or payment."
        elif any(leg.currency != self.currency for leg in others):
            yield f"it can end the trade, so its funding must be in {self.currency} too."

    def our_side(self, is_received: bool) -> str:
        return bought_or_sold(is_received) if self.is_cap else super().our_side(is_received)

    def is_described_by(self, column: str) -> bool:
        """A cap has its index's columns. Of any other formula they are the funding leg's, but for the gearing."""
        if column in self.STATED_COLUMNS and column != "gearing":
            return self.is_cap
        return super().is_described_by(column)

    @property
    def stated_directions(self) -> tuple[str, ...]:
        return (bought_or_sold(self.is_received),) if self.is_cap else ()


class FundingLeg(_SimulatedLeg):
    """A floating leg that has no more periods once the trade's structured leg has met its target or been cancelled."""

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        if getattr(self, "fixing_in_arrears", False):
            yield Problem(f"fixing_in_arrears is not supported on a {self.kind} leg. Remove it.", "fixing_in_arrears")
