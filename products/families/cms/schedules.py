"""The swaps that the fixings of a swap rate stand for."""

from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Days
from products.core.dates.days import NEVER
from products.families.rates.floating_legs import OvernightLeg, TermLeg
from products.families.rates.legs import FixedLeg, InterestLeg
from products.families.rates.periods import Periods, build_periods
from products.families.rates.swap_rates import SwapRate
from products.legs.block import LegBlock, Points
from products.legs.points import series_numbers
from products.reference.catalogue import Reference

# A style is any one leg, and its own dates and size mean nothing.
_ANY_LEG = {"direction": "receive", "start": "2025-03-19", "end": "2027-03-19", "notional": 1}
_LEG_TYPES: dict[str, type[InterestLeg]] = {"fixed": FixedLeg, "term": TermLeg, "overnight": OvernightLeg}
_LAST_END = NEVER - 400  # a floating period that ends then still finds its index's tenor within the calendars


class ReferenceLeg(NamedTuple):
    """Its legs are numbered as the fixing days are."""

    block: LegBlock[InterestLeg]
    periods: Periods


class ReferenceSwaps(NamedTuple):
    fixed: ReferenceLeg
    floating: ReferenceLeg


def reference_swaps(rate: SwapRate, fixing_days: Days, reference: Reference) -> ReferenceSwaps:
    """One swap for each day, on a notional of one. A swap that would outrun the calendars ends with them."""
    calendar = reference.calendar(rate.convention.calendar)
    start = calendar.add(fixing_days, rate.convention.spot_lag)
    end = np.minimum(rate.tenor.after(start, calendar), _LAST_END)
    legs, ones = np.arange(len(start)), np.ones(len(start))
    fields = {"start": Points(legs, start, ones), "end": Points(legs, end, ones), "notional": Points(legs, start, ones)}

    def leg(terms: dict[str, Any]) -> ReferenceLeg:
        style = _LEG_TYPES[terms["kind"]].read(_ANY_LEG | terms)
        series = {series_numbers(type(style))[field]: points for field, points in fields.items()}
        block = LegBlock(style, style.currency, style.currency, legs, legs, ones, fixing_days, series, NEVER, {})
        return ReferenceLeg(block, build_periods(block, reference))

    return ReferenceSwaps(leg(rate.fixed | {"rate": 0}), leg(rate.floating))
