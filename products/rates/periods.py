"""The accrual periods of a block of interest legs, with their notionals, rates and payment dates."""

from dataclasses import dataclass, replace

import numpy as np

from products.arrays import Bools, Days, Floats, Ints, dated_key, is_first, is_last, select
from products.dates.calendar import Calendar
from products.dates.day_count import CouponCycle, year_fraction
from products.dates.days import BEGINNING, MONTH_OF, NEVER, day_in_month, third_wednesday
from products.dates.schedule import Schedule, ScheduleRule, build_schedule
from products.portfolio import LegBlock
from products.rates.legs import FixedLeg, FraLeg, InterestLeg, OvernightLeg, tenor_of
from products.reference.catalogue import Reference

_NEEDS_CYCLE = ("ACT/ACT ICMA", "ACT/365L", "BUS/252", "30E/360 ISDA")


@dataclass(frozen=True)
class Periods:
    """One row a period, ordered by leg and date."""

    leg: Ints
    start: Days
    end: Days
    pay: Days
    fraction: Floats
    notional: Floats  # as the contract has it, before any resize or FX link
    margin: Floats  # the fixed rate, or the spread
    is_held: Bools  # false outside the leg's periods_from and periods_until
    opens_payment: Bools  # the first of the periods that are paid together
    is_first: Bools
    is_last: Bools
    front_stub: Bools
    back_stub: Bools
    roll_day: Ints
    cycle: CouponCycle | None

    def __len__(self) -> int:
        return len(self.leg)

    def rows(self, chosen: Bools | Ints) -> "Periods":
        return replace(select(self, chosen), cycle=self.cycle and select(self.cycle, chosen))


def build_periods(block: LegBlock[InterestLeg], reference: Reference) -> Periods:
    style = block.style
    schedule = _schedule(block, style.frequency, reference)
    leg, start, end = schedule.leg, schedule.start, schedule.end
    cycle = _cycle(style, schedule, reference) if style.day_count in _NEEDS_CYCLE else None
    is_held = np.ones(len(leg), dtype=bool)
    if len(block.steps("periods_from").leg) or len(block.steps("periods_until").leg):
        is_held = (start >= block.days("periods_from", BEGINNING)[leg]) & (
            start < block.days("periods_until", NEVER)[leg]
        )

    opens_payment = np.ones(len(leg), dtype=bool)
    due = start if isinstance(style, FraLeg) and style.discounting != "none" else end
    if style.payment_frequency:
        opens_payment = opens_cycle(block, leg, end, style.payment_frequency, reference)
        due = end[np.roll(opens_payment, -1)][np.cumsum(opens_payment) - 1]
        opens_payment |= is_first(is_held)
    margin = "rate" if isinstance(style, FixedLeg) else "spread"
    return Periods(
        leg=leg,
        start=start,
        end=end,
        pay=_pay_days(style, due, reference),
        fraction=year_fraction(style.day_count, start, end, cycle),
        notional=block.steps("notional_steps").in_force(leg, start, block.values("notional")[leg]),
        margin=block.steps(f"{margin}_steps").in_force(leg, start, block.values(margin, 0.0)[leg]),
        is_held=is_held,
        opens_payment=opens_payment,
        is_first=is_first(leg),
        is_last=is_last(leg),
        front_stub=schedule.front_stub,
        back_stub=schedule.back_stub,
        roll_day=schedule.roll_day,
        cycle=cycle,
    )


def opens_cycle(block: LegBlock[InterestLeg], leg: Ints, end: Days, frequency: str, reference: Reference) -> Bools:
    """Marks the periods with which a longer cycle begins, such as that of payments or of rebalancings."""
    longer = _schedule(block, frequency, reference)
    return is_first(np.searchsorted(dated_key(longer.leg, longer.end), dated_key(leg, end)))


def _schedule(block: LegBlock[InterestLeg], frequency: str, reference: Reference) -> Schedule:
    style = block.style
    rule = ScheduleRule(
        tenor_of(frequency),
        reference.calendar(style.calendar),
        style.business_day,
        style.stub,
        style.roll,
        style.start_business_day,
        style.end_business_day,
    )
    stub_dates = (block.days("first_regular"), block.days("last_regular")) if rule.frequency else ()
    return build_schedule(rule, block.days("start"), block.days("end"), *stub_dates)


def exchange_days(style: InterestLeg, days: Days, reference: Reference) -> Days:
    """Principal moves on a period's boundary, with no payment lag."""
    return reference.calendar(style.payment_calendar or style.calendar).adjust(days, style.payment_business_day)


def _pay_days(style: InterestLeg, due: Days, reference: Reference) -> Days:
    calendar = reference.calendar(style.payment_calendar or style.calendar)
    pay = (
        calendar.add(due, style.payment_lag) if style.payment_lag else calendar.adjust(due, style.payment_business_day)
    )
    if isinstance(style, OvernightLeg) and not style.lookback_days and style.lockout_days < 2:
        # A coupon cannot be paid before its last fixing is published.
        published = reference.calendar(reference.index(style.index).calendar).adjust(due, "following")
        return np.where(published > pay, calendar.adjust(published, "following"), pay)
    return pay


def rolled_from(style: InterestLeg, days: Days, roll_day: Ints, months: Ints | int, calendar: Calendar) -> Days:
    """The adjusted dates of the leg's cycle, some months from adjusted dates of that cycle."""
    # An adjusted date may have slipped into the next month, which its distance from the roll day shows.
    month = MONTH_OF[days] + months
    if style.roll == "imm":
        return calendar.adjust(third_wednesday(month), style.business_day)
    month += np.round((days - day_in_month(MONTH_OF[days], roll_day)) / 30).astype(int)
    return calendar.adjust(day_in_month(month, roll_day), style.business_day)


def _cycle(style: InterestLeg, schedule: Schedule, reference: Reference) -> CouponCycle:
    tenor = tenor_of(style.frequency)
    months = tenor.months if tenor else 0
    calendar = reference.calendar(style.calendar)
    before = rolled_from(style, schedule.end, schedule.roll_day, -months, calendar)
    after = rolled_from(style, schedule.start, schedule.roll_day, months, calendar)
    back_only = schedule.back_stub & ~schedule.front_stub
    regular_start = np.where(schedule.front_stub, before, schedule.start)
    regular_end = np.where(back_only, after, schedule.end)
    return CouponCycle(months, regular_start, regular_end, schedule.roll_day, schedule.termination, calendar)
