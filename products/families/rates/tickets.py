"""Tickets for swaps and FRAs."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from products.core.dates.days import MONTH_OF, date_of, day_of
from products.core.dates.schedule import roll_days
from products.core.dates.tenor import parse_tenor
from products.core.errors import RefusedError
from products.core.fields import (
    SINGLE_PERIOD,
    AmountSteps,
    AsWord,
    Balance,
    BusinessDayName,
    BusinessDays,
    Code,
    Date,
    DateOrTenor,
    DayCountName,
    Direction,
    Frequency,
    Number,
    PositiveAmount,
    Rate,
    RateSteps,
    RollName,
    StubName,
    TenorText,
)
from products.families.rates.amortisation import AmortisationRule, amortisation_steps
from products.families.rates.bounds import BOUND_TERMS, NEEDS_BOUNDS, Bounded
from products.families.rates.floating_legs import StubIndices
from products.families.rates.legs import Compounding
from products.legs.checks import check_legs
from products.legs.leg import Leg, LegTerms, Terms
from products.legs.models import ModelName
from products.legs.ticket import OPPOSITE, Ticket, date_after, spot_date
from products.reference.catalogue import Reference
from products.reference.definitions import ConventionDefinition

_ON_EVERY_LEG = (
    *("notional", "notional_steps", "frequency", "payment_frequency", "payment_lag", "calendar", "business_day"),
    *("stub", "roll", "first_regular", "last_regular"),
)
_ON_FIRST_FLOATING_LEG = ("spread", "spread_steps", "gearing", "first_period_rate", "last_period_rate", "averaging")
_ON_OVERNIGHT_LEGS = ("lookback_days", "observation_shift", "lockout_days")
_ON_FIRST_TERM_LEG = ("reset_frequency", "front_stub_index", "back_stub_index")


class ConventionTicket(Ticket):
    convention: Code
    direction: Direction  # of the convention's first leg
    notional: PositiveAmount
    start: DateOrTenor | None = None  # None: the spot date; a tenor counts from it
    end: DateOrTenor
    calendar: Code | None = None

    def _convention(self, reference: Reference) -> ConventionDefinition:
        return reference.convention(self.convention)

    def _floating_leg(self, convention: ConventionDefinition, fault: str, example: str = "USD-SOFR-OIS") -> LegTerms:
        """The first floating leg of a swap's convention. `fault` is what the refusal says of any other convention."""
        leg = next((leg for leg in convention.leg_terms() if leg["kind"] in ("term", "overnight")), None)
        if leg is None or convention.product != "swap":
            raise RefusedError(f"{self.convention} {fault}. Use one such as {example}.", field="convention")
        return leg

    def _dates(self, convention: ConventionDefinition, reference: Reference) -> dict[str, Any]:
        calendar = reference.calendar(self.calendar or convention.calendar)
        start = self.start
        if not isinstance(start, date):
            spot = spot_date(self.trade_date, convention.spot_lag, calendar)
            start = date_after(spot, start, calendar, "start") if start else spot
        if isinstance(self.end, date):
            return {"start": start, "end": self.end}
        day, months = np.array([day_of(start)]), parse_tenor(self.end).months
        if months and (roll := self.given("roll").get("roll")):
            end = date_after(start, self.end, None, "end")
            cycle = roll_days(roll, MONTH_OF[day] + np.array([0, months]))
            is_on_cycle = day[0] in (cycle[0], calendar.adjust(cycle, "modified_following")[0])
            return {"start": start, "end": date_of(cycle[1]) if is_on_cycle else end}
        # A start that was counted from spot stands for the business day that it is adjusted to.
        is_business_day = calendar.is_open[day[0]] or isinstance(self.start, str)
        at_month_end = bool(months and is_business_day and calendar.is_month_end(day)[0])
        end = date_after(start, self.end, calendar if at_month_end else None, "end")
        return {"start": start, "end": end} | ({"roll": "eom"} if at_month_end else {})


class SwapTicket(ConventionTicket):
    QUOTED: ClassVar[tuple[str, ...]] = ("rate", "spread")
    CONVENTION_PRODUCT: ClassVar[str] = "swap"
    MAY_BE_BOUNDED: ClassVar[tuple[str, ...]] = ("swap", "basis_swap", "zero_coupon_swap", "cross_currency_swap")

    rate: Rate | None = None
    spread: Rate | None = None
    rate_steps: RateSteps | None = None
    spread_steps: RateSteps | None = None
    gearing: Number | None = None
    notional_steps: AmountSteps | None = None
    amortisation: AmortisationRule | None = None
    final_notional: Balance | None = None  # what amortisation leaves after the last period; None: nothing
    amortisation_rate: Rate | None = None  # the loan rate of a level payment; None: the fixed rate

    frequency: Frequency | None = None
    fixed_frequency: Frequency | None = None
    floating_frequency: Frequency | None = None
    fixed_day_count: DayCountName | None = None
    floating_day_count: DayCountName | None = None
    payment_frequency: Frequency | None = None
    compounding: Compounding | None = None
    payment_lag: BusinessDays | None = None
    business_day: BusinessDayName | None = None
    stub: StubName | None = None
    roll: RollName = None
    first_regular: Date | None = None
    last_regular: Date | None = None

    averaging: Annotated[Literal["compounded", "weighted", "unweighted"], AsWord] | None = None
    lookback_days: BusinessDays | None = None
    observation_shift: bool | None = None
    lockout_days: BusinessDays | None = None
    reset_frequency: TenorText | None = None
    front_stub_index: StubIndices | None = None
    back_stub_index: StubIndices | None = None
    first_period_rate: Rate | None = None
    last_period_rate: Rate | None = None

    cap_rate: Rate | None = None
    cap_rate_steps: RateSteps | None = None
    floor_rate: Rate | None = None
    floor_rate_steps: RateSteps | None = None
    bounds: Bounded | None = None  # needed only with a spread or a gearing
    index_floor: Rate | None = None
    cap_model: ModelName | None = None

    def final_terms(self, draft_legs: Sequence[Leg], reference: Reference) -> Terms | None:
        if not self.amortisation:
            if self.final_notional is not None or self.amortisation_rate is not None:
                raise RefusedError(
                    "is required with final_notional or amortisation_rate. Add it.", field="amortisation"
                )
            return None
        if self.notional_steps:
            raise RefusedError("cannot be combined with notional_steps. Give one of them.", field="amortisation")
        first = draft_legs[0]
        if self.amortisation == "level_payment" and self.amortisation_rate is None and first.kind != "fixed":
            raise RefusedError("is required for a level payment with no fixed rate. Add it.", field="amortisation_rate")
        check_legs(draft_legs, reference)
        steps = amortisation_steps(first, self.amortisation, self.final_notional, self.amortisation_rate, reference)
        return self._terms_with(self.model_copy(update={"notional_steps": steps}).legs(reference))

    def legs(self, reference: Reference) -> list[LegTerms]:
        convention = self._convention(reference)
        if convention.product != self.CONVENTION_PRODUCT:
            raise RefusedError(
                f"{self.convention} is for a {convention.product}, not a {self.product}.", field="convention"
            )
        dates, shared = self._dates(convention, reference), self.given(*_ON_EVERY_LEG)
        directions = self.direction, OPPOSITE[self.direction]
        legs = [
            {**terms, "direction": directions[number > 0], **dates, **shared}
            for number, terms in enumerate(self._convention_legs(convention))
        ]
        fixed = [leg for leg in legs if leg["kind"] == "fixed"]
        floating = [leg for leg in legs if leg["kind"] != "fixed"]
        if fixed and self.product == "basis_swap":
            raise RefusedError(
                f"{self.convention} has a fixed leg, and a basis_swap has none. Use one such as EUR-EURIBOR-3M-6M.",
                field="convention",
            )
        if fixed and self.rate is None and "rate" not in fixed[0]:
            raise RefusedError("is required. Add it.", field="rate")
        is_unset = self.__pydantic_fields_set__.isdisjoint
        self._place(("rate", "rate_steps"), fixed[:1], "fixed")
        if not is_unset(names := ("fixed_frequency", "fixed_day_count")):
            self._place(names, fixed, "fixed", prefix="fixed_")
        if not is_unset(names := ("floating_frequency", "floating_day_count")):
            self._place(names, floating, "floating", prefix="floating_")
        if not is_unset(_ON_FIRST_FLOATING_LEG):
            self._place(_ON_FIRST_FLOATING_LEG, floating[:1], "floating")
        if not is_unset(BOUND_TERMS):
            self._bound(floating[:1])
        if not is_unset(_ON_OVERNIGHT_LEGS):
            self._place(_ON_OVERNIGHT_LEGS, [leg for leg in legs if leg["kind"] == "overnight"], "overnight")
        if not is_unset(_ON_FIRST_TERM_LEG):
            self._place(_ON_FIRST_TERM_LEG, [leg for leg in legs if leg["kind"] == "term"][:1], "term-rate")
        for leg in legs:
            self._set_compounding(leg)
            if self.roll is None and leg.get("roll") and leg["frequency"][-1] in "DW":
                del leg["roll"]
        return legs

    def _convention_legs(self, convention: ConventionDefinition) -> list[LegTerms]:
        return convention.leg_terms()

    def _place(self, names: tuple[str, ...], legs: list[LegTerms], kind: str, prefix: str = "") -> None:
        for name, value in self.given(*names).items():
            # A sheet of mixed trades may hold 0 or false where a column does not apply.
            if not legs and value:
                raise RefusedError(f"this trade has no {kind} leg under {self.convention}. Leave it empty.", field=name)
            for leg in legs:
                leg[name.removeprefix(prefix)] = value

    def _bound(self, legs: list[LegTerms]) -> None:
        if not (given := self.given(*BOUND_TERMS)):
            return
        if not legs or self.product not in self.MAY_BE_BOUNDED:
            raise RefusedError(
                f"this {self.product} has no coupon that can be capped or floored.", field=next(iter(given))
            )
        leg = legs[0]
        if given.keys() - {"index_floor", "cap_model"} and not self.bounds:
            spreads = leg.get("spread"), leg.get("spread_steps"), *self.given("second_spread").values()
            if any(spreads) or leg.get("gearing", 1) != 1:
                raise RefusedError(f"{NEEDS_BOUNDS}", field="bounds")
            given["bounds"] = "all_in"
        leg |= given

    def _set_compounding(self, leg: LegTerms) -> None:
        method = self.compounding
        if self.product == "zero_coupon_swap":
            leg.setdefault("payment_frequency", SINGLE_PERIOD)
            method = method or "straight"
        if method:
            leg["compounding"] = "straight" if leg["kind"] == "fixed" and method != "none" else method
        elif self.payment_frequency == leg["frequency"]:
            del leg["payment_frequency"]
        elif self.payment_frequency and "compounding" not in leg:
            raise RefusedError(
                "is required with payment_frequency: none, straight, flat or spread_exclusive.", field="compounding"
            )


class FraTicket(ConventionTicket):
    """The convention's term-rate leg gives the index. `direction` is that of the fixed rate."""

    rate: Rate
    discounting: Annotated[Literal["isda", "afma", "none"], AsWord] | None = None  # None: afma in AUD, otherwise isda
    front_stub_index: StubIndices | None = None

    def legs(self, reference: Reference) -> list[LegTerms]:
        convention = self._convention(reference)
        terms = next((leg for leg in convention.leg_terms() if leg["kind"] == "term"), None)
        if terms is None:
            raise RefusedError(
                f"{self.convention} has no term rate. Use one such as EUR-EURIBOR-6M.", field="convention"
            )
        dates = self._dates(convention, reference)
        if isinstance(self.start, str) and isinstance(self.end, str):
            # A 3x9 FRA runs for the index's tenor from its adjusted start.
            calendar = reference.calendar(self.calendar or convention.calendar)
            start = date_of(calendar.adjust(np.array([day_of(dates["start"])]), "modified_following")[0])
            dates = {"start": start, "end": date_after(start, self.end, calendar, "end")}
        tenor = parse_tenor(reference.index(terms["index"]).tenor or "1D")
        if not self.front_stub_index and abs((dates["end"] - dates["start"]).days - tenor.typical_days) > 10:
            raise RefusedError(
                f"{dates['start']} to {dates['end']} is not the {tenor} of {terms['index']}. Choose the "
                "convention of that length, or name the index or two indices to interpolate in front_stub_index.",
                field="end",
            )
        given = self.given("direction", "notional", "rate", "calendar", "front_stub_index")
        discounting = self.discounting or ("afma" if terms["currency"] == "AUD" else "isda")
        period = {"start": dates["start"], "end": dates["end"], "frequency": SINGLE_PERIOD}
        return [{**terms, **given, **period, "kind": "fra", "discounting": discounting}]
