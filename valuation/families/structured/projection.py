"""The expected coupons and funding of a block of structured legs in one market.

A trade with no memory and no open call has a closed form. Every other is simulated by itself, on its model's paths.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints, is_first, select, sum_by
from products.core.dates.days import NEVER
from products.families.structured.schedule import CallDates
from valuation.families.structured.closed_forms import caplets, range_coupons
from valuation.families.structured.monte_carlo import (
    CAPLET_FORMULAS,
    Expectations,
    MarketInputs,
    PathState,
    TradeSimulation,
)
from valuation.families.structured.observables import RateObservable
from valuation.families.structured.open_funding import FundingLegs, FundingLink, OpenFunding
from valuation.families.structured.path_rates import PathSample
from valuation.families.structured.ranges import SampledDays
from valuation.families.structured.strip import CouponStrip
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.monte_carlo.paths import Paths, Simulation
from valuation.models.monte_carlo.sampling import BATCHES, standard_error
from valuation.models.registry import simulation_of
from valuation.numerics.dual import value_of
from valuation.pricing.pricer import Modelled

_MOST_CELLS = 2**21  # periods times paths, of the trades whose simulations are kept at once


class ExpectedRates(NamedTuple):
    """Each is net of knock-outs and calls, under the forward measure of its payment date."""

    coupons: Floats  # by period of the strip
    funding: Floats  # by open funding period


class SimulatedTrade(NamedTuple):
    """One trade's simulation: where it starts, what quotes give it, and what comes out."""

    state: PathState
    inputs: MarketInputs
    expected: Expectations


class CouponProjection:
    """What a block's uncertain periods are expected to pay. Calls and choices due after `decided_through` are open."""

    def __init__(
        self, strip: CouponStrip, calls: CallDates, funding: Sequence[FundingLink], market: Market, decided_through: int
    ) -> None:
        self._market = market
        self._strip = strip
        self._block = strip.block
        self._style = strip.style
        self.history = history = strip.history(market, decided_through)
        self._calls = select(calls, calls.day > decided_through)

        leg = strip.periods.leg
        exists = history.exists != 0
        self.is_unset = ~history.is_settled & exists
        # A period that an open call can take away is uncertain, even if its coupon is set.
        can_be_called = self._calls.last_before(leg, strip.periods.start) > 0
        self.is_open = self.is_unset | (can_be_called & exists)

        depends_on_path = np.isin(leg, self._calls.leg) | self._style.remembers
        self._is_simulated = np.zeros(len(self._block), dtype=bool)  # by leg
        self._is_simulated[leg[self.is_open & depends_on_path]] = True
        self._funding = OpenFunding(funding, market, history, self._calls, self._is_simulated)

    @cached_property
    def rates(self) -> ExpectedRates:
        """Those of the open periods, with their derivatives if the market's quotes carry any."""
        count = len(self._strip.periods)
        funded = len(self._funding.dates.leg)
        closed_form = np.where(self._is_simulated[self._strip.periods.leg], 0.0, self._closed_form_rates)
        both = np.concatenate([closed_form, np.zeros(funded)])
        for group in self._groups():
            rows = np.concatenate([rows for state in group for rows in (state.rows, state.funding_rows + count)])
            both = both + sum_by(rows, self._simulated_rates(group), count + funded)
        return ExpectedRates(both[:count], both[count:])

    def funding_rates(self, funding: FundingLegs) -> tuple[Ints, Floats]:
        """The open periods of one block of funding legs, and their expected rates."""
        rows, positions = self._funding.rows_of(funding)
        rates = self.rates.funding[positions] if len(rows) else np.zeros(0)
        return rows, rates

    def simulated_trades(self, batches: int = 1) -> Iterator[SimulatedTrade]:
        """All that the paths say of each trade that needs them, with no derivatives."""
        states = self._path_states
        if not states:
            return
        paths = self._simulation.draw(*map(value_of, self._simulation.parameters))
        sample = PathSample(paths, batches)
        columns, bounds = self._gather_inputs(states)
        by_trade = self._split_inputs(list(map(value_of, columns)), bounds)
        for state, inputs in zip(states, by_trade, strict=True):
            yield SimulatedTrade(state, inputs, TradeSimulation(state, sample).expectations(inputs))

    def modelled(self) -> Modelled | None:
        """The models in use, and the standard error of each simulated trade's PV."""
        smile_model = self._smile_model()
        if not self._path_states:
            return Modelled(smile_model) if smile_model else None
        errors = np.zeros(len(self._block))
        for state, inputs, expected in self.simulated_trades(BATCHES):
            values = inputs.unit_value @ expected.rates + inputs.funding_unit_value @ expected.funding_rates
            errors[state.leg] = standard_error(values[None])[0]
        description = self._simulation.description
        return Modelled(f"{description}; {smile_model}" if smile_model else description, errors)

    def _smile_model(self) -> str | None:
        """The model of the closed form, if one is used."""
        if self._strip.ranges:
            _, distribution = self._strip.ranges.distribution(self._market)
            return distribution.model if distribution else None
        if self.is_unset.any() and self._style.formula in CAPLET_FORMULAS:
            return self._market.settings.model_of("cap").model
        return None

    @cached_property
    def _closed_form_rates(self) -> Floats:
        """Each period's expected rate with no call, or its plain caplet. For other formulas, the settled rates."""
        if self.is_unset.any() and self._strip.ranges:
            return range_coupons(self._strip, self._market).rates
        if self.is_unset.any() and self._style.formula in CAPLET_FORMULAS:
            return caplets(self._strip, self._market, self.is_unset)
        return np.where(self.history.is_settled, self.history.rate * self.history.share, 0.0)

    @cached_property
    def _sampled(self) -> SampledDays | None:
        ranges = self._strip.ranges
        return ranges.sampled(self._market, self._is_simulated[self._strip.periods.leg]) if ranges else None

    @cached_property
    def _path_states(self) -> list[PathState]:
        """One for each trade that is simulated."""
        leg = self._strip.periods.leg
        rows = np.flatnonzero(self.is_open & self._is_simulated[leg])
        if not len(rows):
            return []
        earned = self._strip.shares(self._market)
        by_leg = np.split(rows, np.flatnonzero(is_first(leg[rows]))[1:])
        return [self._path_state(own, earned[own]) for own in by_leg]

    def _path_state(self, rows: Ints, earned: Floats) -> PathState:
        """That of the leg whose open periods are `rows`."""
        periods = self._strip.periods
        calls = self._calls
        leg = int(periods.leg[rows[0]])
        funding_rows = np.flatnonzero(self._funding.dates.leg == leg)
        is_own_call = (calls.leg == leg) & (calls.start <= periods.start[rows[-1]])
        sampled = None
        sampled_rows = rows[:0]
        if self._sampled:
            first, stop = np.searchsorted(self._sampled.period, [rows[0], rows[-1] + 1])
            sampled_rows = np.arange(first, stop)
            sampled = SampledDays(*(column[sampled_rows] for column in self._sampled))
        return PathState(
            strip=self._strip,
            history=self.history,
            leg=leg,
            rows=rows,
            earned=earned,
            funding_rows=funding_rows,
            funding=select(self._funding.dates, funding_rows),
            sampled_rows=sampled_rows,
            sampled=sampled,
            call_days=calls.day[is_own_call],
            call_starts=calls.start[is_own_call],
        )

    @cached_property
    def _setting(self) -> ModelSetting:
        style = self._style
        return self._market.settings.model_of(style.valued_as, "market_model" if style.minus_index else style.model)

    @property
    def _lacks_factors(self) -> bool:
        """Under one factor, two swap rates move as one, so their spread would have almost no volatility."""
        return bool(self._style.minus_index) and self._setting.factors == 1

    @cached_property
    def _simulation(self) -> Simulation:
        market = self._market
        style = self._style
        strip = self._strip
        if self._lacks_factors:
            message = f"a spread needs more than one factor. Give `factors` to `set_model('{style.valued_as}')`."
            market.lacks("model_limit", message)
        days = [strip.periods.pay, self._funding.dates.pay, self._funding.dates.deposit_end]
        if strip.fixings:
            days.append(strip.fixings.reach)
        if strip.ranges:
            days.append(strip.ranges.observable.reach(strip.periods.end))
        horizon = min(int(np.concatenate(days).max()), NEVER)
        return simulation_of(market, style.index, self._setting, horizon)

    @cached_property
    def _market_inputs(self) -> MarketInputs:
        """Those of the whole block."""
        market = self._market
        strip = self._strip
        block = self._block
        periods = strip.periods
        factors = present_value_factors(market, self._style.currency, periods.pay, block.currency, block.collateral)
        unit_value = np.where(strip.is_due, factors * (block.sign[periods.leg] * strip.size * periods.fraction), 0.0)
        fixings: list[Floats] = []
        if strip.fixings:
            fixings = [strip.by_period(column) for column in strip.fixings.expectations(market)]
        observed: list[Floats] = []
        sampled = self._sampled
        if strip.ranges and sampled and len(sampled.day):
            assert isinstance(strip.ranges.observable, RateObservable)
            observed = strip.ranges.observable.expectations(market, sampled.day, periods.pay[sampled.period])
        return MarketInputs(unit_value, self._closed_form_rates, *self._funding.market_inputs(), fixings, observed)

    def _groups(self) -> Iterator[list[PathState]]:
        """The simulated trades, in groups that are small enough to hold in memory."""
        group: list[PathState] = []
        rows = 0
        for state in self._path_states:
            group.append(state)
            rows += len(state.rows) + len(state.sampled_rows)
            if rows * self._setting.paths > _MOST_CELLS:
                yield group
                group = []
                rows = 0
        if group:
            yield group

    def _gather_inputs(self, group: Sequence[PathState]) -> tuple[list[Floats], list[Ints]]:
        """Those trades' inputs as flat columns, which risk can move one by one, and where each trade's rows begin."""
        inputs = self._market_inputs
        coupons = [state.rows for state in group]
        funding = [state.funding_rows for state in group]
        sampled = [state.sampled_rows for state in group]
        selections = [
            (inputs.unit_value, coupons),
            (inputs.closed_form_rate, coupons),
            (inputs.funding_unit_value, funding),
            (inputs.funding_rate, funding),
            (inputs.funding_leverage, funding),
            *((column, coupons) for column in inputs.fixings),
            *((column, sampled) for column in inputs.observed),
        ]
        columns = [column[np.concatenate(rows)] for column, rows in selections]
        bounds = [np.cumsum([0, *map(len, rows)]) for _, rows in selections]
        return columns, bounds

    def _split_inputs(self, columns: Sequence[Floats], bounds: Sequence[Ints]) -> Iterator[MarketInputs]:
        """Each trade's inputs, from columns that are laid out as `_gather_inputs` gives them."""
        count = len(self._market_inputs.fixings)
        pieces = [
            [column[first:stop] for first, stop in pairwise(starts)]
            for column, starts in zip(columns, bounds, strict=True)
        ]
        for unit_value, closed_form, funding_value, funding_rate, leverage, *rest in zip(*pieces, strict=True):
            fixings = rest[:count]
            observed = rest[count:]
            yield MarketInputs(unit_value, closed_form, funding_value, funding_rate, leverage, fixings, observed)

    def _simulated_rates(self, group: Sequence[PathState]) -> Floats:
        """For each trade in turn: the expected rates of its coupons, and then of its funding."""
        simulation = self._simulation
        columns, bounds = self._gather_inputs(group)
        # Risk calls the kernel for each factor. A move of the curve keeps the first paths, and what was built on them.
        first_paths: Paths | None = None
        first_trades: list[TradeSimulation] = []

        def kernel(paths: Paths, *moved: Floats) -> Floats:
            nonlocal first_paths, first_trades
            trades = first_trades
            if paths is not first_paths:
                trades = [TradeSimulation(state, PathSample(paths)) for state in group]
            if first_paths is None:
                first_paths = paths
                first_trades = trades
            rates = []
            for trade, inputs in zip(trades, self._split_inputs(moved, bounds), strict=True):
                expected = trade.expectations(inputs)
                rates += [expected.rates[:, 0], expected.funding_rates[:, 0]]
            return np.concatenate(rates)

        rates = simulation.run(self._market, kernel, *columns)
        return rates * np.nan if self._lacks_factors else rates
