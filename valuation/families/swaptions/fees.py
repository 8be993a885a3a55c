"""What the holder of a right would pay for exercising it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, sum_by
from products.families.swaptions.legs import RightLeg
from products.families.swaptions.opportunities import ExerciseOpportunities, share_left
from products.legs.block import LegBlock
from valuation.families.swaptions.underlying import NextSwaps, UnderlyingCoupons
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.numerics.option_formulas import years_between

_LEAST_SLOPE = 0.5  # only a fee near the notional itself reaches it


class ExerciseFees(NamedTuple):
    """One row for each exercise opportunity."""

    pay: Days
    amount: Floats
    value: Floats


def exercise_fees(
    market: Market, block: LegBlock[RightLeg], opportunities: ExerciseOpportunities
) -> ExerciseFees | None:
    """None if there are none."""
    if not opportunities.fee.any():
        return None
    amount = opportunities.fee * share_left(block, opportunities)
    discount = present_value_factors(
        market, block.style.currency, opportunities.fee_day, block.currency, block.collateral
    )
    return ExerciseFees(opportunities.fee_day, amount, amount * discount)


def net_of_fees(swaps: NextSwaps, coupons: UnderlyingCoupons, fees: ExerciseFees | None) -> NextSwaps:
    """Swaps without a fee that gain the same, to first order in the swap rate.

    A fee is a worse strike. It is also paid sooner than the coupons, so it weighs more against them as rates rise:

        annuity' = annuity - side * fee * (mean years from the fee to the fixed coupons)
    """
    if fees is None:
        return swaps
    count = len(swaps.opportunity)
    swap = np.searchsorted(swaps.opportunity, coupons.first_opportunity, side="right") - 1
    is_counted = ~coupons.is_floating & (coupons.first_opportunity == swaps.opportunity[swap])
    weight = is_counted * np.abs(coupons.notional) * coupons.fraction
    wait = years_between(0, coupons.pay - fees.pay[coupons.first_opportunity])
    duration = sum_by(swap, weight * wait, count) / sum_by(swap, weight, count)
    fee = fees.value[swaps.opportunity]
    annuity = np.maximum(swaps.annuity - fee * (swaps.side * duration), swaps.annuity * _LEAST_SLOPE)
    return replace(swaps, annuity=annuity, strike=swaps.forward - (swaps.gain - fee) * swaps.side / annuity)
