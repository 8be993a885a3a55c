"""An annual bond and its asset swap spread, for the published figures that set a bond beside a CDS on its issuer."""

import numpy as np

from products.core.arrays import Days
from products.core.dates.calendar import Calendar
from products.core.dates.days import MONTH_OF, add_months
from products.core.errors import RefusedError
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR
from valuation.families.asset_swaps.bond import Bond
from valuation.market.curve import Curve


class AnnualBond(Bond):
    """A fixed coupon once a year, accrued ACT/ACT."""

    @classmethod
    def annual(
        cls,
        settlement: int,
        maturity: int,
        coupon: float,
        clean_price: float,
        calendar: Calendar,
    ) -> "AnnualBond":
        if maturity <= settlement or clean_price <= 0:
            raise RefusedError("a bond needs a price above zero, and a maturity after its settlement.")
        years_back = np.arange((MONTH_OF[maturity] - MONTH_OF[settlement]) // 12 + 1, -1, -1)
        dates = add_months(np.full(len(years_back), maturity), -12 * years_back)
        last, due = dates[dates <= settlement][-1], dates[dates > settlement]
        accrued = coupon * (settlement - last) / (due[0] - last)
        amounts = coupon + 100.0 * (due == maturity)
        return cls(settlement, calendar.adjust(due, "following"), amounts, float(clean_price + accrued))

    def annuity(self, spread_days: Days, curve: Curve) -> float:
        fractions = np.diff(spread_days, prepend=self.settlement) / DAYS_IN_PREMIUM_YEAR
        return float(fractions @ self.discounts(spread_days, curve))

    def asset_swap_spread(self, spread_days: Days, curve: Curve) -> float:
        """Paid ACT/360 on those days."""
        return (self.riskless_price(curve) - self.dirty_price) / (100 * self.annuity(spread_days, curve))
