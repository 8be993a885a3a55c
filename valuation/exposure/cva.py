"""Credit valuation adjustment (CVA): the expected loss from a counterparty's default."""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats
from valuation.market.curve import Curve

_SPREAD_BASIS = 360


class ExposureProfile(NamedTuple):
    """One counterparty's exposure on each date, in base currency. None of it is negative, or discounted."""

    days: Days  # today first
    last_day: int  # of its last trade. The last level before then is held until then
    expected: Floats  # expected exposure (EE)
    potential: Floats  # potential future exposure (PFE)
    notional: Floats


class Cva(NamedTuple):
    """The CVA of one counterparty. Each figure is positive for a cost to us."""

    amount: float  # in base currency
    running: float  # the same, as a yearly rate on the notional that is outstanding while they survive
    running_at_confidence: float  # the same rate, on the PFE with no recovery


def unilateral_cva(profile: ExposureProfile, discount: Curve, survival: Curve, recovery: float) -> Cva:
    """CVA with no wrong-way risk, and no allowance for our own default.

        CVA = (1 - R) * sum over steps of (default probability in the step) * (mean discounted expected exposure)

    Each step takes the mean of its two ends. See Gregory, *The xVA Challenge*. The running rate on the PFE follows
    Flavell, *Swaps and Other Derivatives*.
    """
    count = max(int((profile.days < profile.last_day).sum()), 1)
    ends = np.append(profile.days[:count], max(profile.last_day, profile.days[0]))
    discount_factors = discount.discount(ends)
    alive = survival.discount(ends)

    def mean_discounted(levels: Floats) -> Floats:
        values = np.append(levels[:count], levels[count - 1]) * discount_factors
        means: Floats = (values[:-1] + values[1:]) / 2
        return means

    default_probabilities = -np.diff(alive)
    amount = (1 - recovery) * float(default_probabilities @ mean_discounted(profile.expected))
    potential_loss = float(default_probabilities @ mean_discounted(profile.potential))
    surviving_notional = mean_discounted(profile.notional) * (alive[:-1] + alive[1:]) / 2
    risky_annuity = float(surviving_notional @ np.diff(ends)) / _SPREAD_BASIS
    per_annuity = 1 / risky_annuity if risky_annuity > 0 else np.nan
    return Cva(amount, amount * per_annuity, potential_loss * per_annuity)
