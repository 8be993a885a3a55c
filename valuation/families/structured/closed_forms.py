"""Expected range-accrual coupons and caplets in closed form, from the quoted caplet smile.

These depend on their own period's fixings alone. Where a trade is simulated, they are its control variate.
"""

from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Floats, sum_by
from products.families.structured.formulas import BarrierCap
from valuation.families.rates.period_options import intrinsic
from valuation.families.structured.strip import CouponStrip
from valuation.market.market import Market
from valuation.volatility.caplets import caplet_smile


class RangeCoupons(NamedTuple):
    """Expectations, with one row a period."""

    rates: Floats
    shares: Floats  # of the period's days that are in range


def range_coupons(strip: CouponStrip, market: Market) -> RangeCoupons:
    """A range accrual's expected coupons, as a strip of digital options with one for each day.

    With L the period's index rate and n the share of its days in range:

        E[n * (rate + gearing * L)] = E[n] * (rate + gearing * forward) + gearing * Cov(n, L)
    """
    assert strip.ranges is not None
    terms = strip.terms
    fixings = strip.fixings
    if fixings is None:
        shares, _ = strip.ranges.expected(market, None)
        rates = shares * terms.rate
    else:
        gearing = float(strip.style.gearing)
        fixing_window = strip.by_period(fixings.first_day), strip.by_period(fixings.last_day)
        shares, covariance = strip.ranges.expected(market, fixing_window)
        forwards = strip.by_period(fixings.rates(market))
        rates = shares * (forwards * gearing + terms.rate) + covariance * gearing
    return RangeCoupons(np.where(np.isnan(terms.opening_rate), rates, terms.opening_rate), shares)


def caplets(strip: CouponStrip, market: Market, is_open: Bools) -> Floats:
    """The expected payoffs of the open periods' caplets, as rates.

    A barrier that acts only on its own caplet is allowed for. Any other caplet is valued as a plain one. With strike K,
    barrier B and H = max(K, B), the part of a caplet that is paid above the barrier is

        caplet(H) + (H - K) * digital(H)

    That is the value of an up-and-in or a down-and-out. The other two are worth the rest of the plain caplet.
    """
    fixings = strip.fixings
    count = len(strip.periods)
    assert fixings is not None
    rates = fixings.rates(market)
    strike = strip.terms.rate
    barrier = strip.terms.level
    own_barrier = strip.formula if isinstance(strip.formula, BarrierCap) and not strip.style.remembers else None

    # An overnight rate is published a day after it stops moving, and a choice may be open after that.
    fixed = np.flatnonzero(is_open & (fixings.last_day <= market.day))
    payoffs = intrinsic(rates[fixed], strike[fixed], 1.0)
    if own_barrier:
        is_touched = (rates[fixed] - barrier[fixed]) * own_barrier.side >= 0
        payoffs = np.where(is_touched == own_barrier.knocks_in, payoffs, 0.0)
    expected = sum_by(fixed, payoffs, count)

    rows = np.flatnonzero(is_open & (fixings.last_day > market.day))
    if not len(rows):
        return expected
    model = market.settings.model_of("cap").model
    smile = caplet_smile(market, strip.style.index, model, rates[rows], fixings.last_day[rows], fixings.first_day[rows])
    values = smile.values(strike[rows], 1.0)
    if own_barrier:
        level = np.maximum(strike[rows], barrier[rows])
        above = smile.values(level, 1.0) + smile.digitals(level, 1.0) * (level - strike[rows])
        pays_above_barrier = (own_barrier.side > 0) == own_barrier.knocks_in
        values = above if pays_above_barrier else values - above
    return expected + sum_by(rows, values, count)
