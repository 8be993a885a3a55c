"""Rounding rates and cash, half away from zero."""

from decimal import Decimal
from fractions import Fraction
from math import isnan

import numpy as np

from products.core.arrays import Floats

# Every day count fraction is a ratio with a denominator below this, so it can be recovered from its float.
_LARGEST_DAY_COUNT_DENOMINATOR = 1_000_000
_FLOAT_NOISE = 2e-15
_MOST_NOISE = 0.05  # of a minor unit, or the allowance would add whole units to the largest amounts
_RATE_NOISE = 1e-14


def round_rate(rates: Floats, decimals: int) -> Floats:
    """To `decimals` places of the rate as a decimal: five places of a percentage are seven."""
    scale = 10.0**decimals
    rounded: Floats = np.copysign(np.floor((np.abs(rates) + _RATE_NOISE) * scale + 0.5), rates) / scale
    return rounded


def exact_year_fraction(fraction: float) -> Fraction:
    """The ratio of whole numbers that a day count fraction stands for."""
    return Fraction(fraction).limit_denominator(_LARGEST_DAY_COUNT_DENOMINATOR)


def to_minor_units(amounts: Floats, digits: int) -> Floats:
    """Whole minor units. An amount within float noise of a half is that half."""
    scaled = np.abs(amounts) * 10.0**digits
    nudged = np.minimum(scaled * (1 + _FLOAT_NOISE), scaled + _MOST_NOISE)
    units: Floats = np.copysign(np.floor(nudged + 0.5), amounts) + 0.0
    return units


def interest_in_minor_units(amounts: Floats, digits: int, notional: Floats, rate: Floats, fraction: Floats) -> Floats:
    """Like `to_minor_units`, but simple interest that lands too near a half for floats is decided in fractions."""
    units = to_minor_units(amounts, digits)
    scaled = np.abs(amounts) * 10.0**digits
    near_half = np.abs(scaled - np.floor(scaled) - 0.5) < scaled * 1e-13
    for row in np.flatnonzero(near_half).tolist():
        simple_interest = float(notional[row]) * float(rate[row]) * float(fraction[row])
        if not np.isclose(abs(simple_interest), abs(amounts[row]), rtol=1e-13, atol=0):
            continue
        exact = Fraction(repr(float(notional[row]))) * Fraction(f"{float(rate[row]):.15f}")
        exact *= exact_year_fraction(float(fraction[row]))
        units[row] = np.copysign(int(abs(exact) * 10**digits + Fraction(1, 2)), amounts[row])
    return units


def from_minor_units(units: int, digits: int) -> Decimal:
    """Cash from a count of cents, or of whatever has `digits` decimal places."""
    return Decimal(units).scaleb(-digits)


def cash_texts(units: Floats, digits: int) -> list[str | None]:
    """Whole minor units as exact decimal text; None for NaN."""
    return [None if isnan(count) else str(from_minor_units(int(count), digits)) for count in units.tolist()]
