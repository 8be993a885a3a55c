"""The ticket of a constant-maturity swap."""

from typing import ClassVar

from products.core.errors import RefusedError
from products.core.fields import BusinessDays, Code, DayCountName, Frequency, PositiveNumber, Rate
from products.families.rates.conventions import fixed_and_floating
from products.families.rates.swap_rates import rate_named
from products.families.rates.tickets import SwapTicket
from products.legs.leg import LegTerms
from products.legs.models import ModelName
from products.legs.ticket import Ticket, legible, refuse_any
from products.reference.catalogue import Reference
from products.reference.definitions import ConventionDefinition

_FROM_FLOATING_LEG = ("currency", "calendar", "frequency", "day_count", "business_day", "payment_lag")
_NOT_OF_CMS_LEGS = ("averaging", "cap_model")


class CmsSwapTicket(SwapTicket):
    """A constant-maturity swap (CMS), which pays a swap rate or a yield, or the spread between two.

    `direction` is that of the leg on `index`. The other leg is floating, fixed, or on `second_index`.
    """

    MAY_BE_BOUNDED: ClassVar[tuple[str, ...]] = ("cms_swap",)

    index: Code
    minus_index: Code | None = None  # a second rate, which is taken from `index`
    minus_weight: PositiveNumber | None = None
    fixing_lag: BusinessDays | None = None
    fixing_in_arrears: bool | None = None
    cms_frequency: Frequency | None = None
    cms_day_count: DayCountName | None = None
    model: ModelName | None = None

    second_index: Code | None = None
    second_spread: Rate | None = None  # over the other leg's index

    def legs(self, reference: Reference) -> list[LegTerms]:
        refuse_any(self.given(*_NOT_OF_CMS_LEGS), "does not apply to a cms_swap. Leave it empty.")
        if self.rate is not None and (self.second_index or self.second_spread):
            raise RefusedError(
                "makes the other leg fixed, so it has no second_index or second_spread. Give one.", field="rate"
            )
        cms, other = super().legs(reference)
        names = self.given("index", "minus_index", "second_index")
        names = {field: rate_named(field, name, reference) for field, name in names.items()}
        if second := names.pop("second_index", None):
            other["index"] = second
        cms |= names | self.given("minus_weight")
        for leg in (cms, other) if second else (cms,):
            leg |= self.given("fixing_lag", "fixing_in_arrears", "model")
            leg |= self.given_under("cms_", "frequency", "day_count")
        if self.second_spread:
            other["spread"] = legible(self.second_spread)
        return [cms, other]

    def _convention_legs(self, convention: ConventionDefinition) -> list[LegTerms]:
        fixed, floating = fixed_and_floating(self.convention, convention)
        cms = {"kind": "cms"} | {name: floating[name] for name in _FROM_FLOATING_LEG if name in floating}
        if self.rate is not None:
            return [cms, fixed]
        return [cms, dict(cms) if self.second_index else floating]


TICKETS: dict[str, type[Ticket]] = {"cms_swap": CmsSwapTicket}
