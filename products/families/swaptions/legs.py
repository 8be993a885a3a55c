"""The terms of a right to enter or cancel a swap. The swap itself is the trade's interest legs."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from products.core.dates.tenor import parse_tenor
from products.core.fields import AmountSteps, AsWord, Balance, BusinessDays, Code, Date, TenorText
from products.legs.leg import CheckedLeg, Leg
from products.legs.models import ModelName, model_problems
from products.reference.catalogue import Reference

MOST_EXERCISE_DATES = 1000


def _listed(value: object) -> object:
    if isinstance(value, str):
        return value.replace(";", " ").replace(",", " ").split()
    return [value] if isinstance(value, date) else value


def _ascending(dates: tuple[date, ...]) -> tuple[date, ...]:
    if len(set(dates)) < len(dates):
        raise ValueError("a date is given twice. Keep one.")
    return tuple(sorted(dates))


ExerciseDates = Annotated[
    tuple[Date, ...], Field(max_length=MOST_EXERCISE_DATES), BeforeValidator(_listed), AfterValidator(_ascending)
]
ExerciseStyle = Annotated[Literal["european", "bermudan"], AsWord]
Settlement = Annotated[Literal["physical", "cash"], AsWord]
Holder = Annotated[Literal["us", "counterparty"], AsWord]
CashMethod = Annotated[Literal["par_yield", "collateralised_price"], AsWord]
RightName = Annotated[Literal["enter", "cancel"], AsWord]


class RightLeg(CheckedLeg):
    """`direction` is receive if we hold it. It enters the legs that are marked `on_exercise`, or cancels the others."""

    PER_TRADE: ClassVar[tuple[str, ...]] = ("expiry", "exercise_dates", "exercise_fee", "exercise_fee_steps")
    IS_OPTION: ClassVar[bool] = True
    IS_EXERCISED: ClassVar[bool] = True

    kind: Literal["right"]
    right: RightName
    index: Code  # whose volatilities value it
    calendar: Code
    exercise_style: ExerciseStyle = "european"
    expiry: Date | None = None  # a Bermudan's dates are the fixed periods' starts, less the notice, from this day on
    exercise_dates: ExerciseDates = ()  # of a Bermudan, in place of `expiry`
    notice_days: BusinessDays = 0  # exercise reaches the periods that start at least this long after it
    swap_length: TenorText | None = None  # None: every exercise reaches to the swap's end
    settlement: Settlement = "physical"
    cash_method: CashMethod | None = None
    model: ModelName | None = None
    exercise_fee: Balance | None = None  # paid by the holder for exercising all of the right as it was booked
    exercise_fee_steps: AmountSteps = Field(default_factory=dict)  # each holds for exercises on or after its date
    exercise_fee_lag: BusinessDays = 0  # from the exercise to the fee's payment

    @property
    def valued_as(self) -> str:
        """The product whose model setting it takes."""
        return "swaption" if self.exercise_style == "european" else "bermudan_swaption"

    def _faults(self) -> Iterator[str]:
        is_european = self.exercise_style == "european"
        if bool(self.expiry) == bool(self.exercise_dates):
            yield "give either expiry or exercise_dates."
        if is_european and (self.exercise_dates or self.swap_length):
            yield "exercise_dates and swap_length need the exercise_style bermudan."
        if (self.settlement == "cash") != (self.cash_method is not None):
            yield "settlement cash and a cash_method, par_yield or collateralised_price, go together."
        if self.cash_method == "par_yield" and not is_european:
            yield "a Bermudan cannot be settled by par_yield. Use collateralised_price."
        if self.right == "cancel" and (self.settlement == "cash" or self.swap_length):
            yield "a right to cancel has no cash settlement and no swap_length."
        if self.swap_length and not parse_tenor(self.swap_length).months:
            yield f"swap_length {self.swap_length} must be in months or years."
        yield from model_problems(self.valued_as, self.model)

    def problems(self, reference: Reference) -> Iterator[str]:
        yield from super().problems(reference)
        reference.calendar(self.calendar)
        reference.index(self.index)


LEGS: tuple[type[Leg], ...] = (RightLeg,)
