"""Where derivatives come from. A source maps its keys, such as a curve's days, to risk factors."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from products.arrays import Days, Floats, Ints

# Below this many entries, adding rows directly is cheaper than setting up a sparse product.
_SPARSE_PAYS_FROM = 5_000


class Gradient(NamedTuple):
    """Derivatives of some values, by row, to some risk factors, by column."""

    factors: Ints
    matrix: Floats


class Source(ABC):
    factors: Ints

    @abstractmethod
    def accumulate(self, rows: Ints, keys: Ints, weights: Floats, count: int) -> Floats:
        """For each of `count` rows, the weighted sum of its keys' derivatives to the factors."""


def _sum_rows(rows: Ints, weighted: Floats, count: int) -> Floats:
    width = weighted.shape[1]
    cells = (rows[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, weighted.ravel(), count * width).reshape(count, width)


def _sparse_product(rows: Ints, keys: Ints, weights: Floats, count: int, table: Floats) -> Floats:
    from scipy.sparse import coo_array

    product: Floats = coo_array((weights, (rows, keys)), shape=(count, len(table))) @ table
    return product


class TableSource(Source):
    """Keys are the rows of a gradient."""

    def __init__(self, gradient: Gradient) -> None:
        self.factors, self._table = gradient

    def accumulate(self, rows: Ints, keys: Ints, weights: Floats, count: int) -> Floats:
        if len(keys) < _SPARSE_PAYS_FROM:
            return _sum_rows(rows, self._table[keys] * weights[:, None], count)
        return _sparse_product(rows, keys, weights, count, self._table)


class CurveSource(Source):
    """Keys are days. They reach the factors through the interpolation's weights, and then the nodes' own gradient."""

    def __init__(self, node_weights: Callable[[Days], Floats], nodes: Gradient) -> None:
        self._node_weights, (self.factors, self._nodes) = node_weights, nodes

    def accumulate(self, rows: Ints, keys: Ints, weights: Floats, count: int) -> Floats:
        if len(keys) < _SPARSE_PAYS_FROM:
            by_node = _sum_rows(rows, self._node_weights(keys) * weights[:, None], count)
        else:
            first = keys.min()
            by_node = _sparse_product(
                rows, keys - first, weights, count, self._node_weights(np.arange(first, keys.max() + 1))
            )
        return by_node @ self._nodes
