"""Many legs as amounts of a few instruments, so that revaluing them costs no more than revaluing those."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, dated_key
from products.families.rates.periods import Periods
from products.legs.block import LegBlock
from valuation.market.fx import present_value_factors
from valuation.market.market import Market


class Collapsed(NamedTuple):
    """Legs as amounts of instruments. A leg's PV is the sum, over its entries, of amount times value."""

    leg: Ints
    instrument: Ints
    amount: Floats
    values: Callable[[Market], Floats]  # of one unit of each instrument, in the currency of the trades' PV


def _discounting(block: LegBlock[Any], currency: str, days: Days) -> Callable[[Market], Floats]:
    valued_in = block.currency
    collateral = block.collateral
    return lambda market: present_value_factors(market, currency, days, valued_in, collateral)


def known_cash(block: LegBlock[Any], currency: str, leg: Ints, pay: Days, amount: Floats) -> Collapsed:
    """Amounts that are already known, as a zero-coupon bond for each day."""
    paid = np.flatnonzero(amount)
    days, instrument = np.unique(pay[paid], return_inverse=True)
    return Collapsed(leg[paid], instrument, amount[paid], _discounting(block, currency, days))


def floating_coupons(
    block: LegBlock[Any],
    periods: Periods,
    fixed_on: Days,
    exposure: Floats,
    rates_of: Callable[[Periods], Callable[[Market], Floats]],
) -> Collapsed:
    """Coupons that are still to fix, as one instrument for each distinct period.

    `exposure` is what a period pays for a rate of one, and `rates_of` gives some periods' rates in any market.
    """
    _, dates = np.unique(dated_key(dated_key(periods.start, periods.end), periods.pay), return_inverse=True)
    is_only_period = periods.is_first & periods.is_last
    stub = periods.front_stub + 2 * periods.back_stub + 4 * is_only_period  # three bits
    key = dated_key(dated_key(dates, fixed_on), periods.roll_day * 8 + stub)
    _, stand_in, instrument = np.unique(key, return_index=True, return_inverse=True)
    rates = rates_of(periods.rows(stand_in))
    discount = _discounting(block, block.style.currency, periods.pay[stand_in])
    return Collapsed(periods.leg, instrument, exposure, lambda market: rates(market) * discount(market))
