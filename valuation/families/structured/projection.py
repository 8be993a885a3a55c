"""What a block's uncertain periods are expected to pay in one market."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints, is_first, select, sum_by
from products.core.dates.days import NEVER
from valuation.families.structured.closed_forms import caplets, range_coupons
from valuation.families.structured.path_rates import Sample
from valuation.families.structured.ranges import SampledDays
from valuation.families.structured.track import Inputs, Outcome, Run, Track
from valuation.families.structured.watched import WatchedRate
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.models.paths import Paths, Simulation
from valuation.models.registry import simulation_of
from valuation.models.sampling import BATCHES, standard_error
from valuation.numerics.dual import value_of
from valuation.pricing.pricer import Modelled

if TYPE_CHECKING:
    from valuation.families.structured.pricer import StructuredPricer

_MOST_CELLS = 2**21  # periods times paths, of the trades whose runs are kept at once


class Placed(NamedTuple):
    """A track, with its rows in the block's columns."""

    leg: int
    track: Track
    funding: Ints
    sampled: Ints


class Projection:
    """Calls and choices that were due after `decided_through` are still open."""

    def __init__(self, pricer: "StructuredPricer", market: Market, decided_through: int) -> None:
        self._market, self._strip, self._block, self._style = market, pricer.strip, pricer.block, pricer.strip.style
        strip, leg = pricer.strip, pricer.strip.periods.leg
        self.history = history = strip.history(market, decided_through)
        self._calls = calls = select(pricer.calls, pricer.calls.day > decided_through)
        self.is_unset = ~history.is_settled & (history.exists != 0)
        # A period that an open call can take away is uncertain, even if its coupon is set.
        self.is_open = self.is_unset | ((calls.last_before(leg, strip.periods.start) > 0) & (history.exists != 0))
        self._is_simulated = np.zeros(len(self._block), dtype=bool)
        self._is_simulated[leg[self.is_open & self._style.remembers]] = True
        self._is_simulated[leg[self.is_open & np.isin(leg, calls.leg)]] = True
        self._funding = pricer.funding.open_in(market, history, calls, self._is_simulated)

    @cached_property
    def control(self) -> Floats:
        """The expected rates that have a closed form."""
        if self.is_unset.any() and self._strip.ranges:
            return range_coupons(self._strip, self._market)[0]
        if self.is_unset.any() and self._style.formula in ("barrier_cap", "chooser_cap"):
            return caplets(self._strip, self._market, self.is_unset)
        return np.where(self.history.is_settled, self.history.rate * self.history.share, 0.0)

    @cached_property
    def _sampled(self) -> SampledDays | None:
        ranges = self._strip.ranges
        return ranges.sampled(self._market, self._is_simulated[self._strip.periods.leg]) if ranges else None

    @cached_property
    def placed(self) -> list[Placed]:
        strip, calls, sampled, funding = self._strip, self._calls, self._sampled, self._funding.periods
        rows, found = np.flatnonzero(self.is_open & self._is_simulated[strip.periods.leg]), []
        earned = strip.shares(self._market) if len(rows) else np.zeros(0)
        for own in np.split(rows, np.flatnonzero(is_first(strip.periods.leg[rows]))[1:]) if len(rows) else ():
            leg = int(strip.periods.leg[own[0]])
            funded, reaching = np.flatnonzero(funding.leg == leg), calls.leg == leg
            reaching &= calls.start <= strip.periods.start[own[-1]]
            days = np.arange(*np.searchsorted(sampled.period, [own[0], own[-1] + 1])) if sampled else own[:0]
            own_days = sampled and SampledDays(*(column[days] for column in sampled))
            dates = calls.day[reaching], calls.start[reaching]
            track = Track(strip, self.history, own, select(funding, funded), *dates, own_days, earned[own])
            found.append(Placed(leg, track, funded, days))
        return found

    @cached_property
    def simulation(self) -> Simulation:
        market, style, strip = self._market, self._style, self._strip
        setting = market.settings.model_of(style.valued_as, "market_model" if style.minus_index else style.model)
        if style.minus_index and setting.factors == 1:
            message = f"a spread needs more than one factor. Give --factors to 'swapbook set-model {style.valued_as}'."
            market.lacks("model_limit", message)
        reaches = [strip.periods.pay, self._funding.periods.pay, self._funding.periods.deposit_end]
        reaches += [strip.fixings.reach] if strip.fixings else []
        reaches += [strip.ranges.watched.reach(strip.periods.end)] if strip.ranges else []
        simulation = simulation_of(market, style.index, setting, min(int(np.concatenate(reaches).max()), NEVER))
        self._paths, self._is_unfit = setting.paths, bool(style.minus_index) and setting.factors == 1
        return simulation

    @cached_property
    def _columns(self) -> Inputs:
        market, strip, block, periods = self._market, self._strip, self._block, self._strip.periods
        factors = present_value_factors(market, self._style.currency, periods.pay, block.currency, block.collateral)
        worth = np.where(strip.is_due, factors * (block.sign[periods.leg] * strip.size * periods.fraction), 0.0)
        fixings = [strip.by_period(part) for part in strip.fixings.parts(market)] if strip.fixings else []
        watched: list[Floats] = []
        if strip.ranges and (sampled := self._sampled) and len(sampled.day):
            assert isinstance(strip.ranges.watched, WatchedRate)
            watched = strip.ranges.watched.parts(market, sampled.day, periods.pay[sampled.period])
        return Inputs(worth, self.control, *self._funding.columns(), fixings, watched)

    def _groups(self) -> Iterator[list[Placed]]:
        group, periods = list[Placed](), 0
        for placed in self.placed if self.placed and self.simulation else ():
            group.append(placed)
            if (periods := periods + len(placed.track.rows) + len(placed.sampled)) * self._paths > _MOST_CELLS:
                yield group
                group, periods = [], 0
        yield from [group] if group else ()

    def _inputs(self, group: Sequence[Placed]) -> tuple[list[Floats], list[Ints]]:
        """Each column's rows for those trades, and where each trade's begin."""
        columns = self._columns
        coupons, funding, sampled = zip(*((p.track.rows, p.funding, p.sampled) for p in group), strict=True)
        kinds = [*[coupons] * 2, *[funding] * 3, *[coupons] * len(columns.fixings), *[sampled] * len(columns.watched)]
        flat: list[Any] = [*columns[:5], *columns.fixings, *columns.watched]
        inputs = [column[np.concatenate(rows)] for column, rows in zip(flat, kinds, strict=True)]
        return inputs, [np.cumsum([0, *map(len, rows)]) for rows in kinds]

    def _split(self, inputs: Sequence[Floats], bounds: Sequence[Ints]) -> Iterator[Inputs]:
        parts = len(self._columns.fixings)
        columns = ([column[a:b] for a, b in pairwise(at)] for column, at in zip(inputs, bounds, strict=True))
        for own in zip(*columns, strict=True):
            yield Inputs(own[0], own[1], own[2], own[3], own[4], own[5 : 5 + parts], own[5 + parts :])

    @cached_property
    def rates(self) -> tuple[Floats, Floats]:
        """The expected rate of each open period of the strip, and of each open funding period."""
        count, funded = len(self._strip.periods), len(self._funding.periods.leg)
        both = np.concatenate(
            [np.where(self._is_simulated[self._strip.periods.leg], 0.0, self.control), np.zeros(funded)]
        )
        for group in self._groups():
            rows = np.concatenate([rows for p in group for rows in (p.track.rows, p.funding + count)])
            both = both + sum_by(rows, self._simulated(group), count + funded)
        return both[:count], both[count:]

    def _simulated(self, group: Sequence[Placed]) -> Floats:
        inputs, bounds = self._inputs(group)
        unmoved: list[tuple[Paths, list[Run]]] = []

        def kernel(paths: Paths, *columns: Floats) -> Floats:
            if unmoved and unmoved[0][0] is paths:
                runs = unmoved[0][1]
            else:
                runs = [Run(placed.track, Sample(paths)) for placed in group]
                unmoved[:] = unmoved or [(paths, runs)]
            outcomes = map(_outcome, runs, self._split(columns, bounds))
            return np.concatenate([rates[:, 0] for outcome in outcomes for rates in outcome[:2]])

        rates = self.simulation.run(self._market, kernel, *inputs)
        return rates * np.nan if self._is_unfit else rates

    def outcomes(self, batches: int = 1) -> Iterator[tuple[Placed, Inputs, Outcome]]:
        if not self.placed:
            return
        sample = Sample(self.simulation.draw(*map(value_of, self.simulation.parameters)), batches)
        inputs, bounds = self._inputs(self.placed)
        for placed, given in zip(self.placed, self._split(list(map(value_of, inputs)), bounds), strict=True):
            yield placed, given, _outcome(Run(placed.track, sample), given)

    def funding_rates(self, pricer: object) -> tuple[Ints, Floats]:
        """The open periods of one funding pricer, and their expected rates."""
        rows, positions = self._funding.rows_of(pricer)
        return rows, self.rates[1][positions] if len(rows) else np.zeros(0)

    def modelled(self) -> Modelled | None:
        names, ranges = [], self._strip.ranges
        if ranges and (outlook := ranges.outlook(self._market)[1]):
            names.append(outlook.model)
        elif self.is_unset.any() and self._style.formula in ("barrier_cap", "chooser_cap"):
            names.append(self._market.settings.model_of("cap").model)
        if not self.placed:
            return Modelled(names[0]) if names else None
        errors = np.zeros(len(self._block))
        for placed, given, outcome in self.outcomes(BATCHES):
            values = given.worth @ outcome.rates + given.funding_worth @ outcome.funding_rates
            errors[placed.leg] = standard_error(values[None])[0]
        return Modelled("; ".join([self.simulation.description, *names]), errors)


def _outcome(run: Run, given: Inputs) -> Outcome:
    """NaN runs through the arithmetic, and a regression that it reaches gives NaN too."""
    with np.errstate(invalid="ignore"):
        return run.outcome(given)
