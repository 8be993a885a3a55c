"""The dates on which an inflation leg reads its index, and the months that each date stands for."""

from dataclasses import replace

import numpy as np

from products.core.arrays import Days, Floats, Ints, dated_key
from products.core.dates.days import DAY_OF_MONTH, END_OF_MONTH, MONTH_OF, add_months, day_in_month
from products.core.dates.tenor import parse_tenor
from products.families.inflation.legs import InflationLeg
from products.families.rates.legs import InterestLeg
from products.families.rates.periods import Periods, build_periods
from products.legs.block import LegBlock
from products.reference.catalogue import Reference

_UNADJUSTED = {"business_day": "unadjusted", "start_business_day": None, "end_business_day": None}


def index_months(days: Days, style: InflationLeg) -> tuple[Ints, Floats]:
    """The month whose level each day reads, and the weight of the month after it."""
    months = MONTH_OF[days] - style.observation_lag
    if style.interpolation != "linear":
        return months, np.zeros(np.shape(days))
    month_length = DAY_OF_MONTH[day_in_month(MONTH_OF[days], END_OF_MONTH)]
    return months, (DAY_OF_MONTH[days] - 1) / month_length


def unadjusted_bounds(block: LegBlock[InterestLeg], periods: Periods, reference: Reference) -> tuple[Days, Days]:
    """Each period's unadjusted start and end: a holiday moves a payment, but never the index that it is paid on."""
    plain = build_periods(replace(block, style=block.style.model_copy(update=_UNADJUSTED)), reference)

    def nearest(known: Days, moved: Days) -> Days:
        keys = dated_key(plain.leg, known)
        unadjusted: Days = known[np.searchsorted((keys[1:] + keys[:-1]) / 2, dated_key(periods.leg, moved))]
        return unadjusted

    return nearest(plain.start, periods.start), nearest(plain.end, periods.end)


def last_uplifts(start: Days, end: Days, frequency: str | None) -> Days:
    """The latest date of the cycle from `start` that is not in a later month than `end`."""
    if frequency is None:
        return end
    months = parse_tenor(frequency).months
    return add_months(start, (MONTH_OF[end] - MONTH_OF[start]) // months * months)


def years_of_growth(start: Days, end: Days) -> Floats:
    """Whole months are twelfths, and any further days are 365ths."""
    months = MONTH_OF[end] - MONTH_OF[start]
    months = months - (add_months(start, months) > end)
    years: Floats = months / 12 + (end - add_months(start, months)) / 365
    return years
