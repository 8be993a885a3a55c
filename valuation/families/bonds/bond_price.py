"""What the issuer's survival curve says that the bond is worth, today or on a later day that it lives to see."""

import numpy as np

from products.core.arrays import Days, Floats, Ints, sum_by
from products.families.bonds.legs import BondTrsLeg
from products.legs.portfolio import LegBlock
from valuation.families.bonds.accruals import Rates
from valuation.families.bonds.schedules import Schedules
from valuation.families.credit.curve_names import recovery_rate, survival_curve_name
from valuation.families.credit.isda_model import PeriodValues, RiskyPeriods
from valuation.market.market import Market


class IssuerCurves:
    def __init__(self, market: Market, block: LegBlock[BondTrsLeg]) -> None:
        style, self._day = block.style, market.day
        self.discount = market.discount_curve(style.currency, block.collateral)
        self.survival = market.curve(survival_curve_name(style.quoted_curve, style.currency))
        self.recovery = recovery_rate(market, style.quoted_curve)

    def risky_discount(self, days: Days) -> Floats:
        factors: Floats = np.exp(self.discount.log_discount(days) + self.survival.log_discount(days))
        return factors

    def periods(self, start: Days, end: Days, pay: Days) -> PeriodValues:
        """For defaults dated after `start` and on or before `end`."""
        grid = RiskyPeriods(self._day, start + 1, end + 1, np.maximum(pay, end)).grid(self.discount, self.survival)
        return grid.values(self.discount.log_discount(grid.days), self.survival.log_discount(grid.days))


class BondPrice:
    """Of one unit of face value, for each of `legs` on its own day. A default recovers face value, and no coupon."""

    def __init__(self, schedules: Schedules, legs: Ints, days: Days) -> None:
        self._schedules, self.legs, self._days = schedules, legs, days
        periods, priced_on = schedules.coupons.periods, np.full(len(schedules.block), schedules.repaid_on + 366)
        priced_on[legs] = days
        later = np.flatnonzero(periods.end > priced_on[periods.leg])
        self.coupons = Rates(schedules, schedules.coupons, periods.rows(later))
        self._accrued = Rates.accrued_by(schedules, legs, days)

    def clean(self, market: Market) -> Floats:
        """One row for each leg of the block, which means nothing for the others."""
        block, periods = self._schedules.block, self.coupons.periods
        curves, repaid = IssuerCurves(market, block), np.full(len(self.legs), self._schedules.repaid_on)
        interest = self.coupons.rates(market) * periods.fraction * curves.risky_discount(periods.pay)
        principal = (
            curves.risky_discount(repaid) + curves.periods(self._days, repaid, repaid).protection * curves.recovery
        )
        value = sum_by(periods.leg, interest, len(block))[self.legs] + principal
        full = sum_by(self.legs, value / curves.risky_discount(self._days), len(block))
        clean: Floats = full - self._accrued.by_leg(market)
        return clean
