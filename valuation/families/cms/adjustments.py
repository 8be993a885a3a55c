"""How far a swap rate is expected to fix from its forward, when it is paid once and not as an annuity."""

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


class Adjusted(NamedTuple):
    """One row a period."""

    forward: Floats
    convexity: Floats
    timing: Floats
    deviation: Floats  # of the rate, until it fixes


def root(variance: Floats) -> Floats:
    deviation: Floats = np.sqrt(np.maximum(variance, _TINY_VARIANCE))
    return deviation


def rate_smile(market: Market, rate: SwapRate, model: str, forward: Floats, days: Days) -> Smile:
    return swaption_smile(market, rate.swaption_index, model, forward, days, np.full(len(days), rate.years))


def annuity_durations(fixed: Periods, rates: Floats) -> Floats:
    """Of each swap's annuity at its own rate as the yield. It is -P''/2P' of the par bond."""
    count, leg = len(rates), fixed.leg
    number = np.arange(len(leg)) - np.flatnonzero(is_first(leg))[leg] + 1.0
    fraction = sum_by(leg, fixed.fraction, count) / np.bincount(leg)
    growth = 1 + rates * fraction
    discount = np.exp(np.log(growth)[leg] * -number)
    durations: Floats = sum_by(leg, discount * number, count) / sum_by(leg, discount, count) * fraction / growth
    return durations


def adjusted(
    market: Market, rate: SwapRate, swaps: ForwardSwaps, model: str, days: Days, position: Ints, pay: Days
) -> Adjusted:
    """`swaps` are those of `days`. Each period has its `position` among them, and its day of payment."""
    forward, fixed = swaps.rates(market), swaps.fixed.periods
    variance = variances(rate_smile(market, rate, model, forward, days))
    convexity, deviation = compacted(variance * annuity_durations(fixed, forward)), compacted(root(variance))

    # The rate that discounts the delay is taken to be as volatile as the one-year swap rate.
    start, curve = fixed.start[is_first(fixed.leg)], market.discount_curve(rate.currency)
    basis = market.reference.index(rate.swaption_index).basis
    short_rate = curve.forward(start, np.minimum(start + DAYS_IN_YEAR, NEVER), basis)
    short_smile = swaption_smile(market, rate.swaption_index, model, short_rate, days, np.ones(len(days)))
    correlation = market.quotes(SWAP_RATE_CORRELATION + rate.name).get(DELAY, 1.0)
    covariance = compacted(deviation * at_the_money_deviations(short_smile) * correlation)
    delay = curve.discount(pay) / curve.discount(start)[position] * ((pay - start[position]) / basis)
    return Adjusted(forward[position], convexity[position], -covariance[position] * delay, deviation[position])


def correlation_of(market: Market, one: str, other: str) -> Any:
    """Quoted under either rate. NaN if it is not, or if the two quotes differ."""
    pairs = (one, other), (other, one)
    found = [market.quotes(SWAP_RATE_CORRELATION + curve).get(tenor) for curve, tenor in pairs]
    found = [value for value in found if value is not None]
    if not found:
        market.lacks_quotes(f"{SWAP_RATE_CORRELATION}{one} {other} quotes")
        return np.nan
    if len(found) > 1 and value_of(found[0]) != value_of(found[1]):
        market.lacks(
            "bad_quote",
            f"the correlation of {one} and {other} is quoted under each, with different values. "
            "Withdraw one with 'swapbook load quotes --correct', then run eod again.",
        )
        return np.nan
    return found[0]
