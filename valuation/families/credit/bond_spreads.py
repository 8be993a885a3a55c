"""A bond's credit spreads, to set beside a CDS on its issuer."""

from dataclasses import dataclass

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.calendar import Calendar
from products.core.dates.days import MONTH_OF, add_months
from products.core.errors import RefusedError
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR
from valuation.market.curve import Curve


@dataclass(frozen=True)
class Bond:
    """A fixed coupon once a year, accrued ACT/ACT, as bought on `settlement`. Amounts are per 100."""

    settlement: int
    pay: Days
    amounts: Floats
    dirty_price: float

    @classmethod
    def annual(cls, settlement: int, maturity: int, coupon: float, clean_price: float, calendar: Calendar) -> "Bond":
        if maturity <= settlement or clean_price <= 0:
            raise RefusedError("a bond needs a price above zero, and a maturity after its settlement.")
        years_back = np.arange((MONTH_OF[maturity] - MONTH_OF[settlement]) // 12 + 1, -1, -1)
        dates = add_months(np.full(len(years_back), maturity), -12 * years_back)
        last, due = dates[dates <= settlement][-1], dates[dates > settlement]
        accrued = coupon * (settlement - last) / (due[0] - last)
        amounts = coupon + 100.0 * (due == maturity)
        return cls(settlement, calendar.adjust(due, "following"), amounts, float(clean_price + accrued))

    def _discounts(self, days: Days, curve: Curve) -> Floats:
        factors: Floats = curve.discount(days) / curve.discount(np.array([self.settlement]))
        return factors

    def riskless_price(self, curve: Curve) -> float:
        return float(self.amounts @ self._discounts(self.pay, curve))

    def annuity(self, spread_days: Days, curve: Curve) -> float:
        fractions = np.diff(spread_days, prepend=self.settlement) / DAYS_IN_PREMIUM_YEAR
        return float(fractions @ self._discounts(spread_days, curve))

    def asset_swap_spread(self, spread_days: Days, curve: Curve) -> float:
        """Paid ACT/360 on those days."""
        return (self.riskless_price(curve) - self.dirty_price) / (100 * self.annuity(spread_days, curve))

    def z_spread(self, curve: Curve) -> float:
        """Continuously compounded, ACT/360."""
        values = self.amounts * self._discounts(self.pay, curve)
        years, spread = (self.pay - self.settlement) / DAYS_IN_PREMIUM_YEAR, 0.0
        # The logarithm of the price is convex and nearly straight in the spread, so Newton's method needs few steps.
        for _ in range(20):
            risky = values * np.exp(-spread * years)
            spread += float(np.log(risky.sum() / self.dirty_price) * risky.sum() / (risky @ years))
        return spread
