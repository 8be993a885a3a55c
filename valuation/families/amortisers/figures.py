"""An amortiser's figures: what its option is worth as a rate, its expected life, and its hedges.

Each compares it with the plain swap: the same periods, on notionals that the table never lowers again.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from marketdata.quotes.rates import IndexQuotes
from marketdata.quotes.registry import find_curve
from products.core.arrays import Bools, Days, Floats, Ints, dated_key, sum_by
from products.core.notation import decimal_of, percent
from valuation.families.amortisers.open_notionals import SharedNotional
from valuation.families.amortisers.projection import NotionalProjection
from valuation.families.amortisers.tree import Forwards, node_figures
from valuation.market.market import Market
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.pricing.pricer import Figure

_SHIFT_BP = 0.1


class CouponValues(NamedTuple):
    """The coupons that are still to be paid, with one row a period."""

    trade: Ints
    start: Days
    end: Days
    pay: Days
    is_floating: Bools
    is_to_fix: Bools
    notional: Floats  # in the plain swap
    share: Floats  # of that, as expected
    discount: Floats
    unit: Floats  # the PV of a rate of one, in the plain swap
    plain_value: Floats
    value: Floats
    to_growth: Floats  # the slope of the value to the log of its rate's growth
    forward_to_growth: Floats  # and that of a forward that receives the rate on a notional of one


def _shifted(market: Market, shift_bp: float) -> Market:
    """The market with every quote of every index curve moved."""
    quotes = market.snapshot.quotes
    curves = [name for name in quotes if isinstance(find_curve(name, market.reference)[1], IndexQuotes)]
    moves = {Factor(name, tenor): shift_bp for name in curves for tenor in quotes[name].values}
    return with_quotes_moved(market, moves)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """NaN where the denominator is zero."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def trade_figures(
    coupon_values: Callable[[Market], CouponValues], market: Market, projection: NotionalProjection | None
) -> list[Figure]:
    """`coupon_values` covers both legs of each trade. A figure's `leg` is the trade's row in the portfolio."""
    up = coupon_values(_shifted(market, _SHIFT_BP))
    down = coupon_values(_shifted(market, -_SHIFT_BP))
    coupons = coupon_values(market)
    is_floating = coupons.is_floating
    is_fixed = ~coupons.is_floating
    is_live = is_floating & (coupons.end > market.day) & (coupons.notional != 0)
    trades, current = np.unique(coupons.trade[is_live], return_index=True)
    notional = coupons.notional[is_live][current]
    start = coupons.start[is_live][current]

    def total(column: Floats, rows: Bools | bool = True) -> Floats:
        totals: Floats = sum_by(coupons.trade, np.where(rows, column, 0.0), 0)[trades]
        return totals

    plain_rate = -_ratio(total(coupons.plain_value, is_floating), total(coupons.unit, is_fixed))
    fair_rate = -_ratio(total(coupons.value, is_floating), total(coupons.unit * coupons.share, is_fixed))
    hedge_ratio = _ratio(total(up.value - down.value), total(up.plain_value - down.plain_value))
    days_left = coupons.end - np.maximum(coupons.start, market.day)
    notional_days = total(coupons.notional * coupons.share * days_left, is_live)
    life_years = (np.maximum(start - market.day, 0) + notional_days / notional) / 365
    to_hedge = np.flatnonzero(is_live & (coupons.is_to_fix | (coupons.start > market.day)))
    figures = [
        Figure("plain_rate", "rate", trades, plain_rate),
        Figure("option_premium", "rate", trades, fair_rate - plain_rate),
        Figure("hedge_notional", "value", trades, notional * hedge_ratio),
        Figure("expected_life", "number", trades, life_years),
        _forward_hedges(coupons, to_hedge, projection),
    ]
    if projection:
        for group in projection.notionals:
            if group.style.pool:
                figures += _speed_figures(coupons, group, projection)
            if projection.is_tree and projection.can_simulate(group):
                figures += _tree_figures(coupons, group, projection)
    return figures


def _forward_hedges(coupons: CouponValues, rows: Ints, projection: NotionalProjection | None) -> Figure:
    """For each of those periods, the notional of the FRA that offsets the trade's slope to the period's forward rate.

    That rate sets the period's coupon, discounts every later one, and stands for the table's fixing at its start.
    """
    trade = coupons.trade[rows]
    start = coupons.start[rows]
    to_growth = np.where(coupons.is_to_fix, coupons.to_growth, 0.0)[rows]
    order = np.argsort(coupons.trade, kind="stable")
    firsts = np.searchsorted(coupons.trade[order], trade).tolist()
    stops = np.searchsorted(coupons.trade[order], trade + 1).tolist()
    for position, (end, first, stop) in enumerate(zip(coupons.end[rows].tolist(), firsts, stops, strict=True)):
        own = order[first:stop]
        to_growth[position] -= coupons.value[own[coupons.pay[own] >= end]].sum()

    slopes = _slopes_to_fixings(projection) if projection else {}
    to_fixing = np.array([slopes.get(key, 0.0) for key in dated_key(trade, start).tolist()])
    forward_to_rate = _ratio(np.abs(coupons.unit[rows]), coupons.notional[rows])
    amounts = -_ratio(to_growth, coupons.forward_to_growth[rows]) - _ratio(to_fixing, forward_to_rate)
    return Figure("hedge_forward", "value", trade, amounts, start)


def _slopes_to_fixings(projection: NotionalProjection) -> dict[int, float]:
    """The slope of each trade's PV to each fixing that its table will read, by the `dated_key` of trade and date."""
    slopes: dict[int, float] = {}
    for open_block, sensitivities in projection.sensitivities.items():
        keys = dated_key(open_block.block.trade[open_block.dates.leg], open_block.dates.day)
        for key, slope in zip(keys.tolist(), sensitivities.to_fixings.tolist(), strict=True):
            slopes[key] = slopes.get(key, 0.0) + slope
    return slopes


def _trade_of(group: SharedNotional) -> Ints:
    """As a column of one row."""
    first = group.legs[0]
    return first.open_block.block.trade[[first.leg]]


def _speed_figures(coupons: CouponValues, group: SharedNotional, projection: NotionalProjection) -> Iterator[Figure]:
    """A balance-guaranteed swap's PV at each prepayment speed, and the speed of its mark."""
    trade = _trade_of(group)
    marked_speed = projection.speeds[group]
    settled_value = coupons.value[coupons.trade == trade].sum() - projection.value(group, marked_speed)
    for speed, value in projection.values_by_speed(group).items():
        yield Figure(f"pv_at_speed_{percent(decimal_of(speed))}", "value", trade, np.array([settled_value + value]))
    yield Figure("marked_speed", "number", trade, np.array([marked_speed]))


def _tree_figures(coupons: CouponValues, group: SharedNotional, projection: NotionalProjection) -> Iterator[Figure]:
    """Those of each node of a binomial tree, if one floating period starts on each open date."""
    trade = _trade_of(group)
    first = group.legs[0]
    days = first.open_block.dates.day[first.dates]
    rows = np.flatnonzero((coupons.trade == trade) & coupons.is_floating & np.isin(coupons.start, days))
    if not len(rows) == len(days) == len(group.floating):
        return
    simulated = projection.estimate(group).simulated
    if simulated:
        forwards = Forwards(days, coupons.notional[rows], coupons.discount[rows], coupons.forward_to_growth[rows])
        for name, day, value in node_figures(simulated, projection.share_values(group), forwards):
            yield Figure(name, "value", trade, np.array([value]), np.array([day]))
