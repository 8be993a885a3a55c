"""Standard contracts traded on one day, and the three ways in which their price is quoted."""

from typing import Any, NamedTuple

import numpy as np

from products.arrays import Days, Floats, sum_by
from products.credit.dates import coupon_periods, last_coupon_date
from products.credit.periods import DAYS_IN_PREMIUM_YEAR
from products.credit.tickets import credit_convention
from products.reference.catalogue import Reference
from valuation.credit.isda_model import RiskyPeriods
from valuation.curves.curve import Curve

HIGHEST_HAZARD = 50.0  # a year
_BUMP = 1e-7


class Legs(NamedTuple):
    """For each unit of notional, as of the day on which the upfront is paid."""

    protection: Floats  # of one unit paid at default
    annuity: Floats  # clean: less the rebate

    def upfront(self, coupon: Any, recovery: float) -> Floats:
        upfront: Floats = self.protection * (1 - recovery) - self.annuity * coupon
        return upfront

    def par_spread(self, recovery: float) -> Floats:
        spread: Floats = self.protection * (1 - recovery) / self.annuity
        return spread


class StandardContracts:
    """One row a maturity. Curves are given as logarithms on `days`."""

    def __init__(self, day: int, maturities: Days, currency: str, reference: Reference) -> None:
        name = f"{currency}-CDS"
        convention = credit_convention(name if reference.has("conventions", name) else "USD-CDS", reference)
        calendar = reference.calendar(convention.calendar)
        self.day, self.maturities = day, maturities
        self.accrual_start = last_coupon_date(np.full(len(maturities), day + 1), maturities, calendar)
        self.accrued_days = day + 1 - self.accrual_start
        self.cash_day = calendar.add_to_day(day, convention.spot_lag)
        periods = coupon_periods(self.accrual_start, maturities, calendar)
        self._contract, self._periods = periods.leg, RiskyPeriods(day, periods.start, periods.end, periods.pay)
        self.days = self._periods.days

    def discounted_on(self, curve: Curve) -> "DiscountedContracts":
        return DiscountedContracts(self, curve)

    def present_values(self, log_discount: Floats, log_survival: Floats) -> tuple[Floats, Floats]:
        protection, annuity = self._periods.values(log_discount, log_survival)
        count = len(self.maturities)
        return sum_by(self._contract, protection, count), sum_by(self._contract, annuity, count)


class DiscountedContracts:
    def __init__(self, contracts: StandardContracts, discount: Curve) -> None:
        self.contracts, self.discount = contracts, discount
        self._log_discount = discount.log_discount(contracts.days)
        self._to_cash_day = discount.discount(np.full(len(contracts.maturities), contracts.cash_day))
        self._years = (contracts.days - contracts.day) / 365

    def legs(self, survival: Curve) -> Legs:
        return self._legs(survival.log_discount(self.contracts.days))

    def flat(self, hazard: Any) -> Legs:
        return self._legs(hazard * -self._years)

    def _legs(self, log_survival: Floats) -> Legs:
        protection, annuity = self.contracts.present_values(self._log_discount, log_survival)
        rebate = self.contracts.accrued_days / DAYS_IN_PREMIUM_YEAR
        return Legs(protection / self._to_cash_day, annuity / self._to_cash_day - rebate)

    def flat_hazard(self, row: int, coupon: float, upfront: float, recovery: float) -> tuple[float, float]:
        """The one hazard rate that gives a contract this upfront, and the upfront's slope there. NaN if none does."""

        def excess(hazard: float) -> float:
            return float(self.flat(hazard).upfront(coupon, recovery)[row]) - upfront

        # The upfront is concave in the hazard rate, so the secant closes in from below.
        last = min(coupon / (1 - recovery), HIGHEST_HAZARD) if upfront >= 0 else 0.0
        last_excess, hazard = excess(last), last + _BUMP
        for _ in range(100):
            new_excess = excess(hazard)
            slope = (new_excess - last_excess) / (hazard - last)
            if not slope > 0:
                break
            last, last_excess, hazard = hazard, new_excess, hazard - new_excess / slope
            if not -1e-12 <= hazard <= HIGHEST_HAZARD:
                break
            if abs(hazard - last) < 1e-10:
                return hazard, slope
        return np.nan, np.nan

    def upfront_of(self, row: int, conventional_spread: float, coupon: float, recovery: float) -> float:
        hazard, _ = self.flat_hazard(row, conventional_spread, 0.0, recovery)
        return float(self.flat(hazard).upfront(coupon, recovery)[row])

    def conventional_spread_of(self, row: int, upfront: float, coupon: float, recovery: float) -> float:
        hazard, _ = self.flat_hazard(row, coupon, upfront, recovery)
        return float(self.flat(hazard).par_spread(recovery)[row])
