"""A slip in an inflation leg's base index."""

from collections.abc import Iterable

from booking.rules.units import NewTrade, price_doubts
from products.families.inflation.legs import InflationLeg


def base_index_doubts(leg: InflationLeg, new: NewTrade) -> Iterable[str]:
    return price_doubts("base_index", leg.base_index, leg.underlying, new, also_check="the index's base year")
