"""A fixed-rate bond's price on the swap curve, and its Z-spread over that curve."""

from dataclasses import dataclass

import numpy as np

from products.core.arrays import Days, Floats
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR
from valuation.market.curve import Curve

_NEWTON_STEPS = 20


@dataclass(frozen=True)
class Bond:
    """A bond's remaining flows, as bought on `settlement`. Amounts and prices are per 100 of face value."""

    settlement: int
    pay: Days
    amounts: Floats
    dirty_price: float

    def discounts(self, days: Days, curve: Curve) -> Floats:
        """From each day back to settlement."""
        factors: Floats = curve.discount(days) / curve.discount(np.array([self.settlement]))
        return factors

    def riskless_price(self, curve: Curve) -> float:
        """The dirty price if it could not default."""
        return float(self.amounts @ self.discounts(self.pay, curve))

    def z_spread(self, curve: Curve) -> float:
        """The z for which dirty price = sum of amount * discount * exp(-z * t), with t in ACT/360 years."""
        values = self.amounts * self.discounts(self.pay, curve)
        years = (self.pay - self.settlement) / DAYS_IN_PREMIUM_YEAR
        spread = 0.0
        # The logarithm of the price is convex and nearly straight in the spread, so Newton's method needs few steps.
        for _ in range(_NEWTON_STEPS):
            risky = values * np.exp(-spread * years)
            spread += float(np.log(risky.sum() / self.dirty_price) * risky.sum() / (risky @ years))
        return spread
