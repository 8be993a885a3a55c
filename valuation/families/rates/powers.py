"""Coupons on a power of the index, taken in percentage points: the square of 4% is 16%."""

from math import comb, prod

import numpy as np

from products.core.arrays import Floats, sum_by
from valuation.families.rates.period_options import PeriodOptions
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.volatility.variance import variances

_POINTS = 100


def powered(rates: Floats, power: int) -> Floats:
    raised: Floats = (rates * _POINTS) ** power / _POINTS
    # Taking the float noise out as a difference leaves any derivatives as they are.
    exact: Floats = raised + (np.round(value_of(raised), EXACT_DECIMALS) - value_of(raised))
    return exact


def expected_powers(market: Market, options: PeriodOptions, rates: Floats, power: int) -> Floats:
    """The moments of a normal rate with the smile's variance. A square needs no more, whatever the distribution.

    E[rate^n] = sum over even k of C(n, k) * mean^(n - k) * variance^(k / 2) * (k - 1)!!
    """
    expected = powered(rates, power)
    rows = options.open_rows(market)
    if not len(rows):
        return expected
    mean = rates[rows] * _POINTS
    variance = variances(options.smile(market, rates, rows)) * _POINTS**2
    for order in range(2, power + 1, 2):
        moment = variance ** (order // 2) * (comb(power, order) * prod(range(1, order, 2)) / _POINTS)
        if order < power:
            moment = moment * mean ** (power - order)
        expected = expected + sum_by(rows, moment, len(rates))
    return expected
