"""Rights on a later day, by which some have lapsed or been exercised."""

from functools import cached_property

import numpy as np

from products.core.arrays import Floats, is_last, select, sum_by
from products.families.swaptions.chances import Chances
from products.legs.portfolio import Portfolio
from valuation.exposure.drivers import DAYS_IN_YEAR
from valuation.exposure.later_markets import Future, Scene
from valuation.families.swaptions.fees import exercise_fees
from valuation.families.swaptions.pricer import RightPricer
from valuation.market.market import Market


class AgeingRights(RightPricer):
    """A right is held until its last chance. Then it is paid, or gives its swap as often as that would pay."""

    def __init__(self, rights: RightPricer, portfolio: Portfolio, future: Future) -> None:
        super().__init__(rights.block, rights.reference, rights.after, portfolio)
        self._future, chances = future, self._open(future.today)
        self._final = select(chances, is_last(chances.right))

    def _open(self, market: Market) -> Chances:
        chances = super()._open(market)
        return select(chances, chances.day > market.day)

    def _swaps(self, market: Market) -> Floats:
        """What is left of the swap that each last chance brings, to the holder."""
        brought = self.underlying.brought(market, self._final)
        return sum_by(brought.first_chance, np.where(brought.pay > market.day, brought.value, 0.0), len(self._final))

    @cached_property
    def _gain(self) -> tuple[Floats, Floats]:
        """From exercising, as things stand; and its slope to each walk."""
        future, count = self._future, len(self._future.drivers.correlations)
        market = Scene(future, future.today.day, np.zeros(count)).market
        with market.traced() as trace:
            level = self._swaps(market)
        slopes = np.zeros((len(level), count))
        for walk in (walk for driver in future.moved_by(set(trace.quotes)) for walk in range(count)[driver.walks]):
            slopes[:, walk] = self._swaps(Scene(future, future.today.day, np.eye(count)[walk]).market) - level
        fees = exercise_fees(market, self.block, self._final)
        return level - (fees.value if fees else 0.0), slopes

    def _chances_of_exercise(self, scene: Scene) -> Floats:
        """Given where the walks have got to since."""
        from scipy.special import ndtr

        (level, slopes), today = self._gain, self._future.today.day
        share = np.minimum((self._final.day - today) / (scene.day - today), 1)
        yearly = ((slopes @ self._future.drivers.correlations) * slopes).sum(axis=1)
        deviation = np.sqrt(yearly * (self._final.day - today) / DAYS_IN_YEAR * (1 - share))
        chances: Floats = ndtr((level + share * (slopes @ scene.walks)) / np.maximum(deviation, 1e-9))
        return chances

    def values(self, scene: Scene) -> Floats:
        values, has_passed = self.present_value(scene.market, []), self._final.day <= scene.day
        if self.style.settlement != "physical" or not has_passed.any():
            return values
        swaps = np.where(has_passed, self._swaps(scene.market) * self._chances_of_exercise(scene), 0.0)
        total: Floats = values + sum_by(self._final.right, swaps, len(self.block)) * self.block.sign
        return total
