"""What a dealer would quote for the caplets that are still open."""

from collections.abc import Iterator

import numpy as np

from products.core.arrays import Floats, Ints, sum_by
from valuation.families.caps.payoffs import OptionletPayoffs
from valuation.families.rates.period_options import intrinsic
from valuation.market.market import Market
from valuation.numerics.roots import positive_roots
from valuation.pricing.pricer import Figure
from valuation.volatility.quoting import VolatilityConvention
from valuation.volatility.smile import Smile

_USUAL_VOLATILITY = 0.01
_WIDEST_STRIKE = 1.0
_HALVINGS = 45


def _flat_volatilities(
    smile: Smile, quoting: VolatilityConvention, strike: Floats, weight: Floats, leg: Ints, legs: int
) -> Floats:
    """The one volatility that gives all of a leg's caplets their value together. NaN if there is none."""
    root_time = np.sqrt(smile.years)
    root, _, is_solved = positive_roots(
        lambda trial: sum_by(leg, weight * quoting.time_value(smile.forward, strike, trial[leg] * root_time), legs),
        sum_by(leg, weight * smile.time_values(strike), legs),
        np.full(legs, _USUAL_VOLATILITY),
    )
    return np.where(is_solved, root, np.nan)


def _zero_cost_floors(
    payoffs: OptionletPayoffs, rates: Floats, smile: Smile, rows: Ints, weight: Floats, leg: Ints
) -> Floats:
    """The one floor strike at which what is left of each collar is worth nothing, by bisection."""
    legs = leg.max() + 1

    def option_values(strike: Floats, side: float) -> Floats:
        values = intrinsic(rates, strike, side)
        values[rows] = smile.values(strike[rows], side)
        return sum_by(leg, weight * values, legs)

    cap = option_values(payoffs.strike, 1.0)
    floor = np.zeros(legs)
    step = _WIDEST_STRIKE
    for _ in range(_HALVINGS):
        step /= 2
        floor += np.where(option_values(floor[leg], -1.0) < cap, step, -step)
    return np.where(cap > 0, floor, np.nan)


def cap_figures(payoffs: OptionletPayoffs, market: Market, weight: Floats, owner: Ints) -> Iterator[Figure]:
    """`weight` is the present value of a rate of one in each period, and `owner` the leg whose figures it counts in."""

    def figure(name: str, values: Floats) -> Iterator[Figure]:
        """For the legs that have a value."""
        known = np.flatnonzero(~np.isnan(values))
        if len(known):
            yield Figure(name, "rate", known, values[known])

    rows = payoffs.options.open_rows(market)
    if not len(rows):
        return
    rates = payoffs.expected_rates(market)
    leg = owner[rows]
    open_weight = weight[rows]
    legs = owner.max() + 1
    smile = payoffs.options.smile(market, rates, rows)
    annuity = sum_by(leg, open_weight, legs)
    floating = sum_by(leg, open_weight * smile.forward, legs)
    yield from figure("at_the_money_strike", floating / np.where(annuity > 0, annuity, np.nan))
    if payoffs.floor is not None:
        floors = _zero_cost_floors(payoffs, rates, smile, rows, weight, owner)
        yield from figure("zero_cost_floor_rate", np.where(annuity > 0, floors, np.nan))
        return

    strike = payoffs.strike[rows]
    plain_weight = np.where(np.isnan(payoffs.payout[rows]), open_weight, 0.0)  # a digital has no implied volatility
    normal = VolatilityConvention("")
    yield from figure("implied_volatility", _flat_volatilities(smile, normal, strike, plain_weight, leg, legs))
    if payoffs.options.model(market) == "black":
        black = _flat_volatilities(smile, smile.quoting, strike, plain_weight, leg, legs)
        yield from figure("implied_black_volatility", black)
