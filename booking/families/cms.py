"""Slips of the unit in legs that pay a swap rate."""

from collections.abc import Iterable

from booking.rules.units import NewTrade, margin_doubts, multiple_doubts
from products.families.cms.legs import CmsLeg, SpreadlockLeg


def cms_doubts(leg: CmsLeg, new: NewTrade) -> Iterable[str]:
    return multiple_doubts("minus_weight", leg.minus_weight)


def spreadlock_doubts(leg: SpreadlockLeg, new: NewTrade) -> Iterable[str]:
    return margin_doubts("locked_spread", leg.spread)
