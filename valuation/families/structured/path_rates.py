"""Rates on simulated paths, shifted so that they average the forwards of today's curve.

The shift is a control variate: whatever is linear in the rates has no sampling error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from products.core.arrays import Days, Floats
from valuation.models.monte_carlo.paths import Paths

# Takes the `expectations` of some fixings, which come from quotes. Gives those fixings by row and path.
OnPaths = Callable[[Sequence[Floats]], Floats]


@dataclass(frozen=True)
class PathSample:
    """The paths, as one batch for a value, or as several whose spread gives its standard error."""

    paths: Paths
    batches: int = 1

    def means(self, samples: Floats) -> Floats:
        """The mean over the paths, by row and batch."""
        means: Floats = samples.reshape(len(samples), self.batches, self.paths.count // self.batches).mean(axis=2)
        return means

    def on_each_path(self, means: Floats) -> Floats:
        """Spreads each batch's mean over its paths."""
        return means if self.batches == 1 else np.repeat(means, self.paths.count // self.batches, axis=1)

    def deflators(self, days: Days) -> Floats:
        """Each path's discount factor to each day, over its mean: the weights of that day's forward measure."""
        deflators: Floats = np.exp(self.paths.at(days).log_deflator())
        deflators /= self.on_each_path(self.means(deflators))
        return deflators

    def centred(self, samples: Floats, deflators: Floats) -> Floats:
        """The samples less their mean under the forward measure that those deflators give."""
        centred: Floats = samples - self.on_each_path(self.means(samples * deflators))
        return centred

    def growth(self, seen_on: Days, start: Days, end: Days) -> Floats:
        """How far one plus each deposit's interest is from its forward, as a relative move, on the day it is seen."""
        growth: Floats = np.expm1(self.paths.at(seen_on).log_growth(start, end))
        return growth

    def rolled_growth(self, start: Days, end: Days) -> Floats:
        """The same for cash that is rolled over each day."""
        growth: Floats = np.expm1(self.paths.at(start).log_deflator() - self.paths.at(end).log_deflator())
        return growth


def deposit_rates(growth: Floats, start: Days, end: Days, basis: int) -> OnPaths:
    """Simple rates from the relative move g of their deposits' growth: L = F + (F + 1 / year fraction) * g."""
    per_year = (basis / np.maximum(end - start, 1))[:, None]

    def rates(expectations: Sequence[Floats]) -> Floats:
        forward = expectations[0][:, None]
        on_paths: Floats = forward + (forward + per_year) * growth
        return on_paths

    return rates
