"""Where derivatives come from. A source maps its keys, such as a curve's days, to risk factors."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from products.core.arrays import Floats, Ints, weighted_sums


class Gradient(NamedTuple):
    """Derivatives of some values, by row, to some risk factors, by column."""

    factors: Ints
    matrix: Floats


class Source(ABC):
    """Something that values depend on, and that itself depends on risk factors."""

    factors: Ints  # their numbers

    @abstractmethod
    def accumulate(self, rows: Ints, keys: Ints, weights: Floats, count: int) -> Floats:
        """For each of `count` rows, the weighted sum of its keys' derivatives to the factors."""


class TableSource(Source):
    """A source whose keys are the rows of a gradient."""

    def __init__(self, gradient: Gradient) -> None:
        self.factors, self._table = gradient

    def accumulate(self, rows: Ints, keys: Ints, weights: Floats, count: int) -> Floats:
        return weighted_sums(rows, keys, weights, count, self._table)
