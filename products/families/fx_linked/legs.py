"""The terms of FX options, power reverse dual coupons and quanto legs."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from products.core.dates.days import SATURDAY
from products.core.errors import Problem
from products.core.fields import (
    AsWord,
    BusinessDays,
    Code,
    Date,
    Decimals,
    PositiveAmount,
    PositiveNumber,
    Rate,
    RateSteps,
)
from products.families.rates.bounds import is_ever_above
from products.families.rates.floating_legs import FloatingLeg, OvernightLeg, TermIndexLeg
from products.families.rates.fx_link import FxLink
from products.families.rates.legs import LARGEST_PAYMENT, InterestLeg
from products.legs.leg import CheckedLeg, Leg, LegTerms, PaymentLeg
from products.legs.statement import FIXED_COLUMNS, RATE_COLUMNS, StatedLeg, StatedStart
from products.reference.catalogue import Reference

DELIVER = "deliver"  # the right of an option that is not settled in cash


def _in_range(rate: Decimal) -> Decimal:
    if not Decimal("1e-6") <= rate <= Decimal("1e6"):
        raise ValueError(f"{rate:f} is not an FX rate. Give one between 0.000001 and 1,000,000.")
    return rate


FxRate = Annotated[PositiveNumber, AfterValidator(_in_range)]
CallOrPut = Annotated[Literal["call", "put"], AsWord]


class PairLeg(Leg):
    """A leg that pays on an FX rate, of which its own currency is one side."""

    pair: Code
    fx_fixing_via: Code | None = None  # the fixing is the cross of this currency's two rates

    @property
    def fixing(self) -> FxLink:
        return FxLink(index=self.pair, via=self.fx_fixing_via)

    @property
    def other_currency(self) -> str:
        return self.pair[3:] if self.pair[:3] == self.currency else self.pair[:3]

    def problems(self, reference: Reference) -> Iterator[str]:
        yield from super().problems(reference)
        yield from self.fixing.problems(self.currency, reference, "pair", "fx_fixing_via")


class FxOptionLeg(PairLeg, CheckedLeg):
    """A European option on `notional` of `currency`, the pair's first. `direction` is receive if we hold it."""

    PER_TRADE: ClassVar[tuple[str, ...]] = ("expiry", "date", "notional", "fx_rate")
    IS_BOUGHT: ClassVar[bool] = True
    IS_OPTION: ClassVar[bool] = True
    IS_EXERCISED: ClassVar[bool] = True

    option: CallOrPut
    notional: PositiveAmount
    fx_rate: FxRate  # the strike: the pair's second currency for one of its first
    expiry: Date  # never adjusted
    date: Date  # of delivery or payment, or the following business day of both currencies

    def _faults(self) -> Iterator[str]:
        if self.pair[:3] != self.currency:
            yield Problem(
                f"currency is that of the notional, which must be the first of the pair {self.pair}.", "currency"
            )
        if self.expiry.weekday() >= SATURDAY:
            yield Problem(f"expiry {self.expiry} is a {self.expiry:%A}. Give the agreed business day.", "expiry")
        if self.date < self.expiry:
            yield f"it would settle on {self.date}, before its expiry {self.expiry}."
        if self.notional * self.fx_rate > LARGEST_PAYMENT:
            yield f"a payment could be beyond the limit of {LARGEST_PAYMENT:,}. Check the notional and fx_rate."
        if self.on_exercise:
            yield "an FX option cannot be under a right."

    def problems_among(self, legs: Sequence[Leg]) -> Iterable[str]:
        if legs[0] is not self or not all(isinstance(leg, PaymentLeg) for leg in legs[1:]):
            yield "an FX option comes first, with only payments besides. Book each option as a trade of its own."

    def has_earned(self, flow_kind: str, day: datetime.date, *, is_own: bool) -> bool:
        return is_own and self.expiry <= day

    @staticmethod
    def stored_last_date(terms: LegTerms) -> str | None:
        return str(terms["date"])

    def stated_start(self, in_force: Sequence[StatedLeg], booked: Sequence[StatedLeg]) -> StatedStart:
        """It has none, and our own list of trades gives the first date on which anything is paid."""
        return StatedStart(min(leg.single_date for leg in in_force if leg.single_date), is_optional=True)

    def currency_pair(self, currencies: Sequence[str]) -> str:
        return self.pair


class DeliveredOptionLeg(FxOptionLeg):
    """A European FX option that is delivered: a call's holder may buy `notional` of `currency` at `fx_rate`."""

    kind: Literal["fx_option"]

    @property
    def own_right(self) -> str:
        return DELIVER

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        if self.fx_fixing_via:
            yield Problem("fx_fixing_via is for an option that is settled in cash.", "fx_fixing_via")


class CashOptionLeg(FxOptionLeg):
    """A European FX option that is settled in cash, at the fixing S of its expiry.

    A call pays notional x max(S - fx_rate, 0) of the pair's second currency, and a put notional x max(fx_rate - S, 0).
    """

    kind: Literal["fx_cash_option"]
    settlement_currency: Code | None = None  # None: the pair's second

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        if self.settlement_currency not in (None, *self.fixing.pair):
            yield Problem(
                f"settlement_currency {self.settlement_currency} is not one of the pair {self.pair}.",
                "settlement_currency",
            )


class PrdcLeg(PairLeg, InterestLeg):
    """Power reverse dual currency coupons, each within the floor and the cap:

    rate x (the other currency's worth at the fixing / its worth at `fx_rate`) - domestic_rate
    """

    IS_SLOW_TO_VALUE: ClassVar[bool] = True
    PER_TRADE: ClassVar[tuple[str, ...]] = (
        *("fx_rate", "domestic_rate", "opening_rate", "opening_end"),
        *InterestLeg.PER_TRADE,
    )
    FIXED_AT_INCEPTION: ClassVar[tuple[str, ...]] = ("pair", "opening_rate", "opening_end")
    STATED_COLUMNS: ClassVar[frozenset[str]] = FIXED_COLUMNS

    kind: Literal["prdc"]
    rate: Rate  # the foreign coupon
    rate_steps: RateSteps = Field(default_factory=dict)
    domestic_rate: Rate  # the domestic coupon
    fx_rate: FxRate  # as the pair is quoted
    floor_rate: Rate | None = None
    floor_rate_steps: RateSteps = Field(default_factory=dict)
    cap_rate: Rate | None = None
    cap_rate_steps: RateSteps = Field(default_factory=dict)
    opening_rate: Rate | None = None  # the whole coupon of the periods up to `opening_end`
    opening_end: Date | None = None
    fixing_lag: BusinessDays = 10  # before each period's end
    fixing_calendar: Code | None = None  # None: both currencies' calendars, and that of `fx_fixing_via`
    rate_decimals: Decimals | None = None  # places of the coupon's rate, as a decimal

    @property
    def fixing(self) -> FxLink:
        return super().fixing.model_copy(update={"calendar": self.fixing_calendar})

    def _largest_rate(self) -> float:
        levels = self.domestic_rate, self.opening_rate, self.floor_rate, *self.floor_rate_steps.values()
        return float(max((self.rate, *self.rate_steps.values())) + max(abs(level or Decimal(0)) for level in levels))

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        if min((self.rate, *self.rate_steps.values())) <= 0:
            yield Problem(
                "rate multiplies the FX rate, and must be above zero. For fixed coupons, give an opening_rate.", "rate"
            )
        if (self.opening_rate is None) != (self.opening_end is None):
            yield Problem("opening_rate and opening_end go together. Give both or neither.", "opening_rate")
        if is_ever_above((self.floor_rate, self.floor_rate_steps), (self.cap_rate, self.cap_rate_steps)):
            yield "the floor is above cap_rate. Check which is which."
        yield from self._late_steps("rate_steps", "floor_rate_steps", "cap_rate_steps")
        if self.payment_frequency or self.fx_link or self.on_exercise:
            yield "a prdc leg takes no payment_frequency or fx_link, and cannot be under a right."


class QuantoLeg(FloatingLeg):
    """A floating leg whose index is of another currency than its notional and its payments."""

    MAY_BE_BOUNDED: ClassVar[tuple[str, ...]] = ("quanto_term", "quanto_overnight")
    COLUMNS_OF_OTHER_LEG: ClassVar[frozenset[str]] = RATE_COLUMNS

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        if self.fx_link or self.on_exercise:
            yield "a quanto leg takes no fx_link, and cannot be under a right."

    def _index_problems(self, name: str, reference: Reference) -> Iterator[str]:
        index = reference.index(name)
        if index.currency == self.currency:
            yield f"{name} is a {self.currency} index, like the leg, so this is no quanto. Book a swap or basis_swap."
        elif index.currency != reference.index(self.index).currency:
            yield f"{name} is not of the same currency as {self.index}."
        if (index.tenor is None) != self.IS_OVERNIGHT:
            yield f"{name} needs a leg of the kind quanto_{'term' if index.tenor else 'overnight'}."

    @property
    def convention_index(self) -> None:
        """Its index is foreign to the convention, which is that of the currency that it pays."""
        return None


class QuantoTermLeg(QuantoLeg, TermIndexLeg):
    """A foreign term rate, paid on this leg's notional and in its currency."""

    kind: Literal["quanto_term"]


class QuantoOvernightLeg(QuantoLeg, OvernightLeg):
    """A foreign overnight rate, paid on this leg's notional and in its currency."""

    kind: Literal["quanto_overnight"]  # type: ignore[assignment]


LEGS: tuple[type[Leg], ...] = (DeliveredOptionLeg, CashOptionLeg, PrdcLeg, QuantoTermLeg, QuantoOvernightLeg)
