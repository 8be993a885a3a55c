"""A cross-currency basis curve, from FX forward points and mark-to-market basis swaps.

It discounts a currency's flows under a credit support annex (CSA) that is in dollars.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from marketdata.quotes.rates import SPOT, basis_curve_name
from products.core.arrays import Floats
from products.core.dates.days import iso
from products.core.notation import decimal_of, percent
from products.families.fx.conventions import market_pair
from products.families.fx.tickets import CrossCurrencyTicket
from products.families.fx.value_dates import forward_day
from products.reference.catalogue import VEHICLE_CURRENCY
from products.trade import trade_of
from valuation.curves.calibration import CurvePlan, Instruments, PricerFactory, trade_instruments
from valuation.curves.index_curve import instrument_ticket, quote_label
from valuation.market.fx import forward_rates, spot_day, spot_rate
from valuation.market.market import Market

# A swap's node is a few days after its maturity. With a forward at that maturity, one coupon would have to fit it.
_SAME_MATURITY_DAYS = 6


def plan_basis_curve(market: Market, name: str, new_pricer: PricerFactory) -> CurvePlan | None:
    """None if there are no quotes, or a swap and a forward have the same maturity."""
    currency = name[:3]
    spreads = market.quotes(name)
    groups = [_basis_swaps(market, currency, spreads, new_pricer)] if spreads else []
    for pair in (currency + VEHICLE_CURRENCY, VEHICLE_CURRENCY + currency):
        points = {tenor: value for tenor, value in market.quotes(pair).items() if tenor != SPOT}
        if points:
            groups.append(_forwards(market, pair, points))
    if not groups:
        market.lacks_quotes(f"{name} quotes or {market_pair(currency, VEHICLE_CURRENCY)} forward points")
        return None
    if spreads and (clash := _same_maturity(groups[0], groups[1:])):
        remedy = "Withdraw one with `load_quotes(correct=True)`, then run eod again."
        market.lacks("bad_quote", f"{name} cannot be fitted on {iso(market.day)}: {clash}. {remedy}")
        return None
    # Forward points alone do not need the currency's own curve.
    similar = currency if spreads else VEHICLE_CURRENCY
    return CurvePlan(groups, lambda days: market.discount_curve(similar).log_discount(days))


def _same_maturity(swaps: Instruments, forwards: list[Instruments]) -> str | None:
    for group in forwards:
        for swap, forward in np.argwhere(np.abs(swaps.node_days[:, None] - group.node_days) <= _SAME_MATURITY_DAYS):
            return f"{swaps.labels[swap]} and {group.labels[forward]} have the same maturity, so one is too many"
    return None


def _basis_swaps(market: Market, currency: str, spreads: Mapping[str, float], new_pricer: PricerFactory) -> Instruments:
    trades = []
    for tenor, spread in spreads.items():
        ticket = instrument_ticket(market, f"{currency}-{VEHICLE_CURRENCY}-XCCY-MTM", tenor)
        ticket |= {"product": "cross_currency_swap", "spread": percent(round(decimal_of(spread), 20)), "fx_rate": 1}
        terms = trade_of(CrossCurrencyTicket.read(ticket), market.reference).serialised()
        # The first period is struck at the forward rate, like the later ones.
        legs = [{name: value for name, value in leg.items() if name != "initial_fx_rate"} for leg in terms["legs"]]
        trades.append(terms | {"legs": legs})
    labels = {tenor: quote_label(tenor, spread) for tenor, spread in spreads.items()}
    swaps = trade_instruments(market, basis_curve_name(currency), labels, trades, new_pricer)
    return replace(
        swaps, mispricing=lambda trial: swaps.mispricing(trial) / spot_rate(trial, currency, VEHICLE_CURRENCY)
    )


def _forwards(market: Market, pair: str, points: Mapping[str, float]) -> Instruments:
    """Outright FX forwards, each at spot plus its points."""
    first = pair[:3]
    second = pair[3:]
    calendar = market.reference.pair_calendar(first, second)
    spot = spot_day(market, first, second)
    days = np.array([forward_day(spot, tenor, calendar) for tenor in points])
    pips = np.array(list(points.values())) / 10 ** market.reference.currency(second).pip_decimals

    def mispricing(trial: Market) -> Floats:
        rate = spot_rate(trial, first, second)
        errors: Floats = (forward_rates(trial, first, second, days) - rate - pips) / rate
        return errors

    labels = [f"the {pair} {tenor} quote of {value:g} points" for tenor, value in points.items()]
    return Instruments(pair, list(points), labels, days, mispricing)
