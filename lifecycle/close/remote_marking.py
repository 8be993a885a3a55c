"""Having workers value a close's cohorts, slice by slice."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np

from lifecycle.close.falling_due import FallingDue, RecordedPricer
from lifecycle.close.mark_details import MarkDetails
from lifecycle.close.mark_keeping import MarkKeeper
from lifecycle.close.marking import NOW, Appraisal, Fault, Marker, Start
from lifecycle.cohorts import Cohort
from lifecycle.workers.dispatch import Dispatcher, MarketsByKey
from lifecycle.workers.slices import Workers, detached, slices
from persistence.projection.marks import Marks
from products.core.arrays import Floats
from products.legs.portfolio import Portfolio
from valuation.portfolio.pricer import PortfolioPricer
from valuation.risk.deltas import Deltas
from valuation.risk.market import Factor, Factors

Appraised = tuple[Cohort, PortfolioPricer, Appraisal]


class _Job(NamedTuple):
    portfolio: Portfolio
    after: int
    opening: Floats
    start: Start | None
    day: int
    base: str


class _Done(NamedTuple):
    due: FallingDue
    appraisal: Appraisal
    factors: list[Factor]  # as its deltas number them


class _Place(NamedTuple):
    chunk: int
    number: int  # of the cohort, within the chunk
    cohort: Cohort
    first_row: int


def _appraised(markets: MarketsByKey, job: _Job) -> _Done:
    """A marker of its own, so that the numbering of factors does not depend on what the worker did before."""
    market, marker = markets[NOW].on(job.day), Marker(markets, job.day, job.base)
    pricer = PortfolioPricer(job.portfolio, market.reference, job.after)
    return _Done(FallingDue.of(pricer, market), marker.appraise(pricer, job.opening, job.start), marker.factors.listed)


class RemoteMarker:
    def __init__(self, workers: Workers, keeper: MarkKeeper, factors: Factors, day: int, base: str) -> None:
        self._dispatcher, self._keeper, self._factors = Dispatcher(workers), keeper, factors
        self._day, self._base = day, base

    def appraised(self, chunks: Iterable[list[Cohort]]) -> Iterator[Iterator[Appraised]]:
        """By chunk and cohort. The workers go on with later slices while the caller writes these."""
        done = self._dispatcher.map(_appraised, self._jobs(chunks))
        for _, chunk in groupby(done, lambda found: found[0].chunk):
            yield (self._joined(list(parts)) for _, parts in groupby(chunk, lambda found: found[0].number))

    def _jobs(self, chunks: Iterable[list[Cohort]]) -> Iterator[tuple[_Place, _Job]]:
        dispatcher, markets = self._dispatcher, self._keeper.markets
        dispatcher.send(NOW, markets[NOW], self._day)
        for chunk, cohorts in enumerate(chunks):
            for number in range(len(cohorts)):
                cohort = cohorts.pop(0)
                if start := self._keeper.start_of(cohort):
                    dispatcher.send(start.close_id, markets[start.close_id], start.day)
                    dispatcher.send(NOW, markets[NOW], start.day)
                for rows in slices(cohort.portfolio, dispatcher.slices_wanted):
                    own_start = start._replace(terms=detached(start.terms, rows)) if start and start.terms else start
                    trades, opening = detached(cohort.portfolio, rows), cohort.opening[rows]
                    job = _Job(trades, cohort.after, opening, own_start, self._day, self._base)
                    yield _Place(chunk, number, cohort, rows.start), job

    def _joined(self, parts: list[tuple[_Place, _Done]]) -> Appraised:
        cohort, details, faults = parts[0][0].cohort, MarkDetails(), dict[int, Fault]()
        for place, done in parts:
            self._renumber(done.appraisal.marks, done.factors)
            details.absorb(done.appraisal.details)
            faults |= {place.first_row + row: fault for row, fault in done.appraisal.faults.items()}
        marks = Marks.merged([done.appraisal.marks for _, done in parts])
        spot_problems = [problem for _, done in parts for problem in done.appraisal.spot_problems]
        recorded = RecordedPricer(cohort.portfolio, [(place.first_row, done.due) for place, done in parts])
        return cohort, cast(PortfolioPricer, recorded), Appraisal(marks, faults, spot_problems, details)

    def _renumber(self, marks: Marks, factors: list[Factor]) -> None:
        numbers = self._factors.numbers(factors)
        if (numbers != np.arange(len(numbers))).any():
            deltas = Deltas.unpacked(marks.deltas.tolist())
            marks.deltas[:] = Deltas.summed([deltas._replace(factor=numbers[deltas.factor])]).packed(len(marks))
