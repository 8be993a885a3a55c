"""Rates on simulated paths, corrected so that they average what the curve says.

That correction is a control variate: whatever is linear in the rates has no sampling error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from products.core.arrays import Days, Floats
from valuation.models.paths import Paths

# Given the expected value of each rate that is watched, their combination by row and path.
OnPaths = Callable[[Sequence[Floats]], Floats]


@dataclass(frozen=True)
class Sample:
    """The paths, as one batch for a value, or as several whose spread gives its standard error."""

    paths: Paths
    batches: int = 1

    def means(self, samples: Floats) -> Floats:
        """By row and batch."""
        means: Floats = samples.reshape(len(samples), self.batches, self.paths.count // self.batches).mean(axis=2)
        return means

    def on_each_path(self, means: Floats) -> Floats:
        return means if self.batches == 1 else np.repeat(means, self.paths.count // self.batches, axis=1)

    def deflators(self, days: Days) -> Floats:
        deflators: Floats = np.exp(self.paths.at(days).log_deflator())
        deflators /= self.on_each_path(self.means(deflators))
        return deflators

    def centred(self, samples: Floats, deflators: Floats) -> Floats:
        """Less their value today, if they are paid on the days of those deflators."""
        centred: Floats = samples - self.on_each_path(self.means(samples * deflators))
        return centred

    def growth(self, seen_on: Days, start: Days, end: Days) -> Floats:
        """The relative move of one plus each deposit's interest."""
        growth: Floats = np.expm1(self.paths.at(seen_on).log_growth(start, end))
        return growth

    def rolled_growth(self, start: Days, end: Days) -> Floats:
        """The same for cash that is rolled over each day."""
        growth: Floats = np.expm1(self.paths.at(start).log_deflator() - self.paths.at(end).log_deflator())
        return growth


def deposit_rates(growth: Floats, start: Days, end: Days, basis: int) -> OnPaths:
    per_year = (basis / np.maximum(end - start, 1))[:, None]
    return lambda forwards: forwards[0][:, None] + (forwards[0][:, None] + per_year) * growth
