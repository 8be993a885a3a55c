"""A synthetic market for caps, and their tickets."""

from dataclasses import replace

import numpy as np

from marketdata.snapshot import Quotes
from products.core.dates.days import day_of
from tests.families.rates.valuing import market, pricer
from valuation.market.quote_moves import with_quotes_moved
from valuation.risk.market import QuoteMarket

TODAY = "2025-03-18"
EURIBOR, ESTR = "EUR-EURIBOR-6M", "EUR-ESTR"
RATES = {ESTR: {"1Y": 0.021, "5Y": 0.023, "10Y": 0.026}, EURIBOR: {"6M": 0.024, "2Y": 0.023, "5Y": 0.025, "10Y": 0.028}}
NEGATIVE_RATES = {curve: {tenor: rate - 0.03 for tenor, rate in rates.items()} for curve, rates in RATES.items()}


def cap(product="cap", **changes):
    terms = {"trade_date": TODAY, "product": product, "convention": EURIBOR, "direction": "buy"}
    return terms | {"notional": 10_000_000, "end": "5Y", "rate": "2.75%"} | changes


def euro_market(quotes, rates=RATES):
    past = range(day_of(TODAY) - 800, day_of(TODAY) + 1)
    fixings = {name: dict.fromkeys(past, next(iter(curve.values()))) for name, curve in rates.items()}
    return market(TODAY, rates | quotes, fixings)


def with_quotes(on, quotes):
    added = {curve: Quotes(on.day, values) for curve, values in quotes.items()}
    return replace(on, cache={}).with_data(quotes=on.snapshot.quotes | added)


def figures(ticket, on):
    return {found.name: found.values[0] for legs in pricer(ticket).pricers for found in legs.figures(on)}


def complaints(on, ask):
    """What is asked for, and the messages that the market was given."""
    with on.traced() as trace:
        return ask(), [problem.message for problem in trace.problems]


def check_derivatives(on, values, step=0.002, rtol=2e-5):
    """Every quote that `values` reads, against central differences. Returns those that it moves with."""
    dual = QuoteMarket.over(on)
    factors, matrix = values(dual).gradient()
    ours = {dual.factors.listed[number]: column for number, column in zip(factors, matrix.T, strict=True)}
    for quote in dual.factors.listed:
        up, down = (values(with_quotes_moved(on, {quote: move})) for move in (step, -step))
        expected = (up - down) / (2 * step)
        assert np.isfinite(expected).all()
        allowed = rtol * np.abs(matrix).max() / 10
        np.testing.assert_allclose(ours.get(quote, 0.0), expected, rtol=rtol, atol=allowed, err_msg=str(quote))
    return {quote for quote, column in ours.items() if column.any()}
