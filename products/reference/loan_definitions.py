"""A facility and the loans that are drawn on it, as reference data."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from products.core.errors import Problem
from products.core.fields import AsWord, Balance, Code, Date, DayCountName, Frequency, PositiveAmount, Rate, Record
from products.reference.credit_fields import Entity

# Each counts whole days, so interest on a balance that changes is summed without error.
DAYS_IN_YEAR = {"ACT/360": 360, "ACT/365F": 365, "30/360": 360, "30E/360": 360}


class FacilityDefinition(Record):
    """A credit facility: a lender's commitment to one borrower, on which loans are drawn."""

    currency: Code
    borrower: Entity | None = None  # None: it is valued as free of default
    commitment: PositiveAmount  # the most that its loans may owe together
    prepayment_order: Annotated[Literal["oldest_first", "highest_rate_first"], AsWord]


class LoanDefinition(Record):
    """A loan on a facility. It pays a fixed rate, or an index and a spread."""

    facility: Code
    amount: Balance  # drawn on `start`. Later drawdowns are notices
    start: Date
    end: Date
    frequency: Frequency
    day_count: DayCountName
    calendar: Code | None = None  # None: the currency's
    rate: Rate | None = None
    index: Code | None = None
    spread: Rate | None = None
    repayment: Annotated[Literal["annuity", "bullet"], AsWord]
    amortisation_rate: Rate | None = None  # that an annuity's instalments are worked out at; None: the fixed rate

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        is_fixed = self.rate is not None and self.index is None and self.spread is None
        is_floating = self.rate is None and self.index is not None and self.spread is not None
        if not (is_fixed or is_floating):
            raise ValueError("give either a rate, or an index and a spread.")
        if self.day_count not in DAYS_IN_YEAR:
            raise ValueError(
                Problem(f"a loan cannot use {self.day_count}. Choose from {', '.join(DAYS_IN_YEAR)}.", "day_count")
            )
        if self.repayment == "annuity" and self.rate is None and self.amortisation_rate is None:
            raise ValueError(Problem("is required for an annuity with no fixed rate. Add it.", "amortisation_rate"))
        if self.repayment == "bullet" and self.amortisation_rate is not None:
            raise ValueError(Problem("a bullet loan has none. Remove it.", "amortisation_rate"))
        if any(rate is not None and not -0.5 < rate <= 1 for rate in (self.rate, self.spread, self.amortisation_rate)):
            raise ValueError("a loan's rates must be above -50% and at most 100%. Check their units.")
        return self
