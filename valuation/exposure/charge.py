"""The cost of a counterparty's default, which is taken to be independent of what it would owe."""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats
from valuation.market.curve import Curve

_SPREAD_BASIS = 360


class Charge(NamedTuple):
    amount: float  # the expected loss
    running: float  # the same, as a yearly rate on the notional that is outstanding while they survive
    running_at_confidence: float  # on the potential exposure, with no recovery


def credit_charge(
    days: Days,
    last_day: int,
    profiles: tuple[Floats, Floats, Floats],
    discount: Curve,
    survival: Curve,
    recovery: float,
) -> Charge:
    """`profiles` are the expected exposure, the potential exposure and the notional on `days`, which begin today.

    Each interval takes the mean of its two ends. The last level is held until `last_day`.
    """
    count = max(int((days < last_day).sum()), 1)
    ends = np.append(days[:count], max(last_day, days[0]))
    factors, alive = discount.discount(ends), survival.discount(ends)

    def discounted(profile: Floats) -> Floats:
        values = np.append(profile[:count], profile[count - 1]) * factors
        means: Floats = (values[:-1] + values[1:]) / 2
        return means

    expected, potential, notional = profiles
    defaults = -np.diff(alive)
    annuity = float((discounted(notional) * (alive[:-1] + alive[1:]) / 2) @ np.diff(ends)) / _SPREAD_BASIS
    amount = (1 - recovery) * float(defaults @ discounted(expected))
    per_annuity = 1 / annuity if annuity > 0 else np.nan
    return Charge(amount, amount * per_annuity, float(defaults @ discounted(potential)) * per_annuity)
