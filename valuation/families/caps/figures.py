"""What a dealer would quote for the caplets that are still open."""

from collections.abc import Iterator

import numpy as np

from products.core.arrays import Floats, Ints, sum_by
from valuation.families.caps.payoffs import Payoffs
from valuation.families.rates.period_options import intrinsic
from valuation.market.market import Market
from valuation.numerics.roots import positive_roots
from valuation.pricing.pricer import Figure
from valuation.volatility.quoting import VolatilityConvention
from valuation.volatility.smile import Smile

_USUAL_VOLATILITY = 0.01
_WIDEST_STRIKE, _HALVINGS = 1.0, 45


def _flat_volatilities(
    smile: Smile, quoting: VolatilityConvention, strike: Floats, weight: Floats, leg: Ints, legs: int
) -> Floats:
    """The one volatility that gives all of a leg's caplets their value together."""
    root_time = np.sqrt(smile.years)
    root, _, is_solved = positive_roots(
        lambda trial: sum_by(leg, weight * quoting.time_value(smile.forward, strike, trial[leg] * root_time), legs),
        sum_by(leg, weight * smile.time_values(strike), legs),
        np.full(legs, _USUAL_VOLATILITY),
    )
    return np.where(is_solved, root, np.nan)


def _zero_cost_floors(payoffs: Payoffs, rates: Floats, smile: Smile, rows: Ints, weight: Floats, leg: Ints) -> Floats:
    """The one floor strike at which what is left of each collar is worth nothing."""
    legs = leg.max() + 1

    def worth(strike: Floats, side: float) -> Floats:
        values = intrinsic(rates, strike, side)
        values[rows] = smile.values(strike[rows], side)
        return sum_by(leg, weight * values, legs)

    cap, floor, step = worth(payoffs.strike, 1.0), np.zeros(legs), _WIDEST_STRIKE
    for _ in range(_HALVINGS):
        step /= 2
        floor += np.where(worth(floor[leg], -1.0) < cap, step, -step)
    return np.where(cap > 0, floor, np.nan)


def cap_figures(payoffs: Payoffs, market: Market, weight: Floats, owner: Ints) -> Iterator[Figure]:
    """`weight` is the present value of a rate of one in each period, and `owner` the leg whose figures it counts in."""

    def figure(name: str, values: Floats) -> Iterator[Figure]:
        if len(known := np.flatnonzero(~np.isnan(values))):
            yield Figure(name, "rate", known, values[known])

    if not len(rows := payoffs.options.open_rows(market)):
        return
    rates, leg, own_weight = payoffs.expected_rates(market), owner[rows], weight[rows]
    legs = owner.max() + 1
    smile, annuity = payoffs.options.smile(market, rates, rows), sum_by(leg, own_weight, legs)
    floating = sum_by(leg, own_weight * smile.forward, legs)
    yield from figure("at_the_money_strike", floating / np.where(annuity > 0, annuity, np.nan))
    if payoffs.floor is not None:
        floors = _zero_cost_floors(payoffs, rates, smile, rows, weight, owner)
        yield from figure("zero_cost_floor_rate", np.where(annuity > 0, floors, np.nan))
        return
    plain = payoffs.strike[rows], np.where(np.isnan(payoffs.payout[rows]), own_weight, 0.0), leg, legs
    yield from figure("implied_volatility", _flat_volatilities(smile, VolatilityConvention(""), *plain))
    if payoffs.options.model(market) == "black":
        yield from figure("implied_black_volatility", _flat_volatilities(smile, smile.quoting, *plain))
