"""Tickets for single-name and index credit default swaps."""

from datetime import date, timedelta
from typing import Annotated, ClassVar

import numpy as np
from pydantic import BeforeValidator

from products.core.dates.calendar import Calendar
from products.core.dates.days import date_of, day_of
from products.core.dates.tenor import is_tenor, parse_tenor
from products.core.errors import RefusedError
from products.core.fields import (
    AmountSteps,
    BuyOrSell,
    Cell,
    Code,
    Date,
    Frequency,
    PositiveAmount,
    Rate,
    RateSteps,
)
from products.families.credit.dates import QUARTER, ROLL_DAY, last_coupon_date, maturity_on, parse_maturity
from products.families.credit.legs import LookbackDays
from products.legs.leg import LegTerms
from products.legs.ticket import Ticket, spot_date
from products.reference.catalogue import Reference
from products.reference.credit_fields import Clause, CurveLabel, Entity, EventTypes, Seniority, SettlementMethod, Share
from products.reference.definitions import ConventionDefinition

Maturity = Annotated[date | str, BeforeValidator(parse_maturity), Cell("date_or_tenor")]

_LEG_FIELDS = (
    *("notional", "notional_steps", "rate", "rate_steps", "upfront", "upfront_date", "calendar", "frequency"),
    *("seniority", "restructuring", "credit_events", "event_lookback_days", "settlement", "fixed_recovery"),
    "curve_label",
)


def credit_convention(name: str, reference: Reference) -> ConventionDefinition:
    """Refuses a convention that is not for credit default swaps."""
    convention = reference.convention(name)
    if [leg.get("kind") for leg in convention.leg_terms()] != ["credit"]:
        raise RefusedError(f"{name} is not for credit default swaps. Use USD-CDS or EUR-CDS.", field="convention")
    return convention


class CdsTicket(Ticket):
    """A single-name credit default swap. `direction` is buy if we buy protection, and so pay the premium."""

    QUOTED: ClassVar[tuple[str, ...]] = ("upfront", "rate")
    PROTECTS: ClassVar[str] = "entity"  # the leg's field for the ticket's `entity`

    convention: Code
    direction: BuyOrSell
    entity: Entity
    notional: PositiveAmount
    notional_steps: AmountSteps | None = None
    rate: Rate  # the running coupon, such as 100bp
    rate_steps: RateSteps | None = None
    upfront: Rate | None = None  # from the buyer, as a share of the notional; negative if the seller pays
    upfront_date: Date | None = None  # None: the convention's spot lag after the trade
    start: Date | None = None  # of accrual; None: the last coupon date
    end: Maturity  # a tenor gives the standard maturity
    calendar: Code | None = None
    frequency: Frequency | None = None
    seniority: Seniority | None = None
    restructuring: Clause | None = None
    credit_events: EventTypes | None = None
    event_lookback_days: LookbackDays | None = None
    settlement: SettlementMethod | None = None
    fixed_recovery: Share | None = None
    curve_label: CurveLabel | None = None

    def legs(self, reference: Reference) -> list[LegTerms]:
        convention = credit_convention(self.convention, reference)
        leg = convention.leg_terms()[0] | self.given(*_LEG_FIELDS)
        if self.fixed_recovery is not None and self.settlement is None:
            leg["settlement"] = "fixed_recovery"
        calendar = reference.calendar(str(leg["calendar"]).upper())
        end = maturity_on(day_of(self.trade_date), self.end)
        step_in = self.trade_date + timedelta(1)
        derived = {
            self.PROTECTS: self.entity,
            "direction": "pay" if self.direction == "buy" else "receive",
            "start": self._accrual_start(step_in, end, calendar, str(leg.get("frequency", "3M"))),
            "end": date_of(end),
            "step_in": step_in,
            "upfront_date": self.upfront_date or spot_date(self.trade_date, convention.spot_lag, calendar),
        }
        return [leg | derived]

    def _accrual_start(self, step_in: date, end: int, calendar: Calendar, frequency: str) -> date:
        """By default the last coupon date, since a standard contract pays a full first coupon."""
        if self.start is None:
            months = parse_tenor(frequency).months if is_tenor(frequency) else 0
            days = last_coupon_date(np.array([day_of(step_in)]), np.array([end]), calendar, months or QUARTER)
            return date_of(days[0])
        is_coupon_date = self.start.day == ROLL_DAY and self.start.month % QUARTER == 0
        if is_coupon_date and self.start != step_in:
            return date_of(calendar.add_to_day(day_of(self.start), 0))
        return self.start


class CdsIndexTicket(CdsTicket):
    """An index credit default swap. `entity` names the index, and `notional` is that of all its original names."""

    PROTECTS: ClassVar[str] = "credit_index"


TICKETS: dict[str, type[Ticket]] = {"cds": CdsTicket, "cds_index": CdsIndexTicket}
