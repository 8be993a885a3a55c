"""Checking the rebalancing payments that the parties have agreed, so that none is silently ignored."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from products.core.dates.days import day_of, iso
from products.core.dates.schedule import NO_DATE, ScheduleRule, build_schedule
from products.core.dates.tenor import parse_tenor
from products.core.fields import SINGLE_PERIOD
from products.reference.catalogue import Reference

if TYPE_CHECKING:
    from products.families.rates.legs import InterestLeg


def agreed_payment_problems(leg: "InterestLeg", reference: Reference) -> Iterator[str]:
    if not leg.rebalancing_payments or not leg.fx_link:
        return
    frequency = leg.fx_link.frequency or leg.frequency
    days = _later_starts(leg, frequency, reference) if frequency != SINGLE_PERIOD else []
    if not days or not leg.exchanges_principal:
        yield "rebalancing_payments: this leg exchanges no principal at any rebalancing. Leave it empty."
        return
    digits = reference.currency(leg.currency).minor_unit
    for date, amount in leg.rebalancing_payments.items():
        if day_of(date) not in days:
            nearest = days[int(np.abs(np.array(days) - day_of(date)).argmin())]
            yield f"rebalancing_payments: there is no rebalancing on {date}. The nearest is on {iso(nearest)}."
        if amount != round(amount, digits):
            yield f"rebalancing_payments: {amount} cannot be paid in {leg.currency}. Give at most {digits} decimals."


def _later_starts(leg: "InterestLeg", frequency: str, reference: Reference) -> list[int]:
    adjustments = leg.business_day, leg.stub, leg.roll, leg.start_business_day, leg.end_business_day
    rule = ScheduleRule(parse_tenor(frequency), reference.calendar(leg.calendar), *adjustments)
    dates = leg.start, leg.end, leg.first_regular, leg.last_regular
    schedule = build_schedule(rule, *(np.array([day_of(date) if date else NO_DATE]) for date in dates))
    starts: list[int] = schedule.start[1:].tolist()
    return starts
