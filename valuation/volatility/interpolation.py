"""Linear interpolation that is flat beyond the ends, on many short rows of nodes at once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from products.core.arrays import Days, Floats, Ints
from products.core.dates.tenor import parse_tenor
from valuation.numerics.dual import compacted, value_of


def column_of(values: Sequence[Any]) -> Floats:
    """Quotes, or columns, as one column. It keeps the derivatives of those that carry them."""
    parts = [value if np.ndim(value_of(value)) else np.array([value], dtype=float) for value in values]
    column: Floats = compacted(np.concatenate(parts)) if parts else np.zeros(0)
    return column


def tenor_years(tenor: str) -> float:
    return parse_tenor(tenor).typical_days / 365.25


class Rows:
    """Nodes, in order of row and then of position. Every row has at least one."""

    def __init__(self, row: Ints, position: Floats) -> None:
        self.row, self.position, self._counts = row, position, np.bincount(row)
        self._first = np.cumsum(self._counts) - self._counts

    def between(self, row: Ints, position: Floats) -> tuple[Ints, Ints, Floats]:
        """The nodes on either side of each position, and the weight of the second."""
        nodes, wanted = value_of(self.position), value_of(position)
        first, last = self._first[row], (self._first + self._counts - 1)[row]
        low = first.copy()
        for _ in range(self._counts.max() - 1):
            low += (low < last) & (nodes[np.minimum(low + 1, last)] <= wanted)
        is_inside = (low < last) & (nodes[low] <= wanted)
        high = low + is_inside
        if not is_inside.any():
            return low, high, np.zeros(len(row))
        left = self.position[low]
        width = np.where(is_inside, self.position[high] - left, 1.0)
        return low, high, np.where(is_inside, (position - left) / width, 0.0)

    def at(self, values: Floats, row: Ints, position: Floats) -> Floats:
        if len(values) == len(self._counts):
            return values[row]
        low, high, weight = self.between(row, position)
        left = values[low]
        found: Floats = left + (values[high] - left) * weight
        return found


class SwaptionGrid:
    """Points such as 1Yx5Y. Values are linear in tenor along each quoted expiry, and then linear in expiry."""

    def __init__(self, points: Sequence[str], day: int) -> None:
        pairs = [point.split("x") for point in points]
        days = {expiry: int(parse_tenor(expiry).after(np.array([day]))[0]) for expiry in {pair[0] for pair in pairs}}
        self.expiry = np.array([days[expiry] for expiry, _ in pairs])
        self.tenor = np.array([tenor_years(tenor) for _, tenor in pairs])
        self._order = np.lexsort((self.tenor, self.expiry))
        expiries, row = np.unique(self.expiry[self._order], return_inverse=True)
        self._expiries = Rows(np.zeros(len(expiries), dtype=np.int64), expiries)
        self._tenors = Rows(row, self.tenor[self._order])

    def corners(self, expiry: Days, tenor: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Four points and their weights. One with no weight repeats another, so that it cannot bring in a NaN."""
        earlier, later, in_expiry = self._expiries.between(np.zeros(len(expiry), dtype=np.int64), expiry)
        for row, weight in ((earlier, 1 - in_expiry), (np.where(in_expiry > 0, later, earlier), in_expiry)):
            shorter, longer, in_tenor = self._tenors.between(row, tenor)
            yield self._order[shorter], weight * (1 - in_tenor)
            yield self._order[np.where(in_tenor > 0, longer, shorter)], weight * in_tenor

    def at(self, values: Floats, expiry: Days, tenor: Floats) -> Floats:
        return sum((values[point] * weight for point, weight in self.corners(expiry, tenor)), np.zeros(len(expiry)))


def interpolated(nodes: Floats, values: Floats, wanted: Floats) -> Floats:
    """Linear, and flat beyond the ends."""
    return Rows(np.zeros(len(nodes), dtype=np.int64), nodes).at(values, np.zeros(len(wanted), dtype=np.int64), wanted)
