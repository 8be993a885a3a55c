"""Ageing a close's trades a part at a time, here or on workers."""

from collections.abc import Callable, Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from lifecycle.workers.dispatch import Dispatcher, MarketsByKey
from lifecycle.workers.slices import Workers, detached, slices
from products.core.arrays import Bools, Days, Floats, Ints, Texts
from products.legs.portfolio import Portfolio
from reporting.reports.scenarios.exposure_parties import Counterparties
from valuation.exposure.ageing import Aged, aged_values
from valuation.exposure.drivers import Drivers
from valuation.exposure.paths import Paths

_Part = tuple[Ints, Texts]  # its counterparties, and its trades' ids


class _Job(NamedTuple):
    day: int
    paths: tuple[Drivers, str, list[str], Days, int]  # all but the market
    portfolio: Portfolio
    groups: Ints
    nets: Bools
    marks: Floats


def _aged(markets: MarketsByKey, job: _Job) -> Aged:
    paths = Paths(markets[job.day].on(job.day), *job.paths)
    return aged_values(job.portfolio, paths, job.groups, job.nets, job.marks)


def _jobs(parties: Counterparties, paths: Paths, nets: Bools, wanted: int | None) -> Iterator[tuple[_Part, _Job]]:
    recipe = paths.future.drivers, paths.future.base, paths.currencies, paths.days, paths.count
    for positions, rows in parties.slices:
        whole, marks = positions.portfolio, positions.marks
        for part in slices(whole, ceil(wanted * len(rows) / parties.trades.sum())) if wanted else [slice(None)]:
            owners, groups = np.unique(rows[part], return_inverse=True)
            portfolio = detached(whole, part) if wanted else whole
            job = _Job(parties.close.day, recipe, portfolio, groups, nets[owners], marks["pv_base"][part])
            yield (owners, marks.trade_id[part]), job


def aged_parts(
    parties: Counterparties, paths: Paths, nets: Bools, progress: Callable[[str], None], workers: Workers | None
) -> Iterator[tuple[_Part, Aged]]:
    done, total = 0, max(int(parties.trades.sum()), 1)
    if workers:
        dispatcher = Dispatcher(workers)
        dispatcher.send(parties.close.day, parties.markets, parties.close.day)
        for part, aged in dispatcher.map(_aged, _jobs(parties, paths, nets, dispatcher.slices_wanted)):
            progress(f"{(done := done + len(aged.is_estimated)) / total:.0%} of the profiles")
            yield part, aged
        return

    def on_day(days: int) -> None:
        progress(f"{(done + len(job.groups) * days / len(paths.days)) / total:.0%} of the profiles")

    for part, job in _jobs(parties, paths, nets, None):
        yield part, aged_values(job.portfolio, paths, job.groups, job.nets, job.marks, on_day)
        done += len(job.groups)
