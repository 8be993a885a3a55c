"""The variance of a rate until it fixes, by static replication with its options (Carr and Madan, 1998).

variance = 2 * integral over all strikes of the out-of-the-money option's value
"""

from functools import cache
from math import pi, sqrt

import numpy as np

from products.core.arrays import Floats
from valuation.numerics.dual import compacted
from valuation.volatility.smile import Smile

_REACH = 6  # in at-the-money deviations. Wings that are extrapolated further say more of the model than of the market
_NODES = 16  # on each side of the money


@cache
def _quadrature() -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    pairs = list(zip(((nodes + 1) * _REACH / 2).tolist(), (weights * _REACH / 2).tolist(), strict=True))
    return [(side * node, weight) for side in (-1, 1) for node, weight in pairs]


def at_the_money_deviations(smile: Smile) -> Floats:
    """The deviations of a normal rate with the same at-the-money options, however the smile is quoted."""
    deviations: Floats = smile.time_values(smile.forward) * sqrt(2 * pi)
    return deviations


def variances(smile: Smile) -> Floats:
    """In closed form for a flat smile, and otherwise by Gauss-Legendre quadrature."""
    forward = smile.forward
    shift = smile.quoting.shift
    deviation = compacted(smile.volatilities(forward) * np.sqrt(smile.years))
    if smile.is_flat:
        square = np.square(deviation)
        exact: Floats = square if shift is None else np.square(forward + shift) * np.expm1(square)
        return exact
    total = np.zeros(len(forward))
    for node, weight in _quadrature():
        if shift is None:
            strike = forward + deviation * node
            width = deviation
        else:
            shifted = (forward + shift) * np.exp(deviation * node)
            strike = shifted - shift
            width = shifted * deviation
        total = total + smile.time_values(strike) * width * (2 * weight)
    replicated: Floats = compacted(total)
    return replicated
