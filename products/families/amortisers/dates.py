"""The period starts on which a notional can change, and the fixing that each observes."""

from dataclasses import dataclass

import numpy as np

from products.core.arrays import Days, Floats, Ints, is_first
from products.core.dates.days import BEGINNING
from products.core.dates.schedule import NO_DATE
from products.families.amortisers.legs import AmortisingLeg
from products.families.rates.periods import Periods, opens_cycle
from products.legs.block import LegBlock
from products.reference.catalogue import Reference


@dataclass(frozen=True)
class AmortisationDates:
    """One row a date, ordered by leg and day."""

    leg: Ints
    day: Days
    opens: Ints  # the period that starts on it
    previous: Days  # the leg's date before it, or else the leg's start
    fixing_day: Days
    published: Days
    scheduled: Floats  # the share of the notional that the schedule alone would leave, of that before the date


def amortisation_dates(block: LegBlock[AmortisingLeg], periods: Periods, reference: Reference) -> AmortisationDates:
    style, lockout_end = block.style, block.days("lockout_end")
    has_lockout = lockout_end != NO_DATE
    # Adjusted like the period that starts on it, which a month's end may move to an earlier day.
    adjusted = reference.calendar(style.calendar).adjust(
        np.where(has_lockout, lockout_end, block.days("start")), style.business_day
    )
    is_open = np.where(has_lockout[periods.leg], periods.start >= adjusted[periods.leg], ~periods.is_first)
    if style.amortisation_frequency:
        is_open &= opens_cycle(block, periods.leg, periods.end, style.amortisation_frequency, reference)
    opens = np.flatnonzero(is_open & (periods.end > periods.start))
    leg, day = periods.leg[opens], periods.start[opens]
    starts = np.full(len(block), BEGINNING)
    starts[periods.leg[periods.is_first]] = periods.start[periods.is_first]
    previous = np.where(is_first(leg), starts[leg], np.roll(day, 1))

    index = reference.index(style.amortisation_index)
    calendar, delay = reference.calendar(index.calendar), int(index.tenor is None)
    latest = calendar.number_on_or_before(day)
    steps, notional = block.steps("scheduled_steps"), block.values("notional")[leg]
    now, before = steps.in_force(leg, day, notional), steps.in_force(leg, previous, notional)
    scheduled = now / np.where(before > 0, before, np.inf)
    fixing_day, published = calendar.day_numbered(latest - delay), calendar.day_numbered(latest)
    return AmortisationDates(leg, day, opens, previous, fixing_day, published, scheduled)
