"""Forward swap rates, and forward par yields."""

import numpy as np

from products.core.arrays import Days, Floats, sum_by
from products.core.errors import RefusedError
from products.families.cms.schedules import reference_swaps
from products.families.rates.swap_rates import SwapRate, swap_rate
from products.reference.catalogue import Reference
from products.reference.series import Series
from valuation.families.rates.coupons import Coupons
from valuation.market.market import Market
from valuation.numerics.dual import compacted
from valuation.pricing.series import latest


class ForwardSwaps:
    """The swaps behind some fixings of one rate, on days after those of the markets that it is asked about."""

    def __init__(self, rate: SwapRate, fixing_days: Days, reference: Reference) -> None:
        self.fixed, self.floating = reference_swaps(rate, fixing_days, reference)
        self._rate = rate
        self._count = len(fixing_days)
        self._coupons = Coupons(*self.floating, reference)

    def annuities(self, market: Market) -> Floats:
        periods = self.fixed.periods
        discount = market.curve(self._rate.discount_curve).discount
        return sum_by(periods.leg, discount(periods.pay) * periods.fraction, self._count)

    def rates(self, market: Market) -> Floats:
        """The forward par rate, with no adjustment: the PV of the floating leg over the annuity."""
        periods = self.floating.periods
        discount = market.curve(self._rate.discount_curve).discount
        interest = self._coupons.floating(market) * discount(periods.pay) * periods.fraction
        rates: Floats = compacted(sum_by(periods.leg, interest, self._count) / self.annuities(market))
        return rates


def projected_rates(market: Market, series: Series, days: Days) -> Floats:
    """A rate that is not that of a swap stays where it was."""
    try:
        rate = swap_rate(series.name, market.reference)
    except RefusedError:
        return np.full(len(days), latest(market, series)[1])
    return ForwardSwaps(rate, days, market.reference).rates(market)
