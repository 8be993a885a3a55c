"""The rate that each period's coupon formula reads: as published, as a forward, and on simulated paths."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from events.lifecycle.resets import IndexFixings
from products.core.arrays import Days, Floats, Ints
from products.families.rates.floating_legs import OvernightLeg
from products.families.rates.periods import Periods
from products.families.rates.term import deposit_dates
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.structured.path_rates import OnPaths, PathSample, deposit_rates
from valuation.market.market import Market, ValuationProblem
from valuation.pricing.index_rates import IndexRates
from valuation.pricing.overnight_rates import OvernightRates
from valuation.pricing.term_rates import TermRates
from valuation.volatility.fixing_times import first_fixings

_NATURAL_LAG_DAYS = 7  # a rate that is paid this near its deposit's end takes no timing adjustment


class PeriodFixings(ABC):
    """The rate of each of some periods, with one row for each."""

    fixed_on: Days  # the day on which each is published
    first_day: Days  # of the fixings that make it up
    last_day: Days
    reach: Days  # the furthest day that its forward depends on

    @abstractmethod
    def rates(self, market: Market) -> Floats:
        """As published, or else the forward."""

    def expectations(self, market: Market) -> list[Floats]:
        """The columns that the result of `on_paths` takes: each rate's mean, and perhaps its standard deviation."""
        return [self.rates(market)]

    def rates_so_far(self, market: Market, rows: Ints) -> Floats:
        """The rates at which those periods have accrued."""
        return self.rates(market)[rows]

    @abstractmethod
    def on_paths(self, sample: PathSample, rows: Ints, pay: Days) -> OnPaths:
        """How those rates stray from their `expectations`, for coupons that are paid on the days `pay`."""

    @abstractmethod
    def inputs(self, market: Market, rows: Ints) -> Sequence[IndexFixings]:
        """The fixings behind each of those rates, as its reset records them."""

    @abstractmethod
    def missing(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]: ...

    @abstractmethod
    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]: ...


class IndexPeriodFixings(PeriodFixings):
    """The leg's own index: one term fixing, or an overnight rate over the period."""

    def __init__(self, block: LegBlock[Any], periods: Periods, reference: Reference) -> None:
        style = block.style
        self._is_overnight = isinstance(style, OvernightLeg)
        self._basis = reference.index(style.index).basis
        rates_class = OvernightRates if self._is_overnight else TermRates
        self.index_rates: IndexRates = rates_class(block, periods, reference)
        self.fixed_on = self.index_rates.fixed_on
        _, self.last_day = self.index_rates.last_fixings()
        self.first_day = first_fixings(style, periods.start, self.last_day, reference)
        start, self.reach = deposit_dates(style.index, self.last_day, reference)
        self._start = self.first_day if self._is_overnight else start

    def rates(self, market: Market) -> Floats:
        return self.index_rates.rates(market)

    def rates_so_far(self, market: Market, rows: Ints) -> Floats:
        return self.index_rates.rates_so_far(market, rows)

    def on_paths(self, sample: PathSample, rows: Ints, pay: Days) -> OnPaths:
        start = self._start[rows]
        end = self.reach[rows]
        if self._is_overnight:
            growth = sample.rolled_growth(start, end)
        else:
            growth = sample.growth(self.last_day[rows], start, end)
        # A rate averages its forward under the measure of its deposit's end. The paths give any timing adjustment.
        natural_pay = np.where(np.abs(pay - end) <= _NATURAL_LAG_DAYS, pay, end)
        return deposit_rates(sample.centred(growth, sample.deflators(natural_pay)), start, end, self._basis)

    def inputs(self, market: Market, rows: Ints) -> Sequence[IndexFixings]:
        return self.index_rates.inputs(market, rows)

    def missing(self, market: Market) -> Iterator[tuple[int, ValuationProblem]]:
        return self.index_rates.missing(market)

    def observations(self, market: Market) -> Iterator[tuple[int, str, int]]:
        return self.index_rates.observations(market)
