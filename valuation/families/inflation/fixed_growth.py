"""The fixed side of zero-coupon, LPI and revenue swaps."""

from fractions import Fraction

import numpy as np

from products.core.arrays import Days, Floats, sum_by
from products.core.dates.days import BEGINNING
from products.families.inflation.dates import last_uplifts, unadjusted_bounds, years_of_growth
from products.families.inflation.legs import FixedGrowthLeg
from products.families.rates.periods import build_periods, outstanding_notionals
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.market.market import Market
from valuation.numerics.exact_rounding import as_written, off_the_half
from valuation.pricing.pricer import Flows, LegPricer, latest_by


def accrued_evenly(flows: Flows, day: int, legs: int) -> Floats:
    """Of each running period's expected interest, the share of its days that have passed."""
    if flows.kind != "interest" or flows.start is None or flows.end is None:
        return np.zeros(legs)
    passed = np.minimum((day - flows.start) / (flows.end - flows.start), 1)
    return sum_by(flows.leg, np.where((passed > 0) & (flows.pay > day), flows.amount * passed, 0.0), legs)


class FixedGrowthPricer(LegPricer[FixedGrowthLeg]):
    def __init__(self, block: LegBlock[FixedGrowthLeg], reference: Reference, after: int) -> None:
        super().__init__(block, reference, after)
        self._all = everything = build_periods(block, reference)
        sizes = np.round(everything.notional * block.share(everything.leg, everything.pay), 7)
        kept = (everything.pay > after) & everything.is_held & (sizes > 0) & (everything.end > everything.start)
        periods, notional = everything.rows(kept), sizes[kept]
        start, end = block.days("start")[periods.leg], unadjusted_bounds(block, everything, reference)[1][kept]
        years = years_of_growth(start, last_uplifts(start, end, self.style.uplift_frequency))
        rate, is_net = block.values("rate")[periods.leg], self.style.payoff == "zero_coupon"
        growth = np.expm1(years * np.log1p(rate)) + (not is_net)

        def exact(row: int) -> Fraction:
            return as_written(notional[row]) * ((1 + as_written(rate[row])) ** int(years[row]) - is_net)

        digits = reference.currency(self.style.currency).minor_unit
        amount = block.sign[periods.leg] * off_the_half(notional * growth, years % 1 == 0, digits, exact)
        paid = self.style.currency, periods.leg, periods.pay, amount, np.full(len(periods), BEGINNING)
        columns = *paid, periods.start, periods.end, notional
        self._flows = (
            Flows("interest", *columns, growth, np.ones(len(periods))) if is_net else Flows("settlement", *columns)
        )

    def flows(self, market: Market) -> list[Flows]:
        return [self._flows]

    def accrued(self, market: Market) -> Floats:
        return accrued_evenly(self._flows, market.day, len(self.block))

    def outstanding(self, market: Market) -> Floats:
        return outstanding_notionals(self.block, self._all, self._all.pay, market.day)

    def last_day(self, market: Market) -> Days:
        return latest_by(self._flows.leg, self._flows.pay, len(self.block))
