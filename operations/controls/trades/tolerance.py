"""How far from fair a deal may be: what an ordinary move of the market between the deal and the quotes explains."""

from collections.abc import Sequence

import numpy as np

from marketdata.quotes.registry import find_curve
from operations.controls.settings import Controls
from persistence.queries.trade_check_queries import TradeLine
from products.core.arrays import Days, Floats
from products.core.dates.days import days_of
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.market.quote_moves import Factor, unit_of
from valuation.numerics.option_formulas import DAYS_IN_YEAR
from valuation.portfolio.pricer import PortfolioPricer
from valuation.risk.deltas import Deltas, pv_deltas
from valuation.risk.market import QuoteMarket

_ANNUITY_RATE = 0.04  # a tolerance needs only a rough annuity, and so no curve


def _notionals_in_base(lines: Sequence[TradeLine], market: Market, base: str) -> Floats:
    """As booked. Zero for a trade that has none, or whose currency has no spot rate."""
    spots = {code: spot_rate(market, code, base) for code in {line.notional_currency for line in lines}}
    notionals: Floats = np.nan_to_num([(line.notional or 0.0) * spots[line.notional_currency] for line in lines])
    return notionals


def by_size(lines: Sequence[TradeLine], dealt: Days, market: Market, base: str, controls: Controls) -> Floats:
    """In base currency: `off_market_rate` a year on the notional, for the term that is left on the day of the deal."""
    start = np.maximum(days_of([line.start_date for line in lines]), dealt)
    years = np.maximum(days_of([line.end_date for line in lines]) - start, 0) / DAYS_IN_YEAR
    annuity = -np.expm1(-_ANNUITY_RATE * years) / _ANNUITY_RATE
    tolerance: Floats = float(controls.off_market_rate) * _notionals_in_base(lines, market, base) * annuity
    return np.maximum(tolerance, float(controls.off_market_amount))


def by_price(
    lines: Sequence[TradeLine], pricer: PortfolioPricer, market: Market, base: str, controls: Controls
) -> Floats:
    """In base currency: `off_market_price` of the notional. It serves where deltas would take too long."""
    # A swap on a share of loans has no notional of its own, and is as large as what is outstanding.
    balances = pricer.outstanding(market).tolist()
    sized = [line._replace(notional=line.notional or size) for line, size in zip(lines, balances, strict=True)]
    return float(controls.off_market_price) * _notionals_in_base(sized, market, base)


def by_risk(pricer: PortfolioPricer, market: Market, base: str, controls: Controls) -> Floats:
    """In base currency: the sum over curves of what an ordinary move of each, one way or the other, is worth."""
    dual = QuoteMarket.over(market)
    deltas = Deltas.summed(list(pv_deltas(pricer, dual, base)))
    factors = dual.factors.listed
    if not factors:
        return np.zeros(len(pricer))
    moves = np.array([_ordinary_move(factor, market, controls) for factor in factors])
    curves, curve_of_factor = np.unique([factor.curve for factor in factors], return_inverse=True)
    by_curve = np.zeros((len(pricer), len(curves)))
    np.add.at(by_curve, (deltas.trade, curve_of_factor[deltas.factor]), deltas.delta * moves[deltas.factor])
    tolerance: Floats = np.abs(by_curve).sum(axis=1)
    return tolerance


def _ordinary_move(factor: Factor, market: Market, controls: Controls) -> float:
    """In the unit that its delta is for."""
    curve, tenor = factor
    _, family = find_curve(curve, market.reference)
    unit = abs(unit_of(curve, tenor, market.reference))
    quote = abs(market.quotes(curve).get(tenor, 0.0))
    price_move = float(controls.off_market_price) * quote / unit
    rate_move = float(controls.off_market_rate) * 10_000
    match family.shock_kind(tenor):
        case "fx":
            return float(controls.off_market_fx) * quote / unit
        case "volatility":
            return float(controls.off_market_volatility) * quote / unit
        case "spread":  # that of a name in distress moves by more, and so does its upfront
            return max(rate_move, float(controls.off_market_volatility) * quote / unit)
        case "parallel" | "inflation":
            return rate_move
    return price_move
