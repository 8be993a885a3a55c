"""Full revaluation under scenarios. It is pure work, which any process can do."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints
from products.portfolio import Portfolio
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer
from valuation.scenarios.moves import Scenarios
from valuation.scenarios.refitting import MovedMarkets


class Revalued(NamedTuple):
    """The P&L of some groups of trades under scenarios."""

    pnl: Floats  # by group and scenario, in base currency
    failed: dict[int, Ints]  # by scenario: the trades that could not be valued in it, which `pnl` leaves out


class _Holding(NamedTuple):
    """Amounts of some instruments, as sparse matrices."""

    by_trade: Any
    by_group: Any
    currency: str
    values: Callable[[Market], Floats]


def _holdings(portfolio: Portfolio, market: Market, groups: Ints, count: int) -> Iterator[_Holding]:
    from scipy.sparse import coo_array

    for legs in PortfolioPricer(portfolio, market.reference, market.day).pricers:
        for leg, instrument, amount, values in legs.collapsed(market):
            if len(leg):
                trade = legs.block.trade[leg]
                width = int(instrument.max()) + 1
                by_trade = coo_array((amount, (trade, instrument)), shape=(len(portfolio), width))
                by_group = coo_array((amount, (groups[trade], instrument)), shape=(count, width)).tocsr()
                yield _Holding(by_trade, by_group, legs.block.currency, values)


def revalue(
    portfolio: Portfolio,
    market: Market,
    scenarios: Scenarios,
    groups: Ints,
    base: str,
    on_scenario: Callable[[int], None] = lambda done: None,
) -> Revalued:
    """Each scenario's change in PV, which does not depend on the other scenarios.

    `groups` numbers each trade's group from 0.
    """
    count = int(groups.max()) + 1
    holdings = list(_holdings(portfolio, market, groups, count))

    def values_in(moved: Market) -> list[Floats]:
        with np.errstate(all="ignore"):
            return [held.values(moved) * spot_rate(moved, held.currency, base) for held in holdings]

    today = values_in(market)
    markets = MovedMarkets(market)
    pnl = np.zeros((len(scenarios), count))
    failed = dict[int, Ints]()
    for row, snapshot in enumerate(scenarios.snapshots(market.snapshot)):
        changes = [new - old for new, old in zip(values_in(markets.at(snapshot)), today, strict=True)]
        if all(np.isfinite(change).all() for change in changes):
            for held, change in zip(holdings, changes, strict=True):
                pnl[row] += held.by_group @ change
        else:
            pnl[row], failed[row] = _without_failures(holdings, changes, groups, count)
        on_scenario(row + 1)
    return Revalued(pnl.T, failed)


def _without_failures(
    holdings: Sequence[_Holding], changes: Sequence[Floats], groups: Ints, count: int
) -> tuple[Floats, Ints]:
    """One scenario's P&L by group, leaving out the trades that could not be valued; and those trades."""
    by_trade = np.zeros(len(groups))
    for held, change in zip(holdings, changes, strict=True):
        by_trade += held.by_trade @ np.where(np.isfinite(change), change, np.nan)
    return np.bincount(groups, np.nan_to_num(by_trade), count), np.flatnonzero(np.isnan(by_trade))
