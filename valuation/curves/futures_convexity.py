"""The convexity adjustment between a future's rate and the forward rate."""

import numpy as np

from products.core.arrays import Floats


def futures_convexity(rate: Floats, years_to_start: Floats, fraction: Floats, volatility: float) -> Floats:
    """How far a future's rate lies above the forward rate, for a normal volatility of the rate.

        adjustment = (1 - exp(-(sigma * T / g)^2 * tau / 2)) * g / tau,    where g = 1 + tau * rate

    T is the years to the period's start, and tau its year fraction. To first order that is sigma^2 * T^2 / 2.
    """
    growth = 1 + fraction * rate
    excess: Floats = -np.expm1(-((volatility / growth * years_to_start) ** 2) * fraction / 2) * growth / fraction
    return excess
