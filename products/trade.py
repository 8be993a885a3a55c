"""A trade's complete terms."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from products.core.errors import RefusedError
from products.core.fields import AsWord, Balance, Code, Date, Name, PositiveAmount, Record
from products.families.amortisers import legs as amortiser_legs
from products.families.asset_swaps import legs as asset_swap_legs
from products.families.bonds import legs as bond_legs
from products.families.caps import legs as cap_legs
from products.families.cms import legs as cms_legs
from products.families.credit.legs import CreditLeg
from products.families.credit_baskets.legs import BasketLeg
from products.families.credit_options.legs import CreditOptionLeg
from products.families.futures import legs as future_legs
from products.families.fx_linked import legs as fx_linked_legs
from products.families.inflation import legs as inflation_legs
from products.families.loans import legs as loan_legs
from products.families.rates.floating_legs import FraLeg, OvernightLeg, TermLeg
from products.families.rates.legs import FixedLeg
from products.families.structured import legs as structured_legs
from products.families.swaptions import legs as swaption_legs
from products.families.swaptions.checks import right_problems
from products.families.underlyings import legs as underlying_legs
from products.legs.leg import Leg, PaymentLeg
from products.reference.catalogue import Reference

MOST_LEGS = 200

LEGS: tuple[type[Leg], ...] = (
    *(FixedLeg, TermLeg, OvernightLeg, FraLeg, PaymentLeg, CreditLeg, CreditOptionLeg, BasketLeg),
    *swaption_legs.LEGS,
    *cap_legs.LEGS,
    *fx_linked_legs.LEGS,
    *cms_legs.LEGS,
    *amortiser_legs.LEGS,
    *loan_legs.LEGS,
    *bond_legs.LEGS,
    *asset_swap_legs.LEGS,
    *future_legs.LEGS,
    *underlying_legs.LEGS,
    *inflation_legs.LEGS,
    *structured_legs.LEGS,
)
if TYPE_CHECKING:
    AnyLeg = Leg
else:
    AnyLeg = Annotated[reduce(or_, LEGS), Field(discriminator="kind")]


class Resize(Record):
    """Flows paid after `date` are scaled by `after` / `before`."""

    date: Date
    before: PositiveAmount
    after: Balance
    cause: Literal["termination", "increase", "novation", "succession"]

    @property
    def moves_principal(self) -> bool:
        """A part that passes to another trade takes its exchanged principal with it."""
        return self.cause in ("termination", "increase")


class Exercised(Record):
    """The right was used on `date`. Its swap's periods from `periods_from` on are scaled by `after` / `before`."""

    date: Date
    right: Annotated[Literal["enter", "cancel", "deliver"], AsWord]
    periods_from: Date
    before: PositiveAmount
    after: Balance


class Trade(Record):
    trade_id: Name
    trade_date: Date
    counterparty: Name
    book: Name
    product: Annotated[Name, AsWord]
    convention: Code | None = None  # for information: the legs hold every term
    currency: Code | None = None  # of its PV; None: that of the last leg that is not a fee
    collateral: Code | None = None  # the currency whose overnight rate discounts it; None: that of its PV
    uti: Name | None = None
    their_id: Name | None = None
    legs: Annotated[tuple[AnyLeg, ...], Field(min_length=1, max_length=MOST_LEGS)]

    resizes: Annotated[tuple[Resize, ...], Field(max_length=1000)] = ()
    exercises: Annotated[tuple[Exercised, ...], Field(max_length=1000)] = ()
    parent: Name | None = None  # the trade that this one was split from
    held_from: Date | None = None  # flows paid on or before this date stayed with the parent
    # Each by the date of the novation away from it, or of the transfer out of it.
    earlier_counterparties: dict[Date, Name] = Field(default_factory=dict)
    earlier_books: dict[Date, Name] = Field(default_factory=dict)

    def check(self, reference: Reference) -> None:
        """Refuses terms that do not fit the reference data."""
        problems: list[str] = []
        for code in filter(None, (self.currency, self.collateral)):
            reference.currency(code)
        for number, leg in enumerate(self.legs, 1):
            try:
                problems += [f"legs.{number}: {problem}" for problem in leg.problems(reference)]
                problems += [f"legs.{number}: {problem}" for problem in leg.problems_among(self.legs)]
            except RefusedError as error:
                problems += error.at(f"legs.{number}").problems
        if [resize.date for resize in self.resizes] != sorted(resize.date for resize in self.resizes):
            problems.append("resizes: must be in date order.")
        if self.exercises or any(leg.on_exercise or leg.kind == "right" for leg in self.legs):
            problems += self._option_problems()
        if problems:
            raise RefusedError(*problems)

    def _option_problems(self) -> Iterator[str]:
        yield from right_problems(self.legs, {done.right for done in self.exercises} - {self.legs[0].own_right})
        if any(a.date > b.date or a.periods_from > b.periods_from for a, b in pairwise(self.exercises)):
            yield "exercises: must be in date order."
        if any(done.after >= done.before or done.periods_from < done.date for done in self.exercises):
            yield "exercises: each must leave less than before, of periods that start on or after its date."

    def share_after(self, day: date) -> Decimal:
        """The part of the original size that is left once the events of `day` have happened."""
        share = Decimal(1)
        for resize in self.resizes:
            if resize.date <= day:
                share = share * resize.after / resize.before
        return share
