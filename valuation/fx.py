"""Spot and forward FX rates. Each is the amount of `second` that one unit of `first` buys."""

from math import isnan, nan

import numpy as np

from marketdata.rate_quotes import SPOT
from products.arrays import Days, Floats
from products.fx.conventions import market_pair
from products.reference.catalogue import VEHICLE_CURRENCY
from valuation.market import Market


def _quoted_spot(market: Market, first: str, second: str) -> float:
    if direct := market.quotes(first + second).get(SPOT):
        return direct
    return 1 / market.quotes(second + first).get(SPOT, nan)


def spot_rate(market: Market, first: str, second: str) -> float:
    """As quoted either way round, or else crossed through a third currency, the dollar for preference."""
    if first == second:
        return 1.0
    if not isnan(rate := _quoted_spot(market, first, second)):
        return rate
    for third in (VEHICLE_CURRENCY, *market.reference.names("currencies")):
        if not isnan(rate := _quoted_spot(market, first, third) * _quoted_spot(market, third, second)):
            return rate
    market.lacks_quotes(f"{market_pair(first, second)} spot quotes")
    return nan


def spot_day(market: Market, first: str, second: str) -> int:
    reference = market.reference
    return reference.pair_calendar(first, second).add_to_day(market.day, reference.fx_spot_lag(first, second))


def forward_rates(market: Market, first: str, second: str, days: Days) -> Floats:
    one, other = (market.discount_curve(code, VEHICLE_CURRENCY) for code in (first, second))
    spot = np.array([spot_day(market, first, second)])
    drift = one.log_discount(days) - other.log_discount(days) - (one.log_discount(spot) - other.log_discount(spot))
    rates: Floats = spot_rate(market, first, second) * np.exp(drift)
    return rates


def present_value_factors(market: Market, paid_in: str, days: Days, valued_in: str, collateral: str) -> Floats:
    """Today's value of one unit paid on each day."""
    factors = market.discount_curve(paid_in, collateral).discount(days)
    if paid_in == valued_in:
        return factors
    converted: Floats = factors * forward_rates(market, paid_in, valued_in, np.array([market.day]))
    return converted
