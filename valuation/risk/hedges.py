"""A curve's own instruments as hedges. The notional that hedges a delta is that delta over the instrument's."""

import numpy as np

from marketdata.quotes.instruments import deposit_period, parse_instrument
from valuation.market.fx import spot_rate
from valuation.market.market import Market
from valuation.market.quote_moves import BASIS_POINT, Factor
from valuation.risk.market import QuoteMarket

# A three-month contract on a million moves by 25 for a basis point, whatever the days in its period.
FUTURE_NOTIONAL = 1_000_000
_FUTURE_YEARS = 0.25


def curve_currency(market: Market, curve: str) -> str:
    return market.reference.index(curve).currency if market.reference.has("indices", curve) else curve[:3]


def instrument_deltas(market: Market, curve: str, base: str) -> dict[str, float]:
    """By tenor: the delta, to its own quote, of one unit of notional that receives that quote."""
    dual = QuoteMarket.over(market)
    currency = curve_currency(market, curve)
    dual.curve(curve)  # which fills `own_deltas`
    is_index = market.reference.has("indices", curve)
    deltas = {}
    for tenor in (quote.tenor for quote in dual.own_deltas if quote.curve == curve):
        delta = dual.own_deltas[Factor(curve, tenor)]
        instrument = parse_instrument(curve, tenor, market.reference) if is_index else None
        if instrument and instrument.kind == "future":
            delta = -_FUTURE_YEARS * BASIS_POINT
        elif instrument and instrument.kind != "swap":
            _, end = deposit_period(curve, instrument, market.day, market.reference)
            delta *= float(market.discount_curve(currency).discount(np.array([end]))[0])
        deltas[tenor] = delta * spot_rate(market, currency, base)
    return deltas
