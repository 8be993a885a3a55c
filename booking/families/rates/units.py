"""Slips of the unit in a floating leg."""

from collections.abc import Iterable

from booking.rules.units import NewTrade, multiple_doubts
from products.families.rates.floating_legs import FloatingLeg


def gearing_doubts(leg: FloatingLeg, new: NewTrade) -> Iterable[str]:
    return multiple_doubts("gearing", leg.gearing)
