"""What the holder of a right would pay for exercising it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, sum_by
from products.families.swaptions.chances import ExerciseOpportunities, share_left
from products.families.swaptions.legs import RightLeg
from products.legs.block import LegBlock
from valuation.families.swaptions.underlying import Brought, Swaps
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.numerics.option_formulas import years_between

_LEAST_SLOPE = 0.5  # only a fee near the notional itself reaches it


class Fees(NamedTuple):
    """One row a chance."""

    pay: Days
    amount: Floats
    value: Floats


def exercise_fees(market: Market, block: LegBlock[RightLeg], chances: ExerciseOpportunities) -> Fees | None:
    if not chances.fee.any():
        return None
    amount = chances.fee * share_left(block, chances)
    discount = present_value_factors(market, block.style.currency, chances.fee_day, block.currency, block.collateral)
    return Fees(chances.fee_day, amount, amount * discount)


def net_of_fees(swaps: Swaps, brought: Brought, fees: Fees | None) -> Swaps:
    """Swaps without a fee that gain the same, to first order in the swap rate.

    A fee is a worse strike. It is also paid sooner than the coupons, so it weighs more against them as rates rise.
    """
    if fees is None:
        return swaps
    count, swap = len(swaps.chance), np.searchsorted(swaps.chance, brought.first_chance, side="right") - 1
    is_counted = ~brought.is_floating & (brought.first_chance == swaps.chance[swap])
    weight = is_counted * np.abs(brought.notional) * brought.fraction
    wait = years_between(0, brought.pay - fees.pay[brought.first_chance])
    duration = sum_by(swap, weight * wait, count) / sum_by(swap, weight, count)
    fee = fees.value[swaps.chance]
    annuity = np.maximum(swaps.annuity - fee * (swaps.side * duration), swaps.annuity * _LEAST_SLOPE)
    return replace(swaps, annuity=annuity, strike=swaps.forward - (swaps.gain - fee) * swaps.side / annuity)
