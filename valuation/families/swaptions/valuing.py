"""What rights are worth to their holders: by a closed form, or by a model of the whole curve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from products.core.arrays import Floats, dated_key, expand, is_first, sum_by
from products.families.swaptions.chances import ExerciseOpportunities
from products.families.swaptions.legs import RightLeg
from products.legs.block import LegBlock
from valuation.families.swaptions.fees import Fees, exercise_fees, net_of_fees
from valuation.families.swaptions.underlying import Brought, Swaps, fixed_coupons, next_swaps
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
class Valued:
    """`values` and `standard_errors` have a row for each of `swaps`."""

    chances: ExerciseOpportunities
    brought: Brought
    swaps: Swaps
    values: Floats
    find_probabilities: Callable[[], Floats]
    model: str
    standard_errors: Floats | None
    settled_share: Floats  # of the swap's value that exercise pays, which is all of it except at the par yield
    fees: Fees | None
    net: Swaps  # with the fees worked in, before the settled share

    @cached_property
    def probabilities(self) -> Floats:
        """Of exercise on each chance."""
        return self.find_probabilities()


def par_yield_weights(brought: Brought, yields: Floats) -> tuple[Brought, Floats, Floats]:
    """Europeans' fixed coupons, each with its discount factor at its swap's own rate, and that factor's duration."""
    fixed = fixed_coupons(brought)
    swap = fixed.first_chance
    _, position = expand(np.bincount(swap))
    growth = 1 + yields[swap] * fixed.fraction

    def running(values: Floats) -> Floats:
        table = np.zeros((len(yields), position.max() + 1))
        table[swap, position] = values
        sums: Floats = np.cumsum(table, axis=1)[swap, position]
        return sums

    return fixed, np.exp(-running(np.log(growth))), running(fixed.fraction / growth)


def par_yield_annuity(brought: Brought, yields: Floats) -> Floats:
    """At each swap's start."""
    fixed, factors, durations = par_yield_weights(brought, value_of(yields))
    swap, weight = fixed.first_chance, np.abs(fixed.notional) * fixed.fraction * factors
    annuity: Floats = with_slope(
        yields, sum_by(swap, weight, len(yields)), -sum_by(swap, weight * durations, len(yields))
    )
    return annuity


def settled_shares(
    market: Market, block: LegBlock[RightLeg], chances: ExerciseOpportunities, brought: Brought, swaps: Swaps
) -> Floats:
    if block.style.cash_method != "par_yield":
        return np.ones(len(swaps.chance))
    discount = present_value_factors(market, block.style.currency, chances.start, block.currency, block.collateral)
    shares: Floats = par_yield_annuity(brought, swaps.forward) * discount / swaps.annuity
    return shares


def exercise_gains(
    market: Market, block: LegBlock[RightLeg], chances: ExerciseOpportunities, brought: Brought
) -> Floats:
    """What each right's next chance would bring its holder at today's forward rates, less any fee."""
    swaps, fees = next_swaps(chances, brought), exercise_fees(market, block, chances)
    gains: Floats = swaps.gain * settled_shares(market, block, chances, brought, swaps)
    return gains if fees is None else gains - fees.value[swaps.chance]


def as_bonds(day: int, chances: ExerciseOpportunities, brought: Brought, fees: Fees | None) -> ExerciseRights:
    """A floating coupon is its notional received at the start, and paid back with the coupon's payment."""
    index_interest = brought.amount - brought.notional * brought.fraction * brought.spread
    floats = brought.is_floating & (brought.fixed_on > day)
    at_start = np.where(floats, (index_interest + brought.notional * brought.gearing) * brought.discount, 0.0)
    rows = np.flatnonzero(floats)
    coupon = np.concatenate([np.arange(len(floats)), rows])
    value = np.concatenate([brought.value - at_start, at_start[rows]])
    # A payment lag delays the start's bond too, to first order.
    maturity = np.concatenate([brought.pay, (brought.start + brought.pay - brought.end)[rows]])
    chance, first = brought.last_chance[coupon], brought.first_chance[coupon]

    # A swap of fixed length stops short of the later chances' last coupons, so its chance holds their opposites.
    is_next = is_first(chances.right)
    if len(beyond := np.flatnonzero(~is_next[first])):
        chance, maturity = np.concatenate([chance, first[beyond] - 1]), np.concatenate([maturity, maturity[beyond]])
        value = np.concatenate([value, -value[beyond]])
    if fees is not None:
        # Only one fee is ever paid, so each chance takes back the next one's.
        later = np.flatnonzero(~is_next)
        chance = np.concatenate([chance, np.arange(len(chances)), later - 1])
        maturity = np.concatenate([maturity, fees.pay, fees.pay[later]])
        value = np.concatenate([value, -fees.value, fees.value[later]])
    _, kept, bond = np.unique(dated_key(chance, maturity), return_index=True, return_inverse=True)
    right = np.cumsum(is_next) - 1
    return ExerciseRights(
        int(is_next.sum()), right, chances.day, chance[kept], maturity[kept], sum_by(bond, value, len(kept))
    )


def _closed_form(
    market: Market, style: RightLeg, model: str, chances: ExerciseOpportunities, swaps: Swaps
) -> tuple[Floats, Callable[[], Floats]]:
    """The value, and the chance of exercise, which is the value's slope in the strike."""

    def per_annuity(strike_move: float) -> Floats:
        # Volatilities are for a swap with no spread, so the spread goes to the strike.
        return swaption_values(
            market,
            style.index,
            model,
            forward=swaps.forward - swaps.spread,
            strike=swaps.strike - swaps.spread + strike_move,
            side=swaps.side,
            expiry=chances.day,
            tenor_years=np.maximum(np.round((swaps.end - chances.start) / _DAYS_IN_MONTH), 1) / 12,
        )

    def probabilities() -> Floats:
        slope = (value_of(per_annuity(-_STRIKE_STEP)) - value_of(per_annuity(_STRIKE_STEP))) / (2 * _STRIKE_STEP)
        clipped: Floats = np.clip(slope * swaps.side, 0, 1)
        return clipped

    return per_annuity(0.0) * swaps.annuity, probabilities


def value_rights(
    market: Market, block: LegBlock[RightLeg], setting: ModelSetting, chances: ExerciseOpportunities, brought: Brought
) -> Valued:
    style, swaps, errors = block.style, next_swaps(chances, brought), None
    settled, fees = settled_shares(market, block, chances, brought, swaps), exercise_fees(market, block, chances)
    # The settled share scales the whole value, and must not scale the fee.
    grossed = fees._replace(value=fees.value / settled) if fees and style.cash_method == "par_yield" else fees
    net = net_of_fees(swaps, brought, grossed)
    if style.exercise_style == "european" and setting.model != "hull_white":
        values, probabilities = _closed_form(market, style, setting.model, chances, net)
        model = setting.model
    else:
        found = bermudan_values(market, style.index, setting, as_bonds(market.day, chances, brought, grossed))
        values, probabilities = found.values, found.find_probabilities
        model, errors = found.description, found.standard_errors
    return Valued(chances, brought, swaps, values * settled, probabilities, model, errors, settled, fees, net)
