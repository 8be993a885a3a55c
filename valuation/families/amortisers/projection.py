"""The expected notionals of all the amortisers of a portfolio that share a model. Each trade is simulated once."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats
from products.core.notation import stored_number
from valuation.families.amortisers.estimate import Estimate
from valuation.families.amortisers.exposure import Exposure, Track, tracks_of
from valuation.families.amortisers.run_off import Shares
from valuation.market.market import Market
from valuation.models.paths import Paths
from valuation.models.registry import simulation_of
from valuation.models.settings import ModelSetting
from valuation.numerics.dual import value_of
from valuation.numerics.finite_differences import differentiated

Memory = dict[Hashable, tuple[Floats, ...]]


class Sensitivities(NamedTuple):
    """A trade's first leg carries those of the whole trade, since its legs' errors largely cancel."""

    to_fixings: Floats  # for each open date
    standard_errors: Floats  # for each leg


class Projection:
    """Of one market. `memory` outlives it, so that a market which changes nothing for a trade does not simulate it."""

    def __init__(
        self,
        market: Market,
        setting: ModelSetting,
        exposures: Sequence[Exposure],
        worth: Callable[[], dict[Exposure, Shares]],
        memory: Memory,
    ) -> None:
        """`worth` gives the PV of each coupon for each unit of its two shares."""
        self._market, self._setting, self._exposures, self._memory = market, setting, exposures, memory
        self.is_tree = setting.model == "binomial"
        self._worth, self.tracks = cache(worth), tracks_of(exposures)
        ends = (
            days for found in exposures for days in (found.coupons.pay, found.coupons.rate_end, found.dates.deposit_end)
        )
        index, last_day = exposures[0].block.style.amortisation_index, max(int(days.max()) for days in ends)
        self.simulation = simulation_of(market, index, setting, last_day)
        self._parameters = [value_of(parameter) for parameter in self.simulation.parameters]
        self._drawn: tuple[Hashable, Paths] | None = None

    def _model_key(self, parameters: Sequence[Floats]) -> Hashable:
        return self._market.day, self._setting, *(parameter.tobytes() for parameter in parameters)

    def paths(self, parameters: Sequence[Floats] | None = None) -> Paths:
        parameters = self._parameters if parameters is None else parameters
        if self._drawn is None or self._drawn[0] != self._model_key(parameters):
            self._drawn = self._model_key(parameters), self.simulation.draw(*parameters)
        return self._drawn[1]

    def can_simulate(self, track: Track) -> bool:
        return self._is_fitted and bool(np.isfinite(track.run_off.forward).all())

    @cached_property
    def _is_fitted(self) -> bool:
        return all(np.isfinite(parameter).all() for parameter in self._parameters)

    def _estimate(self, track: Track, speed: float, parameters: Sequence[Floats]) -> Estimate:
        return Estimate(track.run_off, speed, self.paths(parameters), is_tree=self.is_tree)

    def estimate(self, track: Track) -> Estimate:
        return self._estimate(track, self.speeds[track], self._parameters)

    def _shares(self, track: Track, speed: float, parameters: Sequence[Floats]) -> Shares:
        if not self.can_simulate(track):
            return Shares(np.full(len(track.run_off.pay), np.nan), np.full(len(track.floating), np.nan))
        key = self._model_key(parameters), track.key, speed
        if key not in self._memory:
            self._memory[key] = self._estimate(track, speed, parameters).shares
        return Shares(*self._memory[key])

    def worth(self, track: Track) -> Shares:
        return track.gathered(self._worth())

    def value(self, track: Track, speed: float) -> float:
        """The PV of its open coupons, with its table multiplied by `speed`."""
        return float(np.concatenate(self.worth(track)) @ np.concatenate(self._shares(track, speed, self._parameters)))

    def values_by_speed(self, track: Track) -> dict[float, float]:
        return {speed: self.value(track, speed) for speed in map(stored_number, track.style.prepayment_speeds.split())}

    @cached_property
    def speeds(self) -> dict[Track, float]:
        """The multiple of its table at which each is marked."""
        speeds = dict.fromkeys(self.tracks, 1.0)
        for track in self.tracks:
            if track.style.prepayment_marking == "conservative":
                values = self.values_by_speed(track)
                speeds[track] = min(values, key=values.__getitem__)
        return speeds

    @cached_property
    def shares(self) -> dict[Exposure, Shares]:
        """For each open coupon, with their derivatives to the model. Those to the curve are in `sensitivities`."""
        sizes = [len(exposure.coupon_rows) for exposure in self._exposures]
        first, total = dict(zip(self._exposures, np.cumsum([0, *sizes]).tolist(), strict=False)), sum(sizes)

        def kernel(*parameters: Floats) -> Floats:
            both = np.empty((2, total))
            for track, speed in self.speeds.items():
                for leg, *shares in track.by_leg(self._shares(track, speed, parameters)):
                    both[:, first[leg.exposure] :][:, leg.coupons] = shares
            return both.ravel()

        parameters = self.simulation.parameters if self._is_fitted else self._parameters
        column = differentiated(self._market, kernel, (), parameters)
        self._drawn = None
        rows = {exposure: first[exposure] + np.arange(size) for exposure, size in zip(first, sizes, strict=True)}
        return {exposure: Shares(column[own], column[own + total]) for exposure, own in rows.items()}

    @cached_property
    def sensitivities(self) -> dict[Exposure, Sensitivities]:
        found = {e: Sensitivities(np.zeros(len(e.date_rows)), np.zeros(len(e.block))) for e in self._exposures}
        for track in filter(self.can_simulate, self.tracks):
            worth = self.worth(track)
            key = self._model_key(self._parameters), track.key, self.speeds[track], np.concatenate(worth).tobytes()
            if key not in self._memory:
                self._memory[key] = tuple(map(np.asarray, self.estimate(track).sensitivities(worth)))
            exposure, leg, dates, _ = track.legs[0]
            found[exposure].to_fixings[dates], found[exposure].standard_errors[leg] = self._memory[key]
        self._drawn = None
        return found
