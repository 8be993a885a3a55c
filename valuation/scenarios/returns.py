"""What can be made of a window of daily returns. Each has a row for a day, oldest first, and a column for a quote.

Drift is ignored throughout, so a covariance is a mean of products.
"""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Floats
from valuation.models.sampling import stratified_normals

# Leaves out directions that a window has hardly seen, in which a shock would be magnified into nonsense.
_SMALLEST_SINGULAR_SHARE = 1e-2


def age_weights(days: int, decay: float) -> Floats:
    weights: Floats = decay ** np.arange(days - 1, -1, -1.0)
    return weights / weights.sum()  # type: ignore[no-any-return]


def volatility_scaled(returns: Floats, decay: float) -> Floats:
    """Each return, times today's volatility over the one that was forecast for its day. Both weigh days by age."""
    variance, forecasts = (returns**2).mean(axis=0), np.empty_like(returns)
    for day, squares in enumerate(returns**2):
        forecasts[day], variance = variance, decay * variance + (1 - decay) * squares
    scaled: Floats = returns * np.sqrt(variance / np.where(forecasts > 0, forecasts, np.inf))
    return scaled


class Components(NamedTuple):
    deviations: Floats  # of each component, largest first
    loadings: Floats  # by component and quote; each row has length one, and its largest entry is positive

    @property
    def shares(self) -> Floats:
        shares: Floats = self.deviations**2 / (self.deviations**2).sum()
        return shares


def principal_components(returns: Floats) -> Components:
    _, sizes, loadings = np.linalg.svd(returns / np.sqrt(len(returns)), full_matrices=False)
    is_mostly_negative = loadings.max(axis=1, initial=0) < -loadings.min(axis=1, initial=0)
    kept = sizes > 1e-9 * sizes.max(initial=0)
    return Components(sizes[kept], np.where(is_mostly_negative[:, None], -loadings, loadings)[kept])


def deviations(returns: Floats) -> Floats:
    found: Floats = np.sqrt((returns**2).mean(axis=0))
    return found


def standardised(returns: Floats) -> Floats:
    scale = deviations(returns)
    found: Floats = returns / np.where(scale > 0, scale, np.inf)
    return found


def normal_draws(returns: Floats, count: int) -> Floats:
    """Normal returns with the window's covariance, in antithetic pairs from a Latin hypercube.

    They are built from the returns themselves, so the covariance can never fail to be positive semi-definite.
    """
    sizes, loadings = principal_components(standardised(returns))
    normals = stratified_normals("scenarios", len(sizes), count // 2).T
    draws = (normals * sizes) @ loadings * deviations(returns)
    return np.concatenate([draws, -draws])


def with_followers(returns: Floats, shocks: Floats, is_shocked: Bools) -> Floats:
    """The shocks, with every other quote at its expectation given those."""
    scale = deviations(returns)
    leads = is_shocked & (scale > 0)
    days = np.linalg.lstsq(
        standardised(returns[:, leads]).T, shocks[leads] / scale[leads], rcond=_SMALLEST_SINGULAR_SHARE
    )[0]
    return np.where(is_shocked, shocks, days @ returns)
