"""The expected notionals of all the amortisers of a portfolio that share a model. Each trade is simulated once."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints
from products.core.notation import stored_number
from valuation.families.amortisers.estimate import RunOffEstimate
from valuation.families.amortisers.open_notionals import OpenBlock, SharedNotional, shared_notionals
from valuation.families.amortisers.run_off import NotionalShares
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.monte_carlo.paths import Paths
from valuation.models.registry import simulation_of
from valuation.numerics.dual import value_of
from valuation.numerics.finite_differences import with_finite_differences

# By the model's parameters and a run-off's inputs. It outlives a market, so a trade that a move does not touch is not
# simulated again.
ResultCache = dict[Hashable, tuple[Floats, ...]]


class Sensitivities(NamedTuple):
    """A trade's first leg carries those of the whole trade, since its legs' errors largely cancel."""

    to_fixings: Floats  # for each open date
    standard_errors: Floats  # for each leg


class NotionalProjection:
    """The expected notionals in one market, and their slopes and standard errors."""

    def __init__(
        self,
        market: Market,
        setting: ModelSetting,
        open_blocks: Sequence[OpenBlock],
        share_values: Callable[[], dict[OpenBlock, NotionalShares]],
        results: ResultCache,
    ) -> None:
        """`share_values` gives the PV of each coupon for each unit of its two shares."""
        self._market = market
        self._setting = setting
        self._open_blocks = open_blocks
        self._cache = results
        self.is_tree = setting.model == "binomial"
        self._share_values = cache(share_values)
        self.notionals = shared_notionals(open_blocks)
        horizon = max(
            int(days.max())
            for open_block in open_blocks
            for days in (open_block.coupons.pay, open_block.coupons.rate_end, open_block.dates.deposit_end)
        )
        self.simulation = simulation_of(market, open_blocks[0].block.style.amortisation_index, setting, horizon)
        self._parameters = [value_of(parameter) for parameter in self.simulation.parameters]
        self._drawn: tuple[Hashable, Paths] | None = None

    def _model_key(self, parameters: Sequence[Floats]) -> Hashable:
        return self._market.day, self._setting, *(parameter.tobytes() for parameter in parameters)

    def _paths(self, parameters: Sequence[Floats]) -> Paths:
        """They are drawn again only when the parameters change."""
        key = self._model_key(parameters)
        if self._drawn is None or self._drawn[0] != key:
            self._drawn = key, self.simulation.draw(*parameters)
        return self._drawn[1]

    def can_simulate(self, group: SharedNotional) -> bool:
        """False if the model or a forward lacks its quotes."""
        return self._is_fitted and bool(np.isfinite(group.run_off.forward).all())

    @cached_property
    def _is_fitted(self) -> bool:
        return all(np.isfinite(parameter).all() for parameter in self._parameters)

    def _estimate(self, group: SharedNotional, speed: float, parameters: Sequence[Floats]) -> RunOffEstimate:
        return RunOffEstimate(group.run_off, speed, self._paths(parameters), is_tree=self.is_tree)

    def estimate(self, group: SharedNotional) -> RunOffEstimate:
        return self._estimate(group, self.speeds[group], self._parameters)

    def _shares(self, group: SharedNotional, speed: float, parameters: Sequence[Floats]) -> NotionalShares:
        if not self.can_simulate(group):
            return NotionalShares(np.full(len(group.run_off.pay), np.nan), np.full(len(group.floating), np.nan))
        key = self._model_key(parameters), group.key, speed
        if key not in self._cache:
            self._cache[key] = self._estimate(group, speed, parameters).shares
        return NotionalShares(*self._cache[key])

    def share_values(self, group: SharedNotional) -> NotionalShares:
        """The PV of one unit of each of its run-off's shares."""
        return group.gathered(self._share_values())

    def value(self, group: SharedNotional, speed: float) -> float:
        """The PV of its open coupons, with its table multiplied by `speed`."""
        shares = self._shares(group, speed, self._parameters)
        return float(np.concatenate(self.share_values(group)) @ np.concatenate(shares))

    def values_by_speed(self, group: SharedNotional) -> dict[float, float]:
        speeds = map(stored_number, group.style.prepayment_speeds.split())
        return {speed: self.value(group, speed) for speed in speeds}

    @cached_property
    def speeds(self) -> dict[SharedNotional, float]:
        """The multiple of its table at which each is marked."""
        speeds = dict.fromkeys(self.notionals, 1.0)
        for group in self.notionals:
            if group.style.prepayment_marking == "conservative":
                values = self.values_by_speed(group)
                speeds[group] = min(values, key=values.__getitem__)
        return speeds

    @cached_property
    def shares(self) -> dict[OpenBlock, NotionalShares]:
        """For each open coupon, with their derivatives to the model. Those to the curve are in `sensitivities`."""
        # The kernel gives one column: every block's shares of payments, and then every block's shares of rates.
        rows: dict[OpenBlock, Ints] = {}
        total = 0
        for open_block in self._open_blocks:
            rows[open_block] = total + np.arange(len(open_block.coupon_rows))
            total += len(open_block.coupon_rows)

        def kernel(*parameters: Floats) -> Floats:
            both = np.empty((2, total))
            for group, speed in self.speeds.items():
                for leg, shares in group.by_leg(self._shares(group, speed, parameters)):
                    both[:, rows[leg.open_block][leg.coupons]] = shares
            return both.ravel()

        parameters = self.simulation.parameters if self._is_fitted else self._parameters
        column = with_finite_differences(self._market, kernel, (), parameters)
        self._drawn = None  # frees the paths
        return {open_block: NotionalShares(column[own], column[own + total]) for open_block, own in rows.items()}

    @cached_property
    def sensitivities(self) -> dict[OpenBlock, Sensitivities]:
        by_block = {
            open_block: Sensitivities(np.zeros(len(open_block.date_rows)), np.zeros(len(open_block.block)))
            for open_block in self._open_blocks
        }
        for group in filter(self.can_simulate, self.notionals):
            share_values = self.share_values(group)
            values_key = np.concatenate(share_values).tobytes()
            key = self._model_key(self._parameters), group.key, self.speeds[group], values_key
            if key not in self._cache:
                self._cache[key] = tuple(map(np.asarray, self.estimate(group).sensitivities(share_values)))
            slopes, standard_error = self._cache[key]
            first = group.legs[0]
            by_block[first.open_block].to_fixings[first.dates] = slopes
            by_block[first.open_block].standard_errors[first.leg] = standard_error
        self._drawn = None
        return by_block
