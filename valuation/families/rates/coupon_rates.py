"""How each coupon's rate moves with the curve, for the pricers that simulate it."""

import numpy as np

from products.core.arrays import Days, Floats, Ints
from products.families.rates.floating_legs import FloatingLeg, TermIndexLeg
from products.families.rates.legs import InterestLeg
from products.families.rates.term import deposit_dates
from products.reference.catalogue import Reference
from valuation.families.rates.coupons import Coupons
from valuation.market.market import Market


class CouponRates:
    """Each coupon's rate as the growth of a deposit: the index's own if it has a term, or else the period's."""

    def __init__(self, style: InterestLeg, coupons: Coupons, reference: Reference) -> None:
        self._coupons = coupons
        self.fixed_on = coupons.fixed_on
        self.is_fixed = not isinstance(style, FloatingLeg)
        self._start = coupons.periods.start
        self._end = coupons.periods.end
        self.gearing = 0.0
        basis = 360
        if isinstance(style, FloatingLeg):
            self.gearing = float(style.gearing)
            basis = reference.index(style.index).basis
        if isinstance(style, TermIndexLeg):
            fixing_days = np.where(self.fixed_on > 0, self.fixed_on, self._start)
            self._start, self._end = deposit_dates(style.index, fixing_days, reference)
        self._fraction = np.maximum(self._end - self._start, 1) / basis

    def spans(self, rows: Ints, observed_on: Days, today: int) -> tuple[Days, Days, Days]:
        """For those coupons: the day whose curve gives the rate, and its deposit, which is empty once it is fixed."""
        fixed_on = self.fixed_on[rows]
        start = self._start[rows]
        return np.minimum(fixed_on, observed_on), start, np.where(fixed_on > today, self._end[rows], start)

    def with_leverage(self, market: Market) -> tuple[Floats, Floats]:
        """Each coupon's whole rate, and what it gains for each unit by which its deposit's growth is multiplied."""
        floating = self._coupons.floating(market)
        return floating + self._coupons.periods.margin, floating + self.gearing / self._fraction
