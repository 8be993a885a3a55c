"""How far a swap rate is expected to fix from its forward, when it is paid once and not as an annuity.

    convexity = variance of the rate * -P''(y) / (2 * P'(y))
    timing    = -covariance with the rate r that discounts the delay * delay / (1 + r * delay)

P is the price of a par bond at the yield y, and the delay runs from the swap's start to the payment. These are the
adjustments of Hull, "Options, Futures, and Other Derivatives", but the variance is that of the whole swaption smile.
"""

from typing import Any, NamedTuple

import numpy as np

from marketdata.quotes.swap_rates import DELAY, SWAP_RATE_CORRELATION
from products.core.arrays import Days, Floats, Ints, is_first, sum_by
from products.core.dates.days import NEVER
from products.families.rates.periods import Periods
from products.families.rates.swap_rates import SwapRate
from valuation.families.cms.forwards import ForwardSwaps
from valuation.market.market import Market
from valuation.numerics.dual import compacted, value_of
from valuation.numerics.option_formulas import DAYS_IN_YEAR
from valuation.volatility.smile import Smile
from valuation.volatility.swaptions import swaption_smile
from valuation.volatility.variance import at_the_money_deviations, variances

_TINY_VARIANCE = 1e-30  # keeps a square root's derivative finite where there is no volatility


class AdjustedRates(NamedTuple):
    """The expected fixing is the sum of the first three. One row a period."""

    forward: Floats
    convexity: Floats
    timing: Floats
    deviation: Floats  # of the rate, until it fixes


def standard_deviation(variance: Floats) -> Floats:
    deviation: Floats = np.sqrt(np.maximum(variance, _TINY_VARIANCE))
    return deviation


def rate_smile(market: Market, rate: SwapRate, model: str, forward: Floats, days: Days) -> Smile:
    """The smile of swaptions into the rate's own swap, which expire on those days."""
    return swaption_smile(market, rate.swaption_index, model, forward, days, np.full(len(days), rate.years))


def annuity_durations(fixed: Periods, rates: Floats) -> Floats:
    """Of each swap's annuity at its own rate as the yield. It is -P''/2P' of the par bond."""
    count = len(rates)
    leg = fixed.leg
    number = np.arange(len(leg)) - np.flatnonzero(is_first(leg))[leg] + 1.0
    fraction = sum_by(leg, fixed.fraction, count) / np.bincount(leg)
    growth = 1 + rates * fraction
    discount = np.exp(np.log(growth)[leg] * -number)
    durations: Floats = sum_by(leg, discount * number, count) / sum_by(leg, discount, count) * fraction / growth
    return durations


def adjusted(
    market: Market, rate: SwapRate, swaps: ForwardSwaps, model: str, days: Days, position: Ints, pay: Days
) -> AdjustedRates:
    """`swaps` are those of `days`. Each period has its `position` among them, and its day of payment."""
    forward = swaps.rates(market)
    fixed = swaps.fixed.periods
    variance = variances(rate_smile(market, rate, model, forward, days))
    convexity = compacted(variance * annuity_durations(fixed, forward))
    deviation = compacted(standard_deviation(variance))

    # The rate that discounts the delay is taken to be as volatile as the one-year swap rate.
    start = fixed.start[is_first(fixed.leg)]
    curve = market.discount_curve(rate.currency)
    basis = market.reference.index(rate.swaption_index).basis
    short_rate = curve.forward(start, np.minimum(start + DAYS_IN_YEAR, NEVER), basis)
    short_smile = swaption_smile(market, rate.swaption_index, model, short_rate, days, np.ones(len(days)))
    correlation = market.quotes(SWAP_RATE_CORRELATION + rate.name).get(DELAY, 1.0)
    covariance = compacted(deviation * at_the_money_deviations(short_smile) * correlation)
    delay = curve.discount(pay) / curve.discount(start)[position] * ((pay - start[position]) / basis)
    return AdjustedRates(forward[position], convexity[position], -covariance[position] * delay, deviation[position])


def correlation_of(market: Market, one: str, other: str) -> Any:
    """Quoted under either rate. NaN if it is not, or if the two quotes differ."""
    either_way = [
        market.quotes(SWAP_RATE_CORRELATION + one).get(other),
        market.quotes(SWAP_RATE_CORRELATION + other).get(one),
    ]
    quotes = [quote for quote in either_way if quote is not None]
    if not quotes:
        market.lacks_quotes(f"{SWAP_RATE_CORRELATION}{one} {other} quotes")
        return np.nan
    if len(quotes) > 1 and value_of(quotes[0]) != value_of(quotes[1]):
        market.lacks(
            "bad_quote",
            f"the correlation of {one} and {other} is quoted under each, with different values. "
            "Withdraw one with `load_quotes(correct=True)`, then run eod again.",
        )
        return np.nan
    return quotes[0]
