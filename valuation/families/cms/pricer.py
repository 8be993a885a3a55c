"""The pricers of constant-maturity swap (CMS) legs and spreadlocks."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from products.core.arrays import Days, is_first
from products.reference.catalogue import Reference
from valuation.families.cms.coupons import CmsCoupons, SwapRateCoupons
from valuation.families.rates.coupons import Coupons
from valuation.families.rates.interest import InterestPricer
from valuation.market.market import Market
from valuation.pricing.pricer import Figure, LegPricer, latest_by


class SwapRatePricer(InterestPricer):
    """Prices an interest leg whose index is a swap rate, or the difference of two."""

    COUPONS: ClassVar[type[Coupons]] = SwapRateCoupons
    _coupons: SwapRateCoupons

    @classmethod
    def observes(cls, style: Any, reference: Reference) -> set[str]:
        return super().observes(style, reference) | set(style.weights)

    def last_projected_day(self) -> Days:
        fixings = self._coupons.index_rates
        ends = np.max([rate.tenor.after(fixings.fixed_on) for rate in fixings.swap_rates], axis=0)
        return latest_by(self._periods.leg, ends, len(self.block))


class SpreadlockPricer(SwapRatePricer):
    """Prices the leg of a spreadlock, whose rate is set once, on its lock date. Until then that is its forward."""

    def figures(self, market: Market) -> Iterator[Figure]:
        """The fixed rate as it has been set, or as it is foreseen."""
        periods = self._periods
        rows = np.flatnonzero(is_first(periods.leg))
        yield Figure("locked_rate", "rate", periods.leg[rows], (self._coupons.floating(market) + periods.margin)[rows])


class CmsPricer(SwapRatePricer):
    """Prices a CMS or CMS spread leg at forward + convexity + timing: see `adjustments`.

    A cap or floor on the coupon is valued on the swaption smile, or for a spread by Bachelier's formula.
    """

    COUPONS = CmsCoupons
    _coupons: CmsCoupons

    def figures(self, market: Market) -> Iterator[Figure]:
        rows = self._coupons.options.open_rows(market)
        if len(rows):
            for name, values in self._coupons.parts(market, rows).items():
                yield Figure(name, "rate", self._periods.leg[rows], values, self._coupons.fixed_on[rows])


PRICERS: dict[str, type[LegPricer[Any]]] = {"cms": CmsPricer, "spreadlock": SpreadlockPricer}
