"""The terms of legs that are set by a published swap rate or government yield."""

from collections.abc import Iterator
from decimal import Decimal
from typing import ClassVar, Literal

from products.core.errors import Problem
from products.core.fields import BusinessDays, Code, Date, PositiveNumber
from products.families.rates.floating_legs import FloatingLeg
from products.families.rates.legs import InterestLeg
from products.families.rates.swap_rates import swap_rate
from products.legs.leg import Leg
from products.legs.models import CLOSED_FORMS, ModelChoices, ModelName, model_problems
from products.legs.statement import FIXED_COLUMNS, FLOATING_COLUMNS, RATE_COLUMNS
from products.reference.catalogue import Reference

MODELS: ModelChoices = {"cms_swap": CLOSED_FORMS}


class SwapRateLeg(FloatingLeg):
    """A floating leg whose `index` is a published swap rate or government yield."""

    @property
    def weights(self) -> dict[str, float]:
        """The weight of each rate in what the gearing multiplies."""
        return {self.index: 1.0}

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        if self.on_exercise:
            yield f"the swap under a right cannot have a {self.kind} leg."

    def _index_problems(self, name: str, reference: Reference) -> Iterator[str]:
        for given in self.weights:
            rate = swap_rate(given, reference)
            if rate.name != given:
                yield f"{given} is another name for {rate.name}. Write that."
            if rate.currency != self.currency:
                yield f"{given} is a {rate.currency} rate on a {self.currency} leg. Quanto legs are not supported."


class CmsLeg(SwapRateLeg):
    """A constant-maturity swap leg. Each period's rate is gearing x (index - minus_weight x minus_index) + spread."""

    MAY_BE_BOUNDED: ClassVar[tuple[str, ...]] = ("cms",)
    STATED_COLUMNS: ClassVar[frozenset[str]] = FLOATING_COLUMNS
    COLUMNS_OF_OTHER_LEG: ClassVar[frozenset[str]] = RATE_COLUMNS

    kind: Literal["cms"]
    minus_index: Code | None = None
    minus_weight: PositiveNumber = Decimal(1)
    fixing_lag: BusinessDays | None = None  # None: the spot lag of the rate's swap
    fixing_in_arrears: bool = False
    model: ModelName | None = None

    @property
    def weights(self) -> dict[str, float]:
        if not self.minus_index:
            return super().weights
        return super().weights | {self.minus_index: -float(self.minus_weight)}

    def _largest_rate(self) -> float:
        return super()._largest_rate() * max(float(self.minus_weight), 1)

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        if self.minus_index == self.index:
            yield Problem("minus_index is the same rate as index. Name another, or leave it out.", "minus_index")
        if self.minus_weight != 1 and not self.minus_index:
            yield Problem("minus_weight needs a minus_index.", "minus_weight")
        if self.minus_weight > 100:
            yield Problem(
                f"minus_weight {self.minus_weight} is beyond the limit of 100. Write 0.8 for 80%.", "minus_weight"
            )
        if self.cap_model:
            yield "a cms leg has one model for its adjustments and its options. Write model, not cap_model."
        yield from model_problems(MODELS, "cms_swap", self.model)


class SpreadlockLeg(SwapRateLeg):
    """A fixed leg whose rate is still to be set: the index on `lock_date`, plus `spread`."""

    PER_TRADE: ClassVar[tuple[str, ...]] = ("lock_date", *InterestLeg.PER_TRADE)
    FIXED_AT_INCEPTION: ClassVar[tuple[str, ...]] = ("lock_date",)
    STATED_COLUMNS: ClassVar[frozenset[str]] = FIXED_COLUMNS

    kind: Literal["spreadlock"]
    lock_date: Date

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        if self.lock_date > self.start:
            yield Problem(
                f"lock_date {self.lock_date} is after start {self.start}. The rate must be set by then.", "lock_date"
            )
        if self.payment_frequency:
            yield "a spreadlock pays each period by itself. Remove payment_frequency."


LEGS: tuple[type[Leg], ...] = (CmsLeg, SpreadlockLeg)
