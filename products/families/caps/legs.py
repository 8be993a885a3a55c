"""The terms of a strip of options on an index: a cap, a floor or a collar."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from products.core.errors import Problem
from products.core.fields import AsWord, Date, Rate, RateSteps
from products.families.rates.bounds import CAP_MODELS, is_ever_above
from products.families.rates.floating_legs import FloatingLeg, OvernightLeg, TermIndexLeg
from products.families.rates.legs import InterestLeg
from products.legs.leg import Leg
from products.legs.models import ModelName, model_problems
from products.reference.catalogue import Reference

_NOT_OF_OPTIONS = (
    *("spread", "spread_steps", "gearing", "payment_frequency", "principal_currency", "fx_link"),
    *("initial_exchange", "intermediate_exchange", "final_exchange"),
    *("cap_rate", "cap_rate_steps", "bounds", "index_floor", "cap_model"),
)


class CapLeg(FloatingLeg):
    """A strip of options on an index L. Each period pays the buyer notional x year fraction x:

    cap       max(L - rate, 0)
    floor     max(rate - L, 0)
    collar    max(L - rate, 0) - max(floor_rate - L, 0)

    `direction` is receive if we bought it.
    """

    # Its own come first, so that an interest leg's can still grow.
    PER_TRADE: ClassVar[tuple[str, ...]] = ("fixes_after", "payout", *InterestLeg.PER_TRADE)
    IS_BOUGHT: ClassVar[bool] = True
    IS_OPTION: ClassVar[bool] = True

    option: Annotated[Literal["cap", "floor", "collar"], AsWord]
    rate: Rate  # the strike
    rate_steps: RateSteps = Field(default_factory=dict)
    payout: Rate | None = None  # makes it digital: this rate is paid if the index is strictly beyond the strike
    fixes_after: Date | None = None  # a period that fixes on or before this date is left out
    model: ModelName | None = None

    def _largest_rate(self) -> float:
        strikes = self.rate, self.floor_rate or Decimal(0), *self.rate_steps.values(), *self.floor_rate_steps.values()
        return super()._largest_rate() + float(self.payout or max(map(abs, strikes)))

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        for name in _NOT_OF_OPTIONS:
            if name in self.__pydantic_fields_set__ and not self.is_default(name):
                yield f"a {self.option} is an option on the index alone, struck at its rate. Remove {name}."
        if self.rate_steps:
            yield from self._late_steps("rate_steps")
        is_collar = self.option == "collar"
        if is_collar != (self.floor_rate is not None) or (self.floor_rate_steps and not is_collar):
            yield "a collar needs a floor_rate, and nothing else has one. The strike of a floor is its rate."
        if self.payout is not None and (self.payout <= 0 or is_collar):
            yield Problem("payout is a rate above zero, for a cap or a floor.", "payout")
        yield from model_problems(CAP_MODELS, "cap", self.model)

    def _bound_faults(self) -> Iterator[str]:
        if is_ever_above((self.floor_rate, self.floor_rate_steps), (self.rate, self.rate_steps)):
            yield Problem(
                "floor_rate is above rate, which is the strike of the collar's cap. Check which is which.", "floor_rate"
            )

    def _index_problems(self, name: str, reference: Reference) -> Iterator[str]:
        index = reference.index(name)
        if index.currency != self.currency:
            yield f"{name} is a {index.currency} index on a {self.currency} leg. Quanto legs are not supported."
        kind = "term_cap" if index.tenor else "overnight_cap"
        if kind != self.kind:
            yield f"{name} needs a leg of the kind {kind}."


class TermCapLeg(CapLeg, TermIndexLeg):
    """A cap, floor or collar on a term rate. `direction` is receive if we bought it."""

    kind: Literal["term_cap"]


class OvernightCapLeg(CapLeg, OvernightLeg):
    """A cap, floor or collar on an overnight rate over each period. `direction` is receive if we bought it."""

    kind: Literal["overnight_cap"]  # type: ignore[assignment]


LEGS: tuple[type[Leg], ...] = (TermCapLeg, OvernightCapLeg)
