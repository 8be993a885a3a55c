"""Longevity swaps: payments on a cohort's published survival, against those on the survival that was expected."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.days import END_OF_MONTH, MONTH_OF, day_in_month
from products.families.underlyings.legs import LongevityLeg
from valuation.market.market import Market
from valuation.numerics.exact_rounding import as_written, off_the_half
from valuation.pricing.observed import ObservedPricer
from valuation.pricing.pricer import Figure, Flows
from valuation.pricing.series import Readings, latest


class LongevityPricer(ObservedPricer[LongevityLeg]):
    def _months(self, ends: Days) -> Days:
        return day_in_month(MONTH_OF[ends] - self.style.observation_lag, 1)

    def _fixing_days(self) -> Days:
        return self.series.published_on(self._months(self.all_periods.end))

    @cached_property
    def readings(self) -> list[Readings]:
        return [Readings(self.series, self.leg, self._months(self.end))]

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """Each period's expected survival, premium and base."""
        month_end, unknown = day_in_month(MONTH_OF[self.end], END_OF_MONTH), np.full(len(self.leg), np.nan)
        expected = self.block.steps("expected_survival").in_force(self.leg, month_end, unknown)
        return expected, self.all_periods.margin[self.rows], self.block.values("base_survival", 1.0)[self.leg]

    def flows(self, market: Market) -> list[Flows]:
        (expected, premium, base), survival = self._terms, self.readings[0].values(market)

        def exact(row: int) -> Fraction:
            size, fixed, spread, level, first = (
                as_written(column[row]) for column in (self.notional, expected, premium, published, base)
            )
            return size * (fixed * (1 + spread) - level / first)

        published = self.readings[0].published(market)
        amount = self.notional * (expected * (1 + premium) - survival / base)
        amount = self.sign * off_the_half(amount, self.fixed_on <= market.published_by, self.digits, exact)
        period = self.start, self.end, self.notional
        return [Flows("settlement", self.style.currency, self.leg, self.pay, amount, self.fixed_on, *period)]

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        """Also the last published value, from which the projection starts."""
        yield from super().observations(market)
        day, level = latest(market, self.series)
        for leg in np.unique(self.leg[self.fixed_on > market.day]).tolist() if level == level else ():
            yield leg, self.series.name, day

    def inputs(self, market: Market) -> dict[str, Floats]:
        terms = dict(zip(("expected_survival", "spread", "base_survival"), self._terms, strict=True))
        return {"rate": self.readings[0].published(market), **terms}

    def figures(self, market: Market) -> Iterator[Figure]:
        rows = np.flatnonzero(self.pay > market.day)
        survival = self.readings[0].values(market) / self._terms[2]
        yield Figure("survival", "rate", self.leg[rows], survival[rows], self.end[rows])
