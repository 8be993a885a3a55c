"""Other processes that take pure work, and how trades are cut up for them."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Protocol

import numpy as np

from products.legs.packing import HEADER, POINT
from products.legs.portfolio import Portfolio

SLICES_FOR_A_WORKER = 2  # so that one which finishes early finds more to do
_LINEAR = ("fixed", "term", "overnight", "fra", "payment", "credit")
# Work is counted in linear legs. A slice of less than the least would cost more to send than to value.
_MODELLED_LEG, _LEAST_WORK = 250, 4_000
_MOST_TRADES = 12_500


class Workers(Protocol):
    count: int

    def submit(self, task: Callable[[bytes], bytes], given: bytes) -> Callable[[], bytes]:
        """Starts the task, which may be run more than once. Calling the result waits for its answer."""


def slices(portfolio: Portfolio, wanted: int) -> Iterator[slice]:
    """Runs of trades of about equal work: as many as are wanted, if there is enough of it."""
    blobs = [version.points for version in portfolio.versions]
    points = np.frombuffer(b"".join(blobs), dtype=POINT)
    legs = np.flatnonzero(points["series"] == HEADER)
    trade = np.searchsorted(np.cumsum(list(map(len, blobs))), legs * POINT.itemsize, side="right")
    style_ids, style = np.unique(points["value"][legs], return_inverse=True)
    costs = np.array([1 if portfolio.styles[int(key)].leg.kind in _LINEAR else _MODELLED_LEG for key in style_ids])
    work = np.cumsum(np.bincount(trade, costs[style], len(blobs)))
    count = max(min(wanted, int(work[-1]) // _LEAST_WORK), 1)
    cuts = np.searchsorted(work, work[-1] * np.arange(1, count) / count, side="right").tolist()
    for first, stop in pairwise(sorted({0, *cuts, len(blobs)})):
        yield from (slice(row, min(row + _MOST_TRADES, stop)) for row in range(first, stop, _MOST_TRADES))


def detached(portfolio: Portfolio, rows: slice) -> Portfolio:
    """Those trades with their own styles, so that they need no store."""
    versions = portfolio.versions[rows]
    points = np.frombuffer(b"".join(version.points for version in versions), dtype=POINT)
    style_ids = map(int, np.unique(points["value"][points["series"] == HEADER]))
    return Portfolio(versions, {key: portfolio.styles[key] for key in style_ids}, portfolio.day)
