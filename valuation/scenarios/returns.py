"""Statistics of a window of daily returns, which has a row for each day, oldest first, and a column for each quote.

Drift is ignored throughout, so a covariance is a mean of products.
"""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Floats
from valuation.models.monte_carlo.sampling import stratified_normals

# Leaves out directions that a window has hardly seen, in which a shock would be magnified into nonsense.
_SMALLEST_SINGULAR_SHARE = 1e-2


def age_weights(days: int, decay: float) -> Floats:
    """Probabilities that fall geometrically with a day's age (Boudoukh, Richardson and Whitelaw, 1998)."""
    weights = decay ** np.arange(days - 1, -1, -1.0)
    probabilities: Floats = weights / weights.sum()
    return probabilities


def volatility_scaled(returns: Floats, decay: float) -> Floats:
    """Each return, times today's volatility over the one that was forecast for its day (Hull and White, 1998).

    Variances are exponentially weighted (EWMA): next = decay * variance + (1 - decay) * return^2.
    """
    variance = (returns**2).mean(axis=0)
    forecasts = np.empty_like(returns)
    for day, squares in enumerate(returns**2):
        forecasts[day] = variance
        variance = decay * variance + (1 - decay) * squares
    scaled: Floats = returns * np.sqrt(variance / np.where(forecasts > 0, forecasts, np.inf))
    return scaled


class Components(NamedTuple):
    """Principal components."""

    deviations: Floats  # of each component, largest first
    loadings: Floats  # by component and quote; each row has length one, and its largest entry is positive

    @property
    def shares(self) -> Floats:
        """Each component's share of the total variance."""
        shares: Floats = self.deviations**2 / (self.deviations**2).sum()
        return shares


def principal_components(returns: Floats) -> Components:
    _, sizes, loadings = np.linalg.svd(returns / np.sqrt(len(returns)), full_matrices=False)
    is_mostly_negative = loadings.max(axis=1, initial=0) < -loadings.min(axis=1, initial=0)
    kept = sizes > 1e-9 * sizes.max(initial=0)
    return Components(sizes[kept], np.where(is_mostly_negative[:, None], -loadings, loadings)[kept])


def deviations(returns: Floats) -> Floats:
    root_mean_squares: Floats = np.sqrt((returns**2).mean(axis=0))
    return root_mean_squares


def standardised(returns: Floats) -> Floats:
    """Each quote's returns over their deviation; nothing for a quote that never moved."""
    scale = deviations(returns)
    scaled: Floats = returns / np.where(scale > 0, scale, np.inf)
    return scaled


def normal_draws(returns: Floats, count: int) -> Floats:
    """Normal returns with the window's covariance, in antithetic pairs from a Latin hypercube.

    They are built from the returns themselves, so the covariance can never fail to be positive semi-definite.
    """
    sizes, loadings = principal_components(standardised(returns))
    normals = stratified_normals("scenarios", len(sizes), count // 2).T
    draws = (normals * sizes) @ loadings * deviations(returns)
    return np.concatenate([draws, -draws])


def with_followers(returns: Floats, shocks: Floats, is_shocked: Bools) -> Floats:
    """The shocks, with every other quote at its expectation given those, by regression on the window."""
    scale = deviations(returns)
    leads = is_shocked & (scale > 0)
    history = standardised(returns[:, leads]).T
    day_weights = np.linalg.lstsq(history, shocks[leads] / scale[leads], rcond=_SMALLEST_SINGULAR_SHARE)[0]
    return np.where(is_shocked, shocks, day_weights @ returns)
