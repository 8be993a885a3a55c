"""Interpolation on a grid of swaption expiries and tenors."""

from collections.abc import Iterator, Sequence

import numpy as np

from products.core.arrays import Days, Floats, Ints
from products.core.dates.tenor import parse_tenor
from valuation.numerics.interpolation import NodeRows


def tenor_years(tenor: str) -> float:
    return parse_tenor(tenor).typical_days / 365.25


class SwaptionGrid:
    """Points such as 1Yx5Y, which need not fill a rectangle.

    Values are linear in tenor along each quoted expiry, then linear in expiry, and flat beyond the ends.
    """

    def __init__(self, points: Sequence[str], day: int) -> None:
        pairs = [point.split("x") for point in points]
        distinct = {expiry for expiry, _ in pairs}
        days = {expiry: int(parse_tenor(expiry).after(np.array([day]))[0]) for expiry in distinct}
        self.expiry = np.array([days[expiry] for expiry, _ in pairs])
        self.tenor = np.array([tenor_years(tenor) for _, tenor in pairs])
        self._order = np.lexsort((self.tenor, self.expiry))
        expiries, row = np.unique(self.expiry[self._order], return_inverse=True)
        self._expiries = NodeRows(np.zeros(len(expiries), dtype=np.int64), expiries)
        self._tenors = NodeRows(row, self.tenor[self._order])

    def corners(self, expiry: Days, tenor: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Four points and their weights. One with no weight repeats another, so that it cannot bring in a NaN."""
        earlier, later, in_expiry = self._expiries.between(np.zeros(len(expiry), dtype=np.int64), expiry)
        for row, weight in ((earlier, 1 - in_expiry), (np.where(in_expiry > 0, later, earlier), in_expiry)):
            shorter, longer, in_tenor = self._tenors.between(row, tenor)
            yield self._order[shorter], weight * (1 - in_tenor)
            yield self._order[np.where(in_tenor > 0, longer, shorter)], weight * in_tenor

    def at(self, values: Floats, expiry: Days, tenor: Floats) -> Floats:
        return sum((values[point] * weight for point, weight in self.corners(expiry, tenor)), np.zeros(len(expiry)))
