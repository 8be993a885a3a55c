"""The swaps that physically settled rights have delivered, in a simulated market after their last exercise date.

A simulated market has no path, so whether a right was exercised is not known. Its swap counts with the probability
that exercise paid. The gain from exercise is taken to be linear in the risk factors, which lie on a Brownian bridge:

    P(exercised) = N((gain today + s * slopes . W) / sqrt(yearly variance of the gain * T * (1 - s)))

T is the years to the exercise date, and s is T over the years to the simulated day.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats, sum_by
from products.families.swaptions.legs import RightLeg
from products.families.swaptions.opportunities import ExerciseOpportunities
from products.legs.block import LegBlock
from valuation.families.swaptions.fees import exercise_fees
from valuation.families.swaptions.underlying import UnderlyingSwaps
from valuation.market.market import Market
from valuation.market.simulated import MarketSimulation, SimulatedMarket
from valuation.numerics.option_formulas import DAYS_IN_YEAR

_LEAST_DEVIATION = 1e-9


class _LinearGain(NamedTuple):
    """From exercising, with a row for each right."""

    today: Floats  # net of any fee
    slopes: Floats  # to each risk factor


class DeliveredSwaps:
    """Of a block of rights. `final` has the last exercise opportunity of each that is still open today."""

    def __init__(
        self,
        block: LegBlock[RightLeg],
        underlying: UnderlyingSwaps,
        final: ExerciseOpportunities,
        simulation: MarketSimulation,
    ) -> None:
        self._block = block
        self._underlying = underlying
        self._final = final
        self._simulation = simulation

    def values(self, simulated: SimulatedMarket) -> Floats:
        """To us, for each right of the block."""
        has_passed = self._final.day <= simulated.day
        if self._block.style.settlement != "physical" or not has_passed.any():
            return np.zeros(len(self._block))
        expected = self._swap_values(simulated.market) * self._exercise_probabilities(simulated)
        by_right = sum_by(self._final.right, np.where(has_passed, expected, 0.0), len(self._block))
        values: Floats = by_right * self._block.sign
        return values

    def _swap_values(self, market: Market) -> Floats:
        """What is left of each underlying swap, to the holder."""
        coupons = self._underlying.coupons(market, self._final)
        unpaid = np.where(coupons.pay > market.day, coupons.value, 0.0)
        return sum_by(coupons.first_opportunity, unpaid, len(self._final))

    @cached_property
    def _gain(self) -> _LinearGain:
        simulation = self._simulation
        today = simulation.today.day
        count = simulation.model.factor_count
        market = simulation.centre(today).market
        with market.traced() as trace:
            level = self._swap_values(market)
        slopes = np.zeros((len(level), count))
        for group in simulation.moved_by(set(trace.quotes)):
            for factor in range(count)[group.factors]:
                bumped = SimulatedMarket(simulation, today, np.eye(count)[factor])
                slopes[:, factor] = self._swap_values(bumped.market) - level
        fees = exercise_fees(market, self._block, self._final)
        return _LinearGain(level - (fees.value if fees else 0.0), slopes)

    def _exercise_probabilities(self, simulated: SimulatedMarket) -> Floats:
        from scipy.special import ndtr

        gain = self._gain
        today = self._simulation.today.day
        days_to_exercise = self._final.day - today
        share = np.minimum(days_to_exercise / (simulated.day - today), 1)
        yearly_variance = ((gain.slopes @ self._simulation.model.correlations) * gain.slopes).sum(axis=1)
        deviation = np.sqrt(yearly_variance * days_to_exercise / DAYS_IN_YEAR * (1 - share))
        mean = gain.today + share * (gain.slopes @ simulated.state)
        probabilities: Floats = ndtr(mean / np.maximum(deviation, _LEAST_DEVIATION))
        return probabilities
