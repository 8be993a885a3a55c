"""Deciding in fractions the roundings that floats might get wrong."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from products.core.arrays import Bools, Floats
from valuation.numerics.dual import value_of

_NEAR_HALF = 1e-2  # of the last place. Float error in a difference of prices is far below it
# Rounding to this takes the float noise out of a difference of two rates.
EXACT_DECIMALS = 14


def as_written(number: float) -> Fraction:
    return Fraction(repr(float(number)))


def exactly_rounded(number: Fraction, decimals: int) -> Fraction:
    units = int(abs(number) * 10**decimals + Fraction(1, 2))
    return Fraction(units if number > 0 else -units, 10**decimals)


def off_the_half(values: Floats, is_fixed: Bools, decimals: int, exact: Callable[[int], Fraction]) -> Floats:
    """A fixed value that floats might round the wrong way is replaced by its exact rounding."""
    scaled = np.abs(value_of(values)) * 10.0**decimals
    rows = np.flatnonzero(is_fixed & (np.abs(scaled - np.floor(scaled) - 0.5) < _NEAR_HALF))
    if len(rows):
        values = values.copy()
        values[rows] = np.array([float(exactly_rounded(exact(row), decimals)) for row in rows.tolist()])
    return values
