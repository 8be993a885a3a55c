"""The amortisation table: from an index's level to the share of the notional that is retired."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from products.core.arrays import Floats
from products.core.fields import AsWord
from products.core.notation import parse_number, parse_rate, percent, stored_number

MOST_ROWS = 100
MOST_SPEEDS = 9
_RATE_NOISE = 1e-12


def _multiple(value: object) -> Decimal:
    """From `50%` or `0.5`. Unlike a rate, a bare one is often above a quarter."""
    return parse_rate(value) if str(value).strip().endswith("%") else parse_number(value)


def _share(value: object) -> str:
    share = _multiple(value)
    if not 0 <= share <= 1:
        raise ValueError(f"{value} is not a share. Give one from 0% to 100%.")
    return percent(share)


def _words(value: object) -> list[str]:
    return re.sub(r"\s*:\s*", ":", " ".join(str(value).replace(";", " ").split())).split()


def _table(value: object) -> str:
    rows = list(value.items()) if isinstance(value, Mapping) else [tuple(row.split(":")) for row in _words(value)]
    if not rows or any(len(row) != 2 for row in rows):
        raise ValueError("write rows as LEVEL:SHARE, with spaces between them, like 2%:100% 3%:50% 4%:0%.")
    if len(rows) > MOST_ROWS:
        raise ValueError(f"has {len(rows):,} rows, and the limit is {MOST_ROWS}.")
    read = sorted((parse_rate(level), _share(share)) for level, share in rows)
    for (level, _), (following, _) in pairwise(read):
        if level == following:
            raise ValueError(f"{percent(level)} is given twice. Keep one row for each level.")
    return " ".join(f"{percent(level)}:{share}" for level, share in read)


def _speeds(value: object) -> str:
    speeds = sorted({_multiple(speed) for speed in (value if isinstance(value, list | tuple) else _words(value))})
    if not 1 <= len(speeds) <= MOST_SPEEDS or speeds[0] < 0 or speeds[-1] > 10:
        raise ValueError(f"give 1 to {MOST_SPEEDS} multiples of the table, each from 0% to 1000%, like 50% 100% 200%.")
    return " ".join(map(percent, speeds))


TableText = Annotated[str, BeforeValidator(_table)]
Speeds = Annotated[str, BeforeValidator(_speeds)]
Lookup = Annotated[Literal["linear", "stepped"], AsWord]


class AmortisationTable:
    """An amortisation table, flat beyond its ends. A stepped one takes the row at or below the fixing."""

    def __init__(self, levels: Floats, shares: Floats, is_stepped: bool) -> None:
        self.levels = levels  # of the index, ascending
        self.shares = shares  # from 0 to 1
        self.is_stepped = is_stepped

    def retired(self, fixings: Floats) -> Floats:
        """The share of the notional that each fixing retires. NaN for a missing fixing."""
        if not self.is_stepped:
            shares: Floats = np.interp(fixings, self.levels, self.shares)
            return shares + fixings * 0 if len(self.levels) == 1 else shares  # one row would hide a missing fixing
        row = np.maximum(np.searchsorted(self.levels, fixings + _RATE_NOISE) - 1, 0)
        return np.where(np.isnan(fixings), np.nan, self.shares[row])

    def averaged(self, fixings: Floats, reach: Floats) -> Floats:
        """`retired`, averaged over `reach` either side of each fixing, with triangular weights.

        That smooths a lattice's nodes. In closed form, each step adds a quadratic to `retired`, and each kink a cubic.
        """
        distance = fixings + _RATE_NOISE - self.levels[:, None, None]
        near = np.maximum(1 - np.abs(distance) / np.maximum(reach, _RATE_NOISE / 1000), 0)
        if self.is_stepped:
            sizes = np.diff(self.shares, prepend=self.shares[0])
            shapes = -np.sign(distance) * near * near / 2
        else:
            sizes = np.diff(np.diff(self.shares) / np.diff(self.levels), prepend=0, append=0)
            shapes = near * near * near * (reach / 6)
        averaged: Floats = self.retired(fixings) + np.einsum("i,ijk", sizes, shapes)
        return averaged

    def at_speed(self, speed: float) -> "AmortisationTable":
        """Every share multiplied, up to the whole. A linear table gains a row where it reaches the whole."""
        if speed == 1:
            return self
        levels = self.levels
        shares = self.shares * speed
        if not self.is_stepped:
            rows = np.flatnonzero((shares[:-1] - 1) * (shares[1:] - 1) < -_RATE_NOISE)
            crossings = levels[rows] + np.diff(levels)[rows] * (1 - shares[rows]) / np.diff(shares)[rows]
            levels = np.insert(levels, rows + 1, crossings)
            shares = np.insert(shares, rows + 1, 1)
        return AmortisationTable(levels, np.minimum(shares, 1), self.is_stepped)

    def with_ramps(self, half_width: float) -> "AmortisationTable":
        """The same table with each step spread over a band around it."""
        if not self.is_stepped or len(self.levels) == 1:
            return self
        reach = min(half_width, np.diff(self.levels).min() / 3)
        levels = np.column_stack([self.levels[1:] - reach, self.levels[1:] + reach]).ravel()
        return AmortisationTable(levels, np.column_stack([self.shares[:-1], self.shares[1:]]).ravel(), is_stepped=False)


@lru_cache(maxsize=4096)
def table_of(text: str, lookup: str) -> AmortisationTable:
    levels, shares = np.array([list(map(stored_number, row.split(":"))) for row in text.split()]).T
    return AmortisationTable(levels.copy(), shares.copy(), lookup == "stepped")
