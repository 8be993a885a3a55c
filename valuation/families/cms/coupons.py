"""Coupons on swap rates, with their adjustments and any cap and floor."""

from typing import Any, cast

import numpy as np

from products.core.arrays import Floats, Ints, sum_by
from products.families.cms.legs import CmsLeg, SwapRateLeg
from products.families.rates.periods import Periods
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.cms.adjustments import AdjustedRates, adjusted, correlation_of, rate_smile, standard_deviation
from valuation.families.cms.fixings import SwapRateFixings
from valuation.families.rates.bounds import Bounds
from valuation.families.rates.coupons import Coupons
from valuation.families.rates.period_options import PeriodOptions
from valuation.market.market import Market
from valuation.numerics.option_formulas import years_between
from valuation.volatility.quoting import VolatilityConvention
from valuation.volatility.smile import Smile


class SwapRateOptions(PeriodOptions):
    """The adjustments and the smile of each period's swap rate, or spread of two, until it fixes."""

    def __init__(self, style: CmsLeg, fixings: SwapRateFixings) -> None:
        self._fixings = fixings
        self._own_model = style.model
        self.last_fixing = fixings.fixed_on

    def model(self, market: Market) -> str:
        return market.settings.model_of("cms_swap", self._own_model).model

    def adjusted(self, market: Market, rows: Ints) -> list[AdjustedRates]:
        """Those open periods of each rate, times its weight."""
        fixings = self._fixings
        first = fixings.first_open(market)
        days = fixings.days[first:]
        position = fixings.position[rows] - first
        pay = fixings.periods.pay[rows]
        by_rate = []
        for rate in fixings.swap_rates:
            columns = adjusted(market, rate, fixings.open_swaps(market, rate), self.model(market), days, position, pay)
            by_rate.append(AdjustedRates(*(column * fixings.weights[rate.name] for column in columns)))
        return by_rate

    def smile(self, market: Market, rates: Floats, rows: Ints) -> Smile:
        """One rate has its swaptions' smile, about its adjusted forward. A difference of two is normal."""
        days = self.last_fixing[rows]
        rate, *others = self._fixings.swap_rates
        if not others:
            return rate_smile(market, rate, self.model(market), rates[rows], days)
        # The second's deviation has the sign of its weight, which is negative.
        one, other = (weighted.deviation for weighted in self.adjusted(market, rows))
        variance = one * one + other * other + one * other * 2 * correlation_of(market, rate.name, others[0].name)
        years = years_between(market.day, days)
        volatility = standard_deviation(variance / years)
        return Smile(VolatilityConvention(""), rates[rows], years, lambda strike: volatility, is_flat=True)


class SwapRateCoupons(Coupons):
    """Coupons on a swap rate with no adjustment. That suits a spreadlock, which pays its one fixing as an annuity."""

    index_rates: SwapRateFixings

    def __init__(self, block: LegBlock[SwapRateLeg], periods: Periods, reference: Reference) -> None:
        super().__init__(block, periods, reference)
        self.index_rates = SwapRateFixings(block, periods, reference)
        self.fixed_on = self.index_rates.fixed_on


class CmsCoupons(SwapRateCoupons):
    """Constant-maturity swap (CMS) coupons. An open period's rate is its forward + convexity + timing."""

    options: SwapRateOptions

    def __init__(self, block: LegBlock[CmsLeg], periods: Periods, reference: Reference) -> None:
        super().__init__(block, periods, reference)
        self.options = SwapRateOptions(block.style, self.index_rates)
        if block.style.is_bounded:
            self._bounds = Bounds(cast(Any, block), self.index_rates, self.options)

    def expected_rates(self, market: Market) -> Floats:
        rates = self.index_rates.rates(market)
        rows = self.options.open_rows(market)
        if not len(rows):
            return rates
        for weighted in self.options.adjusted(market, rows):
            rates = rates + sum_by(rows, weighted.convexity + weighted.timing, len(rates))
        return rates

    def parts(self, market: Market, rows: Ints) -> dict[str, Floats]:
        """The parts of those open periods' expected rates, by the names of their figures."""
        forward, convexity, timing, _ = np.sum(self.options.adjusted(market, rows), axis=0)
        return {"forward_rate": forward, "convexity_adjustment": convexity, "timing_adjustment": timing}
