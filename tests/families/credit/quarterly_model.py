"""The textbook model from before the ISDA standard, for checking figures that were made with it.

A name can default only on a roll date, and a quarter's whole premium is paid if it is alive when the quarter starts.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.days import iso
from products.core.errors import RefusedError
from products.families.credit.periods import DAYS_IN_PREMIUM_YEAR
from valuation.market.curve import Curve

SpreadInterpolation = Literal["hermite", "linear"]


def _hermite(years: Floats, tenors: Floats, spreads: Floats) -> Floats:
    """Cubic, with the slope at each quote taken from the parabola through it and its neighbours."""
    slopes = np.gradient(spreads, tenors, edge_order=2)
    left = np.clip(np.searchsorted(tenors, years) - 1, 0, len(tenors) - 2)
    width = tenors[left + 1] - tenors[left]
    part, rise = (years - tenors[left]) / width, spreads[left + 1] - spreads[left]
    bend = (1 - part) * (slopes[left] * width - rise) - part * (slopes[left + 1] * width - rise)
    values: Floats = spreads[left] + part * rise + part * (1 - part) * bend
    return values


def quarterly_spreads(
    tenor_years: Floats, spreads: Floats, quarters: int, interpolation: SpreadInterpolation = "hermite"
) -> Floats:
    """The par spread to each roll date. Tenors count from the first, and spreads are flat beyond the quotes."""
    years = np.clip(np.arange(quarters) / 4, tenor_years[0], tenor_years[-1])
    if interpolation == "linear" or len(spreads) < 3:
        linear: Floats = np.interp(years, tenor_years, spreads)
        return linear
    return _hermite(years, tenor_years, spreads)


@dataclass(frozen=True)
class QuarterlyCurve:
    """One row a quarter."""

    roll_days: Days  # on which each ends
    fraction: Floats
    discount: Floats
    default: Floats  # the probability of a default in it, as seen today
    recovery: float

    @classmethod
    def fitted(cls, start: int, roll_days: Days, spreads: Floats, recovery: float, curve: Curve) -> "QuarterlyCurve":
        fraction, discount = np.diff(roll_days, prepend=start) / DAYS_IN_PREMIUM_YEAR, curve.discount(roll_days)
        default, annuity = np.zeros(len(roll_days)), 0.0
        for row, spread in enumerate(spreads):
            annuity += fraction[row] * (1 - default.sum()) * discount[row]
            default[row] = (spread * annuity / (1 - recovery) - default @ discount) / discount[row]
            if default[row] < 0 or default.sum() > 1:
                raise RefusedError(f"no probability of default fits the spread to {iso(roll_days[row])}. Check it.")
        return cls(roll_days, fraction, discount, default, recovery)

    def default_probability(self, day: int) -> float:
        return float(self.default[self.roll_days <= day].sum())

    def _legs(self, start: int, end: int, knocks_out: bool) -> tuple[float, float]:
        runs = (self.roll_days > start) & (self.roll_days <= end)
        counted = self.default if knocks_out else self.default * runs
        alive = 1 - np.cumsum(counted) + counted
        protection = (1 - self.recovery) * (self.default * self.discount)[runs].sum()
        return float(protection), float((self.fraction * alive * self.discount)[runs].sum())

    def par_spread(self, start: int, end: int, knocks_out: bool = True) -> float:
        """Without the knock-out, the name is taken to be alive at a forward start."""
        protection, annuity = self._legs(start, end, knocks_out)
        return protection / annuity

    def buyer_value(self, start: int, end: int, spread: float) -> float:
        """Clean, for each unit of notional."""
        protection, annuity = self._legs(start, end, True)
        return protection - spread * annuity
