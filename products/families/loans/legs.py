"""The terms of a total return swap on loans."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from products.core.errors import Problem
from products.core.fields import (
    BusinessDayName,
    BusinessDays,
    Code,
    Date,
    DayCountName,
    Frequency,
    PositiveAmount,
    Rate,
    RollName,
    StubName,
    split_on_punctuation,
)
from products.families.rates.floating_legs import FloatingLeg, OvernightLeg, TermLeg
from products.families.rates.legs import tenor_of
from products.families.rates.total_return import FundingBase, TotalReturnLeg
from products.legs.leg import Leg
from products.legs.models import SIMULATIONS, ModelChoices, ModelName, model_problems
from products.reference.catalogue import Reference
from products.reference.credit_fields import Share

PRODUCT = "loan_trs"
MODELS: ModelChoices = {PRODUCT: SIMULATIONS}
MOST_FACILITIES = 12  # every combination of their defaults is counted
MOST_RESETS = 600
_LOWEST_PRICE = Decimal(2)  # per 100
_HIGHEST_PRICE = Decimal(200)
_OF_THE_RETURN = ("kind", "facility", "loan", "share", "initial_price", "funding_base", "model")


def _each_once(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(names)) < len(names):
        raise ValueError("a facility is named twice. Keep one.")
    return tuple(sorted(names))


Facilities = Annotated[
    tuple[Code, ...],
    BeforeValidator(split_on_punctuation),
    Field(max_length=MOST_FACILITIES),
    AfterValidator(_each_once),
]


def floating_leg(terms: Mapping[str, object], reference: Reference) -> FloatingLeg:
    """A term or an overnight leg, whichever its index needs."""
    if reference.index(str(terms["index"])).tenor:
        return TermLeg.read({**terms, "kind": "term"})
    return OvernightLeg.read({**terms, "kind": "overnight"})


class LoanReturnLeg(TotalReturnLeg):
    """A total return swap on a share of some loans: their interest and change in price, against floating funding.

    One leg holds both sides. `direction` is that of the loans' return, and the funding goes the other way.
    """

    IS_SLOW_TO_VALUE: ClassVar[bool] = True
    PER_TRADE: ClassVar[tuple[str, ...]] = ("start", "end", "share", "initial_price", "spread")

    kind: Literal["loan_return"]
    facility: Facilities = ()  # every loan on each of these, including those that are defined later
    loan: Code | None = None
    share: Share  # of each loan
    initial_price: PositiveAmount | None = None  # clean, per 100; None: each loan's price notice for the start
    start: Date
    end: Date
    model: ModelName | None = None

    funding_base: FundingBase  # funding accrues on the loans' market value, or on their balance
    index: Code
    spread: Rate  # over the funding index
    frequency: Frequency  # of price resets and of funding
    day_count: DayCountName
    calendar: Code
    business_day: BusinessDayName = "modified_following"
    stub: StubName = "short_front"
    roll: RollName = None
    payment_lag: BusinessDays = 0
    payment_calendar: Code | None = None
    fixing_lag: BusinessDays | None = None
    lookback_days: BusinessDays = 0
    observation_shift: bool = False
    lockout_days: BusinessDays = 0

    def facilities(self, reference: Reference) -> tuple[str, ...]:
        return (reference.loan(self.loan).facility,) if self.loan else self.facility

    def borrowers(self, reference: Reference) -> set[str]:
        return set(filter(None, (reference.facility(name).borrower for name in self.facilities(reference))))

    def loans(self, reference: Reference) -> list[str]:
        return [self.loan] if self.loan else [name for one in self.facility for name in reference.loans_on(one)]

    def funding_leg(self, reference: Reference) -> FloatingLeg:
        """On a notional of one."""
        terms = {name: value for name, value in self.serialised().items() if name not in _OF_THE_RETURN}
        return floating_leg(terms | {"notional": 1}, reference)

    def notice_subjects(self, observed: set[str], reference: Reference) -> set[str]:
        """A borrower is observed for its credit events, and takes no notices unless the debt has its name."""
        return {name for name in observed if reference.has("facilities", name) or reference.has("loans", name)}

    def problems(self, reference: Reference) -> Iterator[str]:
        if not self.share:
            yield Problem("must be above zero.", "share")
        if self.initial_price and not _LOWEST_PRICE <= self.initial_price <= _HIGHEST_PRICE:
            yield Problem(
                f"must be from {_LOWEST_PRICE} to {_HIGHEST_PRICE}. Give it per 100, like 98.5.", "initial_price"
            )
        if bool(self.facility) == bool(self.loan):
            yield "give either a facility or a loan."
            return
        if misplaced := [name for name in self.facility if reference.has("loans", name)]:
            yield Problem(f"{misplaced[0]} is a loan. Give it as loan, or name its facility.", "facility")
            return
        if self.loan and reference.has("facilities", self.loan):
            yield Problem(f"{self.loan} is a facility. Give it as facility, or name one of its loans.", "loan")
            return
        yield from model_problems(MODELS, PRODUCT, self.model)
        funding = self.funding_leg(reference)
        yield from funding.problems(reference)
        tenor = tenor_of(self.frequency)
        if tenor and (self.end - self.start).days > MOST_RESETS * tenor.typical_days:
            yield Problem(f"frequency {self.frequency} gives more than the limit of {MOST_RESETS} resets.", "frequency")
        for name in self.facilities(reference):
            currency = reference.facility(name).currency
            if currency != self.currency:
                yield f"{name} lends {currency}, and the funding is in {self.currency}. Choose a {currency} convention."
        loans = map(reference.loan, self.loans(reference))
        if not any(loan.start < self.end and loan.end > self.start for loan in loans):
            yield f"none of its loans runs between {self.start} and {self.end}. Check the dates, or define the loans."


LEGS: tuple[type[Leg], ...] = (LoanReturnLeg,)
