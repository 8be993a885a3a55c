"""The expected coupons that depend on their own fixings alone, from the quoted smile."""

import numpy as np

from products.core.arrays import Bools, Floats, sum_by
from products.families.structured.formulas import BarrierCap
from valuation.families.caps.period_options import intrinsic
from valuation.families.structured.history import Strip
from valuation.market.market import Market
from valuation.volatility.caplets import caplet_smile


def range_coupons(strip: Strip, market: Market) -> tuple[Floats, Floats]:
    """Each period's expected rate, and its expected share of days in range."""
    assert strip.ranges is not None
    terms, fixings, gearing = strip.terms, strip.fixings, float(strip.style.gearing)
    if fixings is None:
        shares, _ = strip.ranges.expected(market, None)
        rates = shares * terms.rate
    else:
        days = strip.by_period(fixings.first_day), strip.by_period(fixings.last_day)
        shares, covariance = strip.ranges.expected(market, days)
        rates = shares * (strip.by_period(fixings.rates(market)) * gearing + terms.rate) + covariance * gearing
    return np.where(np.isnan(terms.opening_rate), rates, terms.opening_rate), shares


def caplets(strip: Strip, market: Market, is_open: Bools) -> Floats:
    """Those periods' expected payoffs as rates: with a barrier that acts on its own caplet, and otherwise plain."""
    fixings, formula, count = strip.fixings, strip.formula, len(strip.periods)
    assert fixings is not None
    rates, strike, barrier = fixings.rates(market), strip.terms.rate, strip.terms.level
    has_own_barrier = isinstance(formula, BarrierCap) and not strip.style.remembers

    # An overnight rate is published a day after it stops moving, and a choice may be open after that.
    still = np.flatnonzero(is_open & (fixings.last_day <= market.day))
    payoffs = intrinsic(rates[still], strike[still], 1.0)
    if has_own_barrier and isinstance(formula, BarrierCap):
        is_touched = (rates[still] - barrier[still]) * formula.side >= 0
        payoffs = np.where(is_touched == formula.knocks_in, payoffs, 0.0)
    expected = sum_by(still, payoffs, count)

    if len(rows := np.flatnonzero(is_open & (fixings.last_day > market.day))):
        days, model = (fixings.last_day[rows], fixings.first_day[rows]), market.settings.model_of("cap").model
        smile = caplet_smile(market, strip.style.index, model, rates[rows], *days)
        values = smile.values(strike[rows], 1.0)
        if has_own_barrier and isinstance(formula, BarrierCap):
            level = np.maximum(strike[rows], barrier[rows])
            above = smile.values(level, 1.0) + smile.digitals(level, 1.0) * (level - strike[rows])
            values = above if (formula.side > 0) == formula.knocks_in else values - above
        expected = expected + sum_by(rows, values, count)
    return expected
