"""Valuing trades on the later days of a profile. It is pure work, which any process can do."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Bools, Floats, Ints, is_first
from products.families.rates.legs import InterestLeg
from products.legs.leg import Leg
from products.legs.portfolio import Portfolio
from valuation.exposure.exercise import AgeingRights
from valuation.exposure.later_markets import Future, Scene
from valuation.exposure.paths import Paths
from valuation.families.swaptions.pricer import RightPricer
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer
from valuation.pricing.pricer import LegPricer

_TRADES_AT_ONCE = 64  # so that their paths stay in the processor's cache


class Aged(NamedTuple):
    """In base currency, for each group of trades."""

    net: list[Any]  # for each day: sparse amounts by group and term
    gross: Floats  # by day, group that does not net, and path: the sum of its trades' positive values
    notional: Floats  # by day, with today first, and group
    is_estimated: Bools  # by trade: it could not be valued in some state


class _Holding(NamedTuple):
    legs: LegPricer[Any]
    amounts: Any  # sparse, by leg and instrument
    values: Callable[[Scene], Floats]
    drivers: list[int]  # those that move it


def _values(values: Callable[[Market], Floats], knows_its_day: bool, scene: Scene) -> Floats:
    return values(scene.market if knows_its_day else scene.without_paid)


def _holdings(pricer: PortfolioPricer, future: Future) -> Iterator[_Holding]:
    from scipy.sparse import coo_array, eye_array

    now = Scene(future, future.today.day, np.zeros(len(future.drivers.correlations)))

    def holding(legs: LegPricer[Any], amounts: Any, values: Callable[[Scene], Floats]) -> _Holding:
        # What it reads today. Later it may read nothing at the centre, having amortised there, and yet live elsewhere.
        with now.market.traced() as trace, np.errstate(all="ignore"):
            values(now)
        moving = {driver.walks.start for driver in future.moved_by(set(trace.quotes))}
        drivers = [at for at, driver in enumerate(future.drivers.listed) if driver.walks.start in moving]
        return _Holding(legs, amounts, values, drivers)

    for legs in pricer.pricers:
        if legs.IS_MARGINED_DAILY:
            continue
        count = len(legs.block)
        if isinstance(legs, RightPricer):
            yield holding(legs, eye_array(count).tocsr(), AgeingRights(legs, pricer.portfolio, future).values)
            continue
        for leg, instrument, amount, values in legs.collapsed(future.today):
            if len(leg):
                amounts = coo_array((amount, (leg, instrument)), shape=(count, int(instrument.max()) + 1)).tocsr()
                # A leg that is its own instrument is valued by its pricer, which leaves out what has been paid.
                yield holding(legs, amounts, partial(_values, values, instrument is leg))


def _notional_currency(style: Leg) -> str:
    """A rebalanced leg is paid in one currency, but its size, and so its value, follows the other."""
    if isinstance(style, InterestLeg) and (link := style.fx_link):
        return next(code for code in link.pair if code != style.currency)
    return style.currency


class _Day:
    def __init__(self, paths: Paths, day: int) -> None:
        self._paths, self._day, self._scenes = paths, day, dict[int, list[Scene]]()
        self.centre = Scene(paths.future, day, np.zeros(len(paths.states)))

    def _around(self, driver: int) -> list[Scene]:
        if driver not in self._scenes:
            stencil = self._paths.stencils[driver]
            walks = np.zeros((len(stencil.points), len(self._paths.states)))
            walks[:, stencil.walks] = stencil.points * np.sqrt(self._paths.years(self._day))
            self._scenes[driver] = [Scene(self._paths.future, self._day, row) for row in walks]
        return self._scenes[driver]

    def terms(self, held: _Holding) -> tuple[Ints, Floats, Bools]:
        """The terms, their amounts by leg, and the legs that some point could not value."""
        future, currency = self._paths.future, _notional_currency(held.legs.style)
        currency = currency if currency in self._paths.currencies else held.legs.style.currency

        def converted(scene: Scene, values: Floats) -> Floats:
            return values * (spot_rate(scene.market, held.legs.block.currency, future.base) / scene.growth(currency))

        own = held.values(self.centre)
        columns, has_failed = [converted(self.centre, own)[:, None]], np.zeros(len(own))
        for at in held.drivers:
            changes = np.column_stack([converted(scene, held.values(scene)) for scene in self._around(at)]) - columns[0]
            has_failed += ~np.isfinite(changes).all(axis=1)
            self._paths.stencils[at].mend(changes)
            columns.append(changes)
        failed = abs(held.amounts) @ has_failed > 0 if has_failed.any() else np.zeros(len(held.legs.block), dtype=bool)
        return self._paths.terms_of(currency, held.drivers), held.amounts @ np.hstack(columns), failed


def _by_trade(day: _Day, holdings: list[_Holding], earlier: Any, is_running: Bools, failed: Bools) -> Any:
    """Sparse, by trade and term. A trade that cannot be valued even at the centre keeps its `earlier` amounts."""
    from scipy.sparse import coo_array

    # The legs of a swap usually have the same trades and terms, and adding them here spares sorting their entries.
    found: dict[tuple[bytes, bytes], tuple[Ints, Ints, Floats]] = {}
    is_lost = np.zeros(len(failed), dtype=bool)
    for held in holdings:
        trades, (terms, amounts, has_failed) = held.legs.block.trade, day.terms(held)
        is_lost[trades[~np.isfinite(amounts[:, 0])]] = failed[trades[has_failed]] = True
        same = found.get(key := (trades.tobytes(), terms.tobytes()))
        found[key] = trades, terms, amounts + same[2] if same else amounts
    failed |= is_lost
    lost = np.flatnonzero(is_lost & is_running)
    kept = earlier[lost].tocoo()
    entries = [(kept.data, lost[kept.row], kept.col)]
    for trades, terms, amounts in found.values():
        rows, columns = np.nonzero((amounts != 0) & ~is_lost[trades, None])
        entries.append((amounts[rows, columns], trades[rows], terms[columns]))
    amount, trade, term = map(np.concatenate, zip(*entries, strict=True))
    return coo_array((amount, (trade, term)), shape=earlier.shape).tocsr()


def _add_positive_values(total: Floats, amounts: Any, rows: Ints, paths: Paths, day: int) -> None:
    """`rows` gives each trade's row of `total`; -1 for none."""
    trades = np.flatnonzero((rows >= 0) & (np.diff(amounts.indptr) > 0))
    trades = trades[np.argsort(rows[trades], kind="stable")]
    terms = np.unique(amounts.indices)
    amounts, rows, weights = amounts[trades][:, terms], rows[trades], paths.weights(day, terms)
    for first in range(0, len(trades), _TRADES_AT_ONCE):
        some, own = amounts[first : first + _TRADES_AT_ONCE].toarray(), rows[first : first + _TRADES_AT_ONCE]
        used = some.any(axis=0)
        values, owners = some[:, used] @ weights[used], own[is_first(own)]
        total[owners] += (owners[:, None] == own).astype(float) @ np.maximum(values, 0, out=values)


def _notional_rates(pricer: PortfolioPricer, market: Market, base: str) -> Floats:
    rates = np.zeros(len(pricer))
    for block in pricer.portfolio.blocks:
        rates[block.trade[block.number == 1]] = spot_rate(market, _notional_currency(block.style), base)
    for legs in pricer.pricers:
        if legs.IS_MARGINED_DAILY:
            rates[legs.block.trade[legs.block.number == 1]] = 0
    return rates


def _needing_no_reports(portfolio: Portfolio) -> Portfolio:
    """A pool has reported no later balance, so a leg that would wait for one follows its schedule."""
    changed = Portfolio(portfolio.versions, portfolio.styles, portfolio.day)
    changed.blocks = [
        replace(block, style=block.style.model_copy(update={"missing_balance": "scheduled"}))
        if getattr(block.style, "missing_balance", None) == "block"
        else block
        for block in changed.blocks
    ]
    return changed


def aged_values(
    portfolio: Portfolio,
    paths: Paths,
    groups: Ints,
    nets: Bools,
    marks: Floats,
    on_day: Callable[[int], None] = lambda done: None,
) -> Aged:
    """`groups` numbers each trade's group from 0, and `nets` is by group. `marks` are today's, in base currency."""
    from scipy.sparse import coo_array

    today = paths.future.today
    pricer = PortfolioPricer(_needing_no_reports(portfolio), today.reference, today.day)
    holdings, last_days = list(_holdings(pricer, paths.future)), pricer.last_days(today)
    members = coo_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), (len(nets), len(groups))).tocsr()
    rows, rates = np.where(nets, -1, np.cumsum(~nets) - 1)[groups], _notional_rates(pricer, today, paths.future.base)
    net, gross = [], np.zeros((len(paths.days), int((~nets).sum()), paths.count))
    notional, failed = [pricer.outstanding(today)], np.zeros(len(groups), dtype=bool)
    centres = np.repeat(paths.terms_of(paths.future.base, []), len(groups))
    amounts = coo_array((marks, (np.arange(len(groups)), centres)), (len(groups), paths.terms)).tocsr()
    for number, day in enumerate(paths.days.tolist()):
        later, is_running = _Day(paths, day), last_days > day
        # An option's swap runs on after its last day.
        running = [h for h in holdings if is_running[h.legs.block.trade].any() or isinstance(h.legs, RightPricer)]
        with np.errstate(all="ignore"):
            amounts = _by_trade(later, running, amounts, is_running, failed)
            notional.append(pricer.outstanding(later.centre.market))
        net.append(members @ amounts)
        _add_positive_values(gross[number], amounts, rows, paths, day)
        on_day(number + 1)
    return Aged(net, gross, np.nan_to_num(np.array(notional) * rates) @ members.T, failed)
