"""Ageing: revaluing trades in the simulated markets of each later date. It is pure work, which any process can do."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Bools, Floats, Ints, is_first
from products.portfolio import Portfolio
from valuation.exposure.paths import ExposurePaths, SparseMatrix
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.market.simulated import MarketSimulation, SimulatedMarket
from valuation.portfolio.pricer import PortfolioPricer
from valuation.pricing.pricer import LegPricer

_TRADES_AT_ONCE = 64  # so that their paths stay in the processor's cache

_SimulatedValues = Callable[[SimulatedMarket], Floats]


class AgedValues(NamedTuple):
    """The future values of each counterparty's trades, in base currency."""

    net: list[SparseMatrix]  # for each day: amounts by counterparty and term
    gross: Floats  # by day, counterparty that does not net, and path: the sum of its trades' positive values
    notional: Floats  # by day, with today first, and counterparty
    is_estimated: Bools  # by trade: it could not be valued in some state


class _Holding(NamedTuple):
    """A block's legs, as amounts of some instruments."""

    legs: LegPricer[Any]
    amounts: SparseMatrix  # by leg and instrument
    values: _SimulatedValues  # of each instrument
    groups: list[int]  # of the risk factors that move it
    may_outlive_trade: bool  # as the swap that an option delivers does


class _LegTerms(NamedTuple):
    """A holding on one day."""

    terms: Ints
    amounts: Floats  # by leg and term, with the centre first
    has_failed: Bools  # by leg: some point could not value it


def aged_values(
    portfolio: Portfolio,
    paths: ExposurePaths,
    owners: Ints,
    nets: Bools,
    marks: Floats,
    on_day: Callable[[int], None] = lambda done: None,
) -> AgedValues:
    """The portfolio on every date of the paths.

    `owners` numbers each trade's counterparty from 0, and `nets` marks those whose trades are one netting set.
    `marks` are today's, in base currency.
    """
    from scipy.sparse import coo_array

    today = paths.simulation.today
    base = paths.simulation.base
    trades = np.arange(len(owners))
    pricer = PortfolioPricer(_for_simulation(portfolio), today.reference, today.day)
    holdings = list(_holdings(pricer, paths.simulation))
    last_days = pricer.last_days(today)
    membership = coo_array((np.ones(len(trades)), (owners, trades)), (len(nets), len(trades))).tocsr()
    gross_rows = np.where(nets, -1, np.cumsum(~nets) - 1)[owners]
    notional_rates = _notional_rates(pricer, today, base)

    net = []
    gross = np.zeros((len(paths.days), int((~nets).sum()), paths.count))
    notional = [pricer.outstanding(today)]
    is_estimated = np.zeros(len(trades), dtype=bool)
    centres = np.repeat(paths.terms_of(base, []), len(trades))
    amounts = coo_array((marks, (trades, centres)), (len(trades), paths.terms)).tocsr()
    for number, day in enumerate(paths.days.tolist()):
        date = _ProfileDate(paths, day)
        is_running = last_days > day
        running = [held for held in holdings if held.may_outlive_trade or is_running[held.legs.block.trade].any()]
        with np.errstate(all="ignore"):
            amounts = _by_trade(date, running, amounts, is_running, is_estimated)
            notional.append(pricer.outstanding(date.centre.market))
        net.append(membership @ amounts)
        _add_positive_values(gross[number], amounts, gross_rows, paths, day)
        on_day(number + 1)
    return AgedValues(net, gross, np.nan_to_num(np.array(notional) * notional_rates) @ membership.T, is_estimated)


def _for_simulation(portfolio: Portfolio) -> Portfolio:
    changed = Portfolio(portfolio.versions, portfolio.styles, portfolio.day)
    changed.blocks = [replace(block, style=block.style.for_simulation()) for block in changed.blocks]
    return changed


def _holdings(pricer: PortfolioPricer, simulation: MarketSimulation) -> Iterator[_Holding]:
    from scipy.sparse import coo_array, eye_array

    now = simulation.centre(simulation.today.day)
    for legs in pricer.pricers:
        if legs.IS_MARGINED_DAILY:
            continue
        count = len(legs.block)
        if own_values := legs.in_simulation(simulation):
            groups = _groups_that_move(own_values, now)
            yield _Holding(legs, eye_array(count).tocsr(), own_values, groups, may_outlive_trade=True)
            continue
        for part in legs.collapsed(simulation.today):
            if not len(part.leg):
                continue
            shape = count, int(part.instrument.max()) + 1
            amounts = coo_array((part.amount, (part.leg, part.instrument)), shape=shape).tocsr()
            # A leg that is its own instrument is valued by its pricer, which leaves out what has been paid.
            values = partial(_instrument_values, part.values, part.instrument is part.leg)
            yield _Holding(legs, amounts, values, _groups_that_move(values, now), may_outlive_trade=False)


def _instrument_values(values: Callable[[Market], Floats], omits_paid: bool, simulated: SimulatedMarket) -> Floats:
    return values(simulated.market if omits_paid else simulated.without_paid)


def _groups_that_move(values: _SimulatedValues, now: SimulatedMarket) -> list[int]:
    """The groups of risk factors behind the quotes that the values read today.

    Later they may read nothing at the centre, having amortised there, and yet live on in other states.
    """
    with now.market.traced() as trace, np.errstate(all="ignore"):
        values(now)
    moving = {group.factors.start for group in now.simulation.moved_by(set(trace.quotes))}
    return [number for number, group in enumerate(now.simulation.model.groups) if group.factors.start in moving]


class _ProfileDate:
    """The simulated markets of one date: the centre, and the points of each stencil around it."""

    def __init__(self, paths: ExposurePaths, day: int) -> None:
        self._paths = paths
        self._day = day
        self._by_group: dict[int, list[SimulatedMarket]] = {}
        self.centre = paths.simulation.centre(day)

    def _points(self, group: int) -> list[SimulatedMarket]:
        if group not in self._by_group:
            simulation = self._paths.simulation
            stencil = self._paths.stencils[group]
            states = np.zeros((len(stencil.points), simulation.model.factor_count))
            states[:, stencil.factors] = stencil.points * np.sqrt(self._paths.years(self._day))
            self._by_group[group] = [SimulatedMarket(simulation, self._day, state) for state in states]
        return self._by_group[group]

    def terms(self, held: _Holding) -> _LegTerms:
        """The value at the centre, and the change to each point, with the notional's FX rate at its forward."""
        block = held.legs.block
        base = self._paths.simulation.base
        currency = block.style.notional_currency
        if currency not in self._paths.currencies:
            currency = block.style.currency

        def converted(simulated: SimulatedMarket) -> Floats:
            values = held.values(simulated)
            return values * (spot_rate(simulated.market, block.currency, base) / simulated.growth(currency))

        at_centre = converted(self.centre)[:, None]
        columns = [at_centre]
        failures = np.zeros(len(at_centre))  # by instrument
        for group in held.groups:
            changes = np.column_stack([converted(point) for point in self._points(group)]) - at_centre
            failures += ~np.isfinite(changes).all(axis=1)
            self._paths.stencils[group].mend(changes)
            columns.append(changes)
        has_failed = abs(held.amounts) @ failures > 0 if failures.any() else np.zeros(len(block), dtype=bool)
        return _LegTerms(self._paths.terms_of(currency, held.groups), held.amounts @ np.hstack(columns), has_failed)


def _by_trade(
    date: _ProfileDate, holdings: list[_Holding], earlier: SparseMatrix, is_running: Bools, is_estimated: Bools
) -> SparseMatrix:
    """Amounts by trade and term. Any trade that some point could not value is marked in `is_estimated`.

    One that cannot be valued even at the centre keeps its `earlier` amounts.
    """
    from scipy.sparse import coo_array

    # The legs of a swap usually have the same trades and terms, and adding them here spares sorting their entries.
    merged: dict[tuple[bytes, bytes], tuple[Ints, Ints, Floats]] = {}
    is_lost = np.zeros(len(is_estimated), dtype=bool)
    for held in holdings:
        trades = held.legs.block.trade
        terms, amounts, has_failed = date.terms(held)
        is_lost[trades[~np.isfinite(amounts[:, 0])]] = True
        is_estimated[trades[has_failed]] = True
        key = trades.tobytes(), terms.tobytes()
        if key in merged:
            _, _, others = merged[key]
            amounts = amounts + others
        merged[key] = trades, terms, amounts
    is_estimated |= is_lost
    lost = np.flatnonzero(is_lost & is_running)
    kept = earlier[lost].tocoo()
    entries = [(kept.data, lost[kept.row], kept.col)]
    for trades, terms, amounts in merged.values():
        rows, columns = np.nonzero((amounts != 0) & ~is_lost[trades, None])
        entries.append((amounts[rows, columns], trades[rows], terms[columns]))
    amount, trade, term = map(np.concatenate, zip(*entries, strict=True))
    return coo_array((amount, (trade, term)), shape=earlier.shape).tocsr()


def _add_positive_values(total: Floats, amounts: SparseMatrix, rows: Ints, paths: ExposurePaths, day: int) -> None:
    """Adds max(value, 0) on each path, trade by trade. `rows` gives each trade's row of `total`; -1 for none."""
    trades = np.flatnonzero((rows >= 0) & (np.diff(amounts.indptr) > 0))
    trades = trades[np.argsort(rows[trades], kind="stable")]
    terms = np.unique(amounts.indices)
    weights = paths.weights(day, terms)
    amounts = amounts[trades][:, terms]
    rows = rows[trades]
    for first in range(0, len(trades), _TRADES_AT_ONCE):
        batch = slice(first, first + _TRADES_AT_ONCE)
        dense = amounts[batch].toarray()
        is_used = dense.any(axis=0)
        values = dense[:, is_used] @ weights[is_used]
        owners = rows[batch][is_first(rows[batch])]
        total[owners] += (owners[:, None] == rows[batch]).astype(float) @ np.maximum(values, 0, out=values)


def _notional_rates(pricer: PortfolioPricer, market: Market, base: str) -> Floats:
    """What converts each trade's notional to base currency; nothing for one that builds up no exposure."""
    rates = np.zeros(len(pricer))
    for block in pricer.portfolio.blocks:
        rates[block.trade[block.number == 1]] = spot_rate(market, block.style.notional_currency, base)
    for legs in pricer.pricers:
        if legs.IS_MARGINED_DAILY:
            rates[legs.block.trade[legs.block.number == 1]] = 0
    return rates
