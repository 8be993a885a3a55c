"""What a trade's option is worth as a rate, how long the trade should last, and how to hedge it."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from marketdata.quotes.rates import IndexQuotes
from marketdata.quotes.registry import find_curve
from products.core.arrays import Bools, Days, Floats, Ints, dated_key, sum_by
from products.core.notation import decimal_of, percent
from valuation.families.amortisers.projection import Projection
from valuation.families.amortisers.tree import Forwards, node_figures
from valuation.market.market import Market
from valuation.pricing.pricer import Figure

if TYPE_CHECKING:
    from valuation.families.amortisers.pricer import AmortiserPricer

_SHIFT = 0.1  # in basis points


class CouponValues(NamedTuple):
    """One row a period. The plain swap has the same periods, on notionals that the table never lowers again."""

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


def _coupon_values(pricers: Sequence["AmortiserPricer"], market: Market) -> CouponValues:
    return CouponValues(*map(np.concatenate, zip(*(pricer.coupon_values(market) for pricer in pricers), strict=True)))


def _shifted(market: Market, shift: float) -> Market:
    from valuation.risk.market import Factor, with_quotes_moved  # which imports the pricers

    quotes = market.snapshot.quotes
    curves = [name for name in quotes if isinstance(find_curve(name, market.reference)[1], IndexQuotes)]
    return with_quotes_moved(market, {Factor(name, tenor): shift for name in curves for tenor in quotes[name].values})


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below == 0, np.nan, below)


def trade_figures(pricers: Sequence["AmortiserPricer"], market: Market, projection: Projection | None) -> list[Figure]:
    """Their `leg` is the trade's row in the portfolio."""
    up, down = (_coupon_values(pricers, _shifted(market, shift)) for shift in (_SHIFT, -_SHIFT))
    coupons = _coupon_values(pricers, market)
    is_live = coupons.is_floating & (coupons.end > market.day) & (coupons.notional != 0)
    trades, current = np.unique(coupons.trade[is_live], return_index=True)
    notional, start = coupons.notional[is_live][current], coupons.start[is_live][current]

    def total(column: Floats, rows: Bools | bool = True) -> Floats:
        totals: Floats = sum_by(coupons.trade, np.where(rows, column, 0.0), 0)[trades]
        return totals

    is_floating, is_fixed = coupons.is_floating, ~coupons.is_floating
    plain_rate = -_ratio(total(coupons.plain_value, is_floating), total(coupons.unit, is_fixed))
    fair_rate = -_ratio(total(coupons.value, is_floating), total(coupons.unit * coupons.share, is_fixed))
    hedge = notional * _ratio(total(up.value - down.value), total(up.plain_value - down.plain_value))
    notional_days = total(
        coupons.notional * coupons.share * (coupons.end - np.maximum(coupons.start, market.day)), is_live
    )
    life = (np.maximum(start - market.day, 0) + notional_days / notional) / 365
    figures = [
        Figure("plain_rate", "rate", trades, plain_rate),
        Figure("option_premium", "rate", trades, fair_rate - plain_rate),
        Figure("hedge_notional", "value", trades, hedge),
        Figure("expected_life", "number", trades, life),
        _forwards(coupons, np.flatnonzero(is_live & (coupons.is_to_fix | (coupons.start > market.day))), projection),
    ]
    if projection:
        figures += _by_track(coupons, projection)
    return figures


def _forwards(coupons: CouponValues, rows: Ints, projection: Projection | None) -> Figure:
    """A period's forward rate sets its coupon, discounts every later one, and stands for the fixing at its start."""
    trade, start = coupons.trade[rows], coupons.start[rows]
    slopes = np.where(coupons.is_to_fix, coupons.to_growth, 0.0)[rows]
    order = np.argsort(coupons.trade, kind="stable")
    bounds = (np.searchsorted(coupons.trade[order], trade + end).tolist() for end in (0, 1))
    for position, (end, first, stop) in enumerate(zip(coupons.end[rows].tolist(), *bounds, strict=True)):
        own = order[first:stop]
        slopes[position] -= coupons.value[own[coupons.pay[own] >= end]].sum()
    to_rate: dict[int, float] = {}
    for exposure, found in projection.sensitivities.items() if projection else ():
        keys = dated_key(exposure.block.trade[exposure.dates.leg], exposure.dates.day)
        for key, slope in zip(keys.tolist(), found.to_fixings.tolist(), strict=True):
            to_rate[key] = to_rate.get(key, 0.0) + slope
    to_fixing = np.array([to_rate.get(key, 0.0) for key in dated_key(trade, start).tolist()])
    forward_to_rate = _ratio(np.abs(coupons.unit[rows]), coupons.notional[rows])
    amounts = -_ratio(slopes, coupons.forward_to_growth[rows]) - _ratio(to_fixing, forward_to_rate)
    return Figure("hedge_forward", "value", trade, amounts, start)


def _by_track(coupons: CouponValues, projection: Projection) -> Iterator[Figure]:
    for track in projection.tracks:
        exposure, leg, dates, _ = track.legs[0]
        trade, days = exposure.block.trade[[leg]], exposure.dates.day[dates]
        if track.style.pool:
            others = coupons.value[coupons.trade == trade].sum() - projection.value(track, projection.speeds[track])
            for speed, value in projection.values_by_speed(track).items():
                yield Figure(f"pv_at_speed_{percent(decimal_of(speed))}", "value", trade, np.array([others + value]))
            yield Figure("marked_speed", "number", trade, np.array([projection.speeds[track]]))
        if not (projection.is_tree and projection.can_simulate(track)):
            continue
        rows = np.flatnonzero((coupons.trade == trade) & coupons.is_floating & np.isin(coupons.start, days))
        if len(rows) == len(days) == len(track.floating) and (simulated := projection.estimate(track).simulated):
            forwards = Forwards(days, coupons.notional[rows], coupons.discount[rows], coupons.forward_to_growth[rows])
            for name, day, value in node_figures(simulated, projection.worth(track), forwards):
                yield Figure(name, "value", trade, np.array([value]), np.array([day]))
