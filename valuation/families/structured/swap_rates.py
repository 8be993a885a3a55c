"""Swap rates, and spreads of two, as what a structured leg reads.

Each fixing has the mean and the deviation that it has on a constant-maturity leg. Paths give only how the fixings move
together, and with the funding.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from products.core.arrays import Days, Floats, Ints, sum_by
from products.core.dates.calendar import Calendar
from products.core.dates.days import NEVER
from products.families.cms.legs import CmsLeg
from products.families.cms.swap_rates import SwapRate, swap_rate
from products.families.rates.periods import Periods
from products.families.structured.legs import StructuredLeg
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.cms.coupons import CmsCoupons
from valuation.families.structured.path_rates import OnPaths, Sample
from valuation.families.structured.period_fixings import PeriodFixings
from valuation.families.structured.watched import Outlook, WatchedRate, outlook_of
from valuation.market.market import Market, Problem
from valuation.numerics.option_formulas import DAYS_IN_YEAR
from valuation.volatility.smile import Smile
from valuation.volatility.variance import at_the_money_deviations

_USUAL_DISCOUNT = 1 / 1.03  # of a year. It only weights the parts of the curve in a swap rate's shape
_SHARED_TERMS = {"direction", "currency", "start", "end", "notional", "frequency", "day_count", "calendar"}


def _as_cms(block: LegBlock[Any], periods: Periods, reference: Reference, **timing: Any) -> CmsCoupons:
    own = block.style
    terms = {name: getattr(own, name) for name in _SHARED_TERMS} | timing
    style = CmsLeg.read(terms | {"kind": "cms", "index": own.reference_index, "minus_index": own.minus_index})
    return CmsCoupons(replace(block, style=style, series={}), periods, reference)


def _reach(rates: list[SwapRate], days: Days) -> Days:
    reach: Days = np.minimum(days + max(round(rate.years) for rate in rates) * DAYS_IN_YEAR, NEVER)
    return reach


def _smile(coupons: CmsCoupons, market: Market) -> tuple[Floats, Ints, Smile | None]:
    """The expected rates, the rows that are still to fix, and their smile."""
    rates, rows = coupons.expected_rates(market), coupons.options.open_rows(market)
    return rates, rows, coupons.options.smile(market, rates, rows) if len(rows) else None


def _moments(coupons: CmsCoupons, market: Market) -> list[Floats]:
    rates, rows, smile = _smile(coupons, market)
    return [rates, sum_by(rows, at_the_money_deviations(smile), len(rates)) if smile else np.zeros(len(rates))]


def _on_paths(sample: Sample, rates: list[SwapRate], days: Days, pay: Days) -> OnPaths:
    state, years = sample.paths.at(days), [round(rate.years) for rate in rates]
    annuity, moves = np.zeros(1), np.zeros((len(days), sample.paths.count))
    for year in range(1, max(years) + 1):
        bond = _USUAL_DISCOUNT**year * np.exp(state.log_bond(np.minimum(days + year * DAYS_IN_YEAR, NEVER)))
        annuity = annuity + bond
        for side, own in zip((1, -1), years, strict=False):
            moves += side * (1 - bond) / annuity if year == own else 0
    deflators = sample.deflators(pay)
    moves = sample.centred(moves, deflators)
    shape = moves / np.sqrt(np.maximum(sample.on_each_path(sample.means(moves * moves * deflators)), 1e-24))
    return lambda moments: moments[0][:, None] + moments[1][:, None] * shape


class SwapRatePeriodFixings(PeriodFixings):
    def __init__(self, block: LegBlock[StructuredLeg], periods: Periods, reference: Reference) -> None:
        timing = {name: getattr(block.style, name, None) for name in ("fixing_in_arrears", "fixing_lag")}
        self._coupons = _as_cms(block, periods, reference, **timing)
        self._fixings = self._coupons.index_rates
        self.fixed_on = self.first_day = self.last_day = self._fixings.fixed_on
        self.reach = _reach(self._fixings.swap_rates, self.fixed_on)

    def rates(self, market: Market) -> Floats:
        return self._fixings.rates(market)

    def parts(self, market: Market) -> list[Floats]:
        return _moments(self._coupons, market)

    def on_paths(self, sample: Sample, rows: Ints, pay: Days) -> OnPaths:
        return _on_paths(sample, self._fixings.swap_rates, self.fixed_on[rows], pay)

    def inputs(self, market: Market, rows: Ints) -> list[dict[str, Any]]:
        return self._fixings.inputs(market, rows)

    def missing(self, market: Market) -> Iterator[tuple[int, Problem]]:
        return self._fixings.missing(market)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        return self._fixings.observations(market)


class WatchedSwapRate(WatchedRate):
    def __init__(self, block: LegBlock[StructuredLeg], periods: Periods, reference: Reference) -> None:
        self._block, self._periods, self._reference = block, periods, reference
        names = filter(None, (block.style.reference_index, block.style.minus_index))
        self._rates = [swap_rate(name, reference) for name in names]
        self.weights = {rate.name: side for rate, side in zip(self._rates, (1.0, -1.0), strict=False)}
        calendars = {rate.series.calendar for rate in self._rates}
        self.calendar = Calendar.joint(calendars) if len(calendars) > 1 else calendars.pop()
        self._built: dict[tuple[bytes, bytes], CmsCoupons] = {}

    def _coupons(self, days: Days, pay: Days) -> CmsCoupons:
        """A period for each fixing, of which only the start and the payment matter."""
        if (key := (days.tobytes(), pay.tobytes())) not in self._built:
            periods = replace(self._periods.rows(np.zeros(len(days), dtype=np.int64)), start=days, pay=pay)
            self._built[key] = _as_cms(self._block, periods, self._reference, fixing_lag=0)
        return self._built[key]

    def reach(self, days: Days) -> Days:
        return _reach(self._rates, days)

    def outlook(self, market: Market, days: Days, pay: Days) -> Outlook:
        coupons = self._coupons(days, pay)
        smile = _smile(coupons, market)[2]
        assert smile is not None
        return outlook_of(smile, coupons.options.model(market), moves_with_index=len(self._rates) == 1)

    def parts(self, market: Market, days: Days, pay: Days) -> list[Floats]:
        return _moments(self._coupons(days, pay), market)

    def on_paths(self, sample: Sample, days: Days, pay: Days) -> OnPaths:
        return _on_paths(sample, self._rates, days, pay)
