"""The loss from defaults of several borrowers by one date, under a one-factor Gaussian copula.

The model is that of Vasicek (1987) and Li (2000). Given the common factor M, borrowers default independently, each
with probability

    N((N^-1(p) - sqrt(correlation) * M) / sqrt(1 - correlation))
"""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats

QUANTILE = 0.99
# The trapezoid rule converges fastest for a bell curve, and this step resolves the highest correlation that is allowed.
_FACTOR = np.linspace(-8, 8, 321)


class DefaultLosses(NamedTuple):
    """A summary of the distribution of the borrowers' total loss."""

    any_default: float  # the probability that at least one borrower defaults
    joint_default: float  # and that at least two do
    expected_loss: float
    loss_quantile_99: float


def losses(probabilities: Floats, amounts: Floats, correlation: float) -> DefaultLosses:
    """Each borrower loses its amount with its probability. Every combination of them is counted."""
    from scipy.special import ndtr, ndtri

    expected_loss = float(probabilities @ amounts)
    if np.isnan([*probabilities, *amounts, correlation]).any():
        return DefaultLosses(np.nan, np.nan, expected_loss, np.nan)
    thresholds = ndtri(probabilities)[:, None]
    conditional = ndtr((thresholds - np.sqrt(correlation) * _FACTOR) / np.sqrt(1 - correlation))
    density = np.exp(-(_FACTOR**2) / 2)
    # A row for each combination of defaults, which each borrower doubles. The weights have a column for each factor.
    weights = (density / density.sum())[None]
    lost = np.zeros(1)
    defaults = np.zeros(1)
    for probability, amount in zip(conditional, amounts, strict=True):
        weights = np.concatenate([weights * (1 - probability), weights * probability])
        lost = np.concatenate([lost, lost + amount])
        defaults = np.concatenate([defaults, defaults + 1])
    likelihood = weights.sum(axis=1)
    order = np.argsort(lost)
    quantile = lost[order][np.searchsorted(np.cumsum(likelihood[order]), QUANTILE)]
    return DefaultLosses(likelihood[defaults > 0].sum(), likelihood[defaults > 1].sum(), expected_loss, quantile)
