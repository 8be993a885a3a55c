"""Linear interpolation that is flat beyond the ends, on many short rows of nodes at once. It keeps derivatives."""

import numpy as np

from products.core.arrays import Floats, Ints
from valuation.numerics.dual import value_of


class NodeRows:
    """Several sets of interpolation nodes, in order of row and then of position. Every row has at least one."""

    def __init__(self, row: Ints, position: Floats) -> None:
        self.row = row
        self.position = position
        self._counts = np.bincount(row)
        self._first = np.cumsum(self._counts) - self._counts

    def between(self, row: Ints, position: Floats) -> tuple[Ints, Ints, Floats]:
        """The nodes on either side of each position, and the weight of the second."""
        nodes = value_of(self.position)
        wanted = value_of(position)
        last = (self._first + self._counts - 1)[row]
        low = self._first[row].copy()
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
        """`values`, which are by node, at each row and position."""
        if len(values) == len(self._counts):
            return values[row]
        low, high, weight = self.between(row, position)
        left = values[low]
        blended: Floats = left + (values[high] - left) * weight
        return blended


def interpolated(nodes: Floats, values: Floats, wanted: Floats) -> Floats:
    """On one row of nodes."""
    return NodeRows(np.zeros(len(nodes), dtype=np.int64), nodes).at(
        values, np.zeros(len(wanted), dtype=np.int64), wanted
    )
