"""The risk factors of a simulated market: correlated Brownian motions, and what each does to the market."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats

BUSINESS_DAYS_IN_YEAR = 252
# In a group with a bridge, the price's own factor is followed by two that move only its fixings on the way. The first
# takes them off the straight line, as a Brownian bridge does. The second is at nothing, until it holds them still
# while the price steps back over a margin period of risk.
BRIDGE = 1
HELD_BACK = 2


@dataclass(frozen=True, eq=False)
class Loading:
    """What a year's standard deviation of each factor does to a zero rate, a log price or a log hazard rate."""

    terms: Days  # days ahead; only a term structure has more than one
    sizes: Floats  # by factor and term

    @cached_property
    def variances(self) -> Floats:
        """The yearly variance of the zero rate, for each number of days ahead up to the last term."""
        reach = np.maximum(np.arange(self.terms[-1] + 1), self.terms[0])
        squares = [(np.interp(reach, self.terms, size * self.terms) / reach) ** 2 for size in self.sizes]
        variances: Floats = np.sum(squares, axis=0)
        return variances


@dataclass(frozen=True)
class RiskFactorGroup:
    """The factors that move one currency's rate curves, one FX rate, one price index or one set of credit names."""

    kind: str  # the `NAME` of its `RiskFactorKind`
    loadings: Mapping[str, Loading]  # by quoted curve, or for FX by currency
    factors: slice  # among those of all groups. Its own are independent of each other, and the largest is first
    has_bridge: bool

    @property
    def sizes(self) -> Floats:
        """Each factor's root mean square loading, on whichever curve it moves most."""
        by_curve = [np.sqrt((loading.sizes**2).mean(axis=1)) for loading in self.loadings.values()]
        sizes: Floats = np.max(by_curve, axis=0)
        return sizes


class RiskFactorModel(NamedTuple):
    """All the risk factors of a book."""

    groups: list[RiskFactorGroup]
    correlations: Floats  # of every factor with every other

    @property
    def factor_count(self) -> int:
        return len(self.correlations)


class BookNeeds(NamedTuple):
    """What a book's pricers read, and so what has to move."""

    quotes: set[str]  # the names of the quoted curves
    read_together: list[frozenset[str]]  # the same, for each block of legs
    paired: set[str]  # the currencies of the FX pairs among them
    currencies: list[str]  # those, and all that the trades are in; sorted
    base: str


class Observable(NamedTuple):
    """What risk factors are to move: zero rates by term, or one level over today's. It depends on today's quotes."""

    values: Floats  # they carry their derivatives to the quotes
    terms: Days | None = None  # days ahead, of a term structure
