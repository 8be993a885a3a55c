"""Swap rates, and spreads of two, as what a structured coupon reads or a range observes.

Each fixing has the convexity-adjusted mean and the standard deviation that it has on a CMS leg. The paths give only how
the fixings move with each other and with the funding:

    fixing = mean + deviation * (the path's swap rate, scaled to a mean of zero and a variance of one)
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from events.lifecycle.resets import IndexFixings
from products.core.arrays import Days, Floats, Ints, sum_by
from products.core.dates.calendar import Calendar
from products.core.dates.days import NEVER
from products.families.cms.legs import CmsLeg
from products.families.rates.periods import Periods
from products.families.rates.swap_rates import SwapRate, swap_rate
from products.families.structured.legs import StructuredLeg
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.cms.coupons import CmsCoupons
from valuation.families.structured.observables import FixingDistribution, RateObservable, distribution_of
from valuation.families.structured.path_rates import OnPaths, PathSample
from valuation.families.structured.period_fixings import PeriodFixings
from valuation.market.market import Market, ValuationProblem
from valuation.numerics.option_formulas import DAYS_IN_YEAR
from valuation.volatility.smile import Smile
from valuation.volatility.variance import at_the_money_deviations

_USUAL_DISCOUNT = 1 / 1.03  # of a year. It only weights the parts of the curve in a swap rate's shape
_SHARED_TERMS = {"direction", "currency", "start", "end", "notional", "frequency", "day_count", "calendar"}


def _as_cms(block: LegBlock[Any], periods: Periods, reference: Reference, **timing: Any) -> CmsCoupons:
    """The CMS coupons that read the same swap rates in those periods."""
    leg = block.style
    terms = {name: getattr(leg, name) for name in _SHARED_TERMS} | timing
    style = CmsLeg.read(terms | {"kind": "cms", "index": leg.reference_index, "minus_index": leg.minus_index})
    return CmsCoupons(replace(block, style=style, series={}), periods, reference)


def _reach(rates: list[SwapRate], days: Days) -> Days:
    """The end of the longest swap that starts on each day."""
    reach: Days = np.minimum(days + max(round(rate.years) for rate in rates) * DAYS_IN_YEAR, NEVER)
    return reach


def _smile(coupons: CmsCoupons, market: Market) -> tuple[Floats, Ints, Smile | None]:
    """The expected rates, the rows that are still to fix, and their smile."""
    rates = coupons.expected_rates(market)
    rows = coupons.options.open_rows(market)
    smile = coupons.options.smile(market, rates, rows) if len(rows) else None
    return rates, rows, smile


def _moments(coupons: CmsCoupons, market: Market) -> list[Floats]:
    """Each fixing's mean and standard deviation."""
    means, rows, smile = _smile(coupons, market)
    deviations = sum_by(rows, at_the_money_deviations(smile), len(means)) if smile else np.zeros(len(means))
    return [means, deviations]


def _on_paths(sample: PathSample, rates: list[SwapRate], days: Days, pay: Days) -> OnPaths:
    """The first rate, less the second if there is one. Each is taken as an annual par rate: (1 - bond) / annuity."""
    state = sample.paths.at(days)
    tenors = [round(rate.years) for rate in rates]
    annuity = np.zeros(1)
    moves = np.zeros((len(days), sample.paths.count))
    for year in range(1, max(tenors) + 1):
        maturity = np.minimum(days + year * DAYS_IN_YEAR, NEVER)
        bond = _USUAL_DISCOUNT**year * np.exp(state.log_bond(maturity))
        annuity = annuity + bond
        for side, tenor in zip((1, -1), tenors, strict=False):
            if year == tenor:
                moves += side * (1 - bond) / annuity
    deflators = sample.deflators(pay)
    moves = sample.centred(moves, deflators)
    variance = sample.on_each_path(sample.means(moves * moves * deflators))
    standardised = moves / np.sqrt(np.maximum(variance, 1e-24))

    def fixings(moments: Sequence[Floats]) -> Floats:
        mean, deviation = moments
        return mean[:, None] + deviation[:, None] * standardised

    return fixings


class SwapRatePeriodFixings(PeriodFixings):
    """A swap rate, or a spread of two, that fixes once for each period."""

    def __init__(self, block: LegBlock[StructuredLeg], periods: Periods, reference: Reference) -> None:
        timing = {name: getattr(block.style, name, None) for name in ("fixing_in_arrears", "fixing_lag")}
        self._coupons = _as_cms(block, periods, reference, **timing)
        self._fixings = self._coupons.index_rates
        self.fixed_on = self.first_day = self.last_day = self._fixings.fixed_on
        self.reach = _reach(self._fixings.swap_rates, self.fixed_on)

    def rates(self, market: Market) -> Floats:
        return self._fixings.rates(market)

    def expectations(self, market: Market) -> list[Floats]:
        return _moments(self._coupons, market)

    def on_paths(self, sample: PathSample, rows: Ints, pay: Days) -> OnPaths:
        return _on_paths(sample, self._fixings.swap_rates, self.fixed_on[rows], pay)

    def inputs(self, market: Market, rows: Ints) -> Sequence[IndexFixings]:
        return self._fixings.inputs(market, rows)

    def missing(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        return self._fixings.missing(market)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        return self._fixings.observations(market)


class SwapRateObservable(RateObservable):
    """A swap rate, or a spread of two, that a range observes each day."""

    def __init__(self, block: LegBlock[StructuredLeg], periods: Periods, reference: Reference) -> None:
        self._block = block
        self._periods = periods
        self._reference = reference
        names = filter(None, (block.style.reference_index, block.style.minus_index))
        self._rates = [swap_rate(name, reference) for name in names]
        self.weights = {rate.name: side for rate, side in zip(self._rates, (1.0, -1.0), strict=False)}
        calendars = {rate.series.calendar for rate in self._rates}
        self.calendar = Calendar.joint(calendars) if len(calendars) > 1 else calendars.pop()
        self._built: dict[tuple[bytes, bytes], CmsCoupons] = {}

    def _coupons(self, days: Days, pay: Days) -> CmsCoupons:
        """A period for each fixing, of which only the start and the payment matter."""
        key = days.tobytes(), pay.tobytes()
        if key not in self._built:
            periods = replace(self._periods.rows(np.zeros(len(days), dtype=np.int64)), start=days, pay=pay)
            self._built[key] = _as_cms(self._block, periods, self._reference, fixing_lag=0)
        return self._built[key]

    def reach(self, days: Days) -> Days:
        return _reach(self._rates, days)

    def distribution(self, market: Market, days: Days, pay: Days) -> FixingDistribution:
        coupons = self._coupons(days, pay)
        _, _, smile = _smile(coupons, market)
        assert smile is not None
        return distribution_of(smile, coupons.options.model(market), moves_with_index=len(self._rates) == 1)

    def expectations(self, market: Market, days: Days, pay: Days) -> list[Floats]:
        return _moments(self._coupons(days, pay), market)

    def on_paths(self, sample: PathSample, days: Days, pay: Days) -> OnPaths:
        return _on_paths(sample, self._rates, days, pay)
