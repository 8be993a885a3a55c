"""Coupons on swap rates, with their adjustments and any cap and floor."""

from typing import Any, cast

import numpy as np

from products.core.arrays import Floats, Ints, sum_by
from products.families.cms.legs import CmsLeg, SwapRateLeg
from products.families.rates.periods import Periods
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.cms.adjustments import Adjusted, adjusted, correlation_of, rate_smile, root
from valuation.families.cms.fixings import SwapRateFixings
from valuation.families.rates.bounds import Bounds
from valuation.families.rates.coupons import Coupons
from valuation.families.rates.period_options import PeriodOptions
from valuation.market.market import Market
from valuation.numerics.option_formulas import years_between
from valuation.volatility.quoting import VolatilityConvention
from valuation.volatility.smile import Smile


class SwapRateOptions(PeriodOptions):
    def __init__(self, style: CmsLeg, fixings: SwapRateFixings) -> None:
        self._fixings, self._own_model, self.last_fixing = fixings, style.model, fixings.fixed_on

    def model(self, market: Market) -> str:
        return market.settings.model_of("cms_swap", self._own_model).model

    def adjusted(self, market: Market, rows: Ints) -> list[Adjusted]:
        """Those open periods of each rate, times its weight."""
        fixings, first = self._fixings, self._fixings.first_open(market)
        periods = fixings.days[first:], fixings.position[rows] - first, fixings.periods.pay[rows]
        found = []
        for rate in fixings.swap_rates:
            columns = adjusted(market, rate, fixings.open_swaps(market, rate), self.model(market), *periods)
            found.append(Adjusted(*(column * fixings.weights[rate.name] for column in columns)))
        return found

    def smile(self, market: Market, rates: Floats, rows: Ints) -> Smile:
        """One rate has its swaptions' smile, about its adjusted forward. A difference of two is normal."""
        days, (rate, *others) = self.last_fixing[rows], self._fixings.swap_rates
        if not others:
            return rate_smile(market, rate, self.model(market), rates[rows], days)
        one, other = (found.deviation for found in self.adjusted(market, rows))
        variance = one * one + other * other + one * other * 2 * correlation_of(market, rate.name, others[0].name)
        years = years_between(market.day, days)
        volatility = root(variance / years)
        return Smile(VolatilityConvention(""), rates[rows], years, lambda strike: volatility, is_flat=True)


class SwapRateCoupons(Coupons):
    """With no adjustment. That suits a spreadlock, which pays its one fixing as an annuity."""

    index_rates: SwapRateFixings

    def __init__(self, block: LegBlock[SwapRateLeg], periods: Periods, reference: Reference) -> None:
        super().__init__(block, periods, reference)
        self.index_rates = SwapRateFixings(block, periods, reference)
        self.fixed_on = self.index_rates.fixed_on


class CmsCoupons(SwapRateCoupons):
    options: SwapRateOptions

    def __init__(self, block: LegBlock[CmsLeg], periods: Periods, reference: Reference) -> None:
        super().__init__(block, periods, reference)
        self.options = SwapRateOptions(block.style, self.index_rates)
        if block.style.is_bounded:
            self._bounds = Bounds(cast(Any, block), self.index_rates, self.options)

    def expected_rates(self, market: Market) -> Floats:
        rates, rows = self.index_rates.rates(market), self.options.open_rows(market)
        for found in self.options.adjusted(market, rows) if len(rows) else ():
            rates = rates + sum_by(rows, found.convexity + found.timing, len(rates))
        return rates

    def parts(self, market: Market, rows: Ints) -> dict[str, Floats]:
        """Of those open periods' expected rates."""
        forward, convexity, timing, _ = np.sum(self.options.adjusted(market, rows), axis=0)
        return {"forward_rate": forward, "convexity_adjustment": convexity, "timing_adjustment": timing}
