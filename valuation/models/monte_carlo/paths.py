"""What a product sees of a Monte Carlo simulation, whichever model drives it.

A model gives only how far rates have strayed from today's forwards. A product applies that to its own curves, so the
spread between projection and discounting stays as it is today.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from products.core.arrays import Days, Floats
from valuation.market.market import Market
from valuation.models.monte_carlo.sampling import standard_error
from valuation.numerics.finite_differences import with_finite_differences


class CurveState(ABC):
    """The simulated curve on some days. Matrices have a row for each of those days, and a column for each path."""

    @abstractmethod
    def log_deflator(self) -> Floats:
        """The log of the path's discount factor to the day, over today's. Its exponential averages one."""

    @abstractmethod
    def log_bond(self, maturities: Days) -> Floats:
        """The log of the discount factor from the day to each row's maturity, over today's forward one."""

    def log_growth(self, start: Days, end: Days) -> Floats:
        """What to add to the log of one plus a period's forward interest, as it is today."""
        growth: Floats = self.log_bond(start) - self.log_bond(end)
        return growth


class DeflatedState(CurveState):
    """The state of a model that gives each bond discounted to today along its path."""

    _days: Days

    @abstractmethod
    def _log_deflated(self, maturities: Days) -> Floats:
        """The log of each row's bond, discounted to today, over its price today."""

    @cached_property
    def _log_deflator(self) -> Floats:
        return self._log_deflated(self._days)

    def log_deflator(self) -> Floats:
        return self._log_deflator

    def log_bond(self, maturities: Days) -> Floats:
        logs: Floats = self._log_deflated(maturities) - self._log_deflator
        return logs


class Paths(ABC):
    """Simulated paths of one index's curve.

    They depend on the market and the model's settings, and never on the trades that ask.
    """

    count: int

    @abstractmethod
    def at(self, days: Days) -> CurveState:
        """The curve on those days. A day that has passed counts as today."""

    def mean(self, samples: Floats) -> Floats:
        mean: Floats = samples.mean(axis=1)
        return mean

    def standard_error(self, samples: Floats) -> Floats:
        return standard_error(samples)


@dataclass(frozen=True)
class Simulation:
    """A model that has been fitted to a market."""

    description: str  # as it is stored with a mark
    parameters: tuple[Floats, ...]  # they carry derivatives when risk is being taken
    draw: Callable[..., Paths]  # given the parameters as plain arrays

    def run(self, market: Market, kernel: Callable[..., Floats], *inputs: Floats) -> Floats:
        """`kernel(paths, *inputs)`, with derivatives to the inputs and the model. See `with_finite_differences`."""
        drawn: dict[tuple[bytes, ...], Paths] = {}

        def on_paths(*arrays: Floats) -> Floats:
            parameters = arrays[len(inputs) :]
            key = tuple(parameter.tobytes() for parameter in parameters)
            paths = drawn.get(key) or self.draw(*parameters)
            if not drawn:
                drawn[key] = paths
            return kernel(paths, *arrays[: len(inputs)])

        return with_finite_differences(market, on_paths, inputs, self.parameters)
