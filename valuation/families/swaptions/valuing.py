"""What rights are worth to their holders: by a closed form, or by a model of the whole curve.

A European is an option on the forward swap rate, under the annuity measure:

    value = annuity * E[max(side * (swap rate - strike), 0)]

The expectation is Bachelier's, Black's (1976) or SABR's, on the swaption smile. A Bermudan, and any right under
Hull-White, is written as an option on zero-coupon bonds and handed to the model's grid, tree or simulation.

Cash settlement at the par yield replaces the annuity with one that is discounted at the swap rate itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from products.core.arrays import Floats, dated_key, expand, is_first, sum_by
from products.families.swaptions.legs import RightLeg
from products.families.swaptions.opportunities import ExerciseOpportunities
from products.legs.block import LegBlock
from valuation.families.swaptions.fees import ExerciseFees, exercise_fees, net_of_fees
from valuation.families.swaptions.underlying import NextSwaps, UnderlyingCoupons, fixed_coupons, next_swaps
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.market.settings import ModelSetting
from valuation.models.bermudan import bermudan_values
from valuation.models.exercise_rights import ExerciseRights
from valuation.numerics.dual import value_of, with_slope
from valuation.volatility.swaptions import swaption_values

_DAYS_IN_MONTH = 365.25 / 12
_STRIKE_STEP = 1e-6


@dataclass(frozen=True)
class ValuedRights:
    """A block's rights, to their holders. `values` and `standard_errors` have a row for each of `swaps`."""

    opportunities: ExerciseOpportunities
    coupons: UnderlyingCoupons
    swaps: NextSwaps
    values: Floats
    find_probabilities: Callable[[], Floats]
    model: str
    standard_errors: Floats | None
    settled_share: Floats  # of the swap's value that exercise pays, which is all of it except at the par yield
    fees: ExerciseFees | None
    net: NextSwaps  # with the fees worked in, before the settled share

    @cached_property
    def probabilities(self) -> Floats:
        """Of exercise on each opportunity. They are found only when asked for, which a close never does."""
        return self.find_probabilities()


def par_yield_weights(coupons: UnderlyingCoupons, yields: Floats) -> tuple[UnderlyingCoupons, Floats, Floats]:
    """Europeans' fixed coupons, each with its discount factor at its swap's own rate, and that factor's duration."""
    fixed = fixed_coupons(coupons)
    swap = fixed.first_opportunity
    _, position = expand(np.bincount(swap))
    growth = 1 + yields[swap] * fixed.fraction

    def running(values: Floats) -> Floats:
        table = np.zeros((len(yields), position.max() + 1))
        table[swap, position] = values
        sums: Floats = np.cumsum(table, axis=1)[swap, position]
        return sums

    return fixed, np.exp(-running(np.log(growth))), running(fixed.fraction / growth)


def par_yield_annuity(coupons: UnderlyingCoupons, yields: Floats) -> Floats:
    """The cash annuity at each swap's start: the sum of its fixed coupons at a rate of one, discounted at its yield."""
    fixed, factors, durations = par_yield_weights(coupons, value_of(yields))
    swap = fixed.first_opportunity
    weight = np.abs(fixed.notional) * fixed.fraction * factors
    annuity: Floats = with_slope(
        yields, sum_by(swap, weight, len(yields)), -sum_by(swap, weight * durations, len(yields))
    )
    return annuity


def settled_shares(
    market: Market,
    block: LegBlock[RightLeg],
    opportunities: ExerciseOpportunities,
    coupons: UnderlyingCoupons,
    swaps: NextSwaps,
) -> Floats:
    """The share of each swap's value that exercise pays: at the par yield, the cash annuity over the true one."""
    if block.style.cash_method != "par_yield":
        return np.ones(len(swaps.opportunity))
    discount = present_value_factors(
        market, block.style.currency, opportunities.start, block.currency, block.collateral
    )
    shares: Floats = par_yield_annuity(coupons, swaps.forward) * discount / swaps.annuity
    return shares


def exercise_gains(
    market: Market, block: LegBlock[RightLeg], opportunities: ExerciseOpportunities, coupons: UnderlyingCoupons
) -> Floats:
    """What each right's next opportunity would gain its holder at today's forward rates, less any fee."""
    swaps = next_swaps(opportunities, coupons)
    fees = exercise_fees(market, block, opportunities)
    gains: Floats = swaps.gain * settled_shares(market, block, opportunities, coupons, swaps)
    return gains if fees is None else gains - fees.value[swaps.opportunity]


def as_bonds(
    day: int, opportunities: ExerciseOpportunities, coupons: UnderlyingCoupons, fees: ExerciseFees | None
) -> ExerciseRights:
    """The rights as options on zero-coupon bonds, each of which belongs to the last opportunity that delivers it.

    A floating coupon is its notional received at the start, and paid back with the coupon's payment.
    """
    index_interest = coupons.amount - coupons.notional * coupons.fraction * coupons.spread
    is_to_fix = coupons.is_floating & (coupons.fixed_on > day)
    at_start = np.where(is_to_fix, (index_interest + coupons.notional * coupons.gearing) * coupons.discount, 0.0)
    rows = np.flatnonzero(is_to_fix)
    coupon = np.concatenate([np.arange(len(is_to_fix)), rows])
    value = np.concatenate([coupons.value - at_start, at_start[rows]])
    # A payment lag delays the start's bond too, to first order.
    maturity = np.concatenate([coupons.pay, (coupons.start + coupons.pay - coupons.end)[rows]])
    opportunity = coupons.last_opportunity[coupon]
    first = coupons.first_opportunity[coupon]

    # A swap of fixed length stops short of later opportunities' last coupons, so its own holds their opposites.
    is_next = is_first(opportunities.right)
    beyond = np.flatnonzero(~is_next[first])
    if len(beyond):
        opportunity = np.concatenate([opportunity, first[beyond] - 1])
        maturity = np.concatenate([maturity, maturity[beyond]])
        value = np.concatenate([value, -value[beyond]])
    if fees is not None:
        # Only one fee is ever paid, so each opportunity takes back the next one's.
        later = np.flatnonzero(~is_next)
        opportunity = np.concatenate([opportunity, np.arange(len(opportunities)), later - 1])
        maturity = np.concatenate([maturity, fees.pay, fees.pay[later]])
        value = np.concatenate([value, -fees.value, fees.value[later]])
    _, kept, bond = np.unique(dated_key(opportunity, maturity), return_index=True, return_inverse=True)
    right = np.cumsum(is_next) - 1
    bond_values = sum_by(bond, value, len(kept))
    return ExerciseRights(int(is_next.sum()), right, opportunities.day, opportunity[kept], maturity[kept], bond_values)


def _closed_form(
    market: Market, style: RightLeg, model: str, opportunities: ExerciseOpportunities, swaps: NextSwaps
) -> tuple[Floats, Callable[[], Floats]]:
    """The value, and the probability of exercise, which is the value's slope in the strike."""

    def per_annuity(strike_move: float) -> Floats:
        # Volatilities are for a swap with no spread, so the spread goes to the strike.
        return swaption_values(
            market,
            style.index,
            model,
            forward=swaps.forward - swaps.spread,
            strike=swaps.strike - swaps.spread + strike_move,
            side=swaps.side,
            expiry=opportunities.day,
            tenor_years=np.maximum(np.round((swaps.end - opportunities.start) / _DAYS_IN_MONTH), 1) / 12,
        )

    def probabilities() -> Floats:
        slope = (value_of(per_annuity(-_STRIKE_STEP)) - value_of(per_annuity(_STRIKE_STEP))) / (2 * _STRIKE_STEP)
        clipped: Floats = np.clip(slope * swaps.side, 0, 1)
        return clipped

    return per_annuity(0.0) * swaps.annuity, probabilities


def value_rights(
    market: Market,
    block: LegBlock[RightLeg],
    setting: ModelSetting,
    opportunities: ExerciseOpportunities,
    coupons: UnderlyingCoupons,
) -> ValuedRights:
    """Values the open opportunities, by the closed form if the style and the model allow one."""
    style = block.style
    swaps = next_swaps(opportunities, coupons)
    settled = settled_shares(market, block, opportunities, coupons, swaps)
    fees = exercise_fees(market, block, opportunities)
    # The settled share scales the whole value, and must not scale the fee.
    grossed_up = fees._replace(value=fees.value / settled) if fees and style.cash_method == "par_yield" else fees
    net = net_of_fees(swaps, coupons, grossed_up)
    if style.exercise_style == "european" and setting.model != "hull_white":
        values, find_probabilities = _closed_form(market, style, setting.model, opportunities, net)
        model = setting.model
        errors = None
    else:
        bonds = as_bonds(market.day, opportunities, coupons, grossed_up)
        bermudans = bermudan_values(market, style.index, setting, bonds)
        values = bermudans.values
        find_probabilities = bermudans.find_probabilities
        model = bermudans.description
        errors = bermudans.standard_errors
    return ValuedRights(
        opportunities=opportunities,
        coupons=coupons,
        swaps=swaps,
        values=values * settled,
        find_probabilities=find_probabilities,
        model=model,
        standard_errors=errors,
        settled_share=settled,
        fees=fees,
        net=net,
    )
