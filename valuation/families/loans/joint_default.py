"""Defaults of several borrowers by one date, under a Gaussian copula with one factor."""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats

QUANTILE = 0.99
# The trapezoid rule converges fastest for a bell curve, and this step resolves the highest correlation that is allowed.
_FACTOR = np.linspace(-8, 8, 321)


class Losses(NamedTuple):
    chance_of_default: float  # of at least one borrower
    chance_of_joint_default: float  # of at least two
    expected_loss: float
    loss_quantile_99: float


def losses(chances: Floats, amounts: Floats, correlation: float) -> Losses:
    """Each borrower loses its amount with its chance. Every combination of them is counted."""
    from scipy.special import ndtr, ndtri

    if np.isnan([*chances, *amounts, correlation]).any():
        return Losses(np.nan, np.nan, float(chances @ amounts), np.nan)
    given_factor = ndtr((ndtri(chances)[:, None] - np.sqrt(correlation) * _FACTOR) / np.sqrt(1 - correlation))
    density = np.exp(-(_FACTOR**2) / 2)
    weights, lost, defaults = (density / density.sum())[None], np.zeros(1), np.zeros(1)
    for chance, amount in zip(given_factor, amounts, strict=True):
        weights = np.concatenate([weights * (1 - chance), weights * chance])
        lost, defaults = np.concatenate([lost, lost + amount]), np.concatenate([defaults, defaults + 1])
    likelihood, order = weights.sum(axis=1), np.argsort(lost)
    quantile = lost[order][np.searchsorted(np.cumsum(likelihood[order]), QUANTILE)]
    return Losses(likelihood[defaults > 0].sum(), likelihood[defaults > 1].sum(), float(chances @ amounts), quantile)
