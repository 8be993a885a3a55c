"""European rights under Hull-White, in closed form (Jamshidian, 1989). The values carry derivatives.

Each bond is lognormal in the one state, so an option on a sum of bonds is a sum of options on bonds, all struck at
the state z where exercise breaks even. If exercise pays above z:

    value = sum over bonds of present value * N(exposure - z)

A bond's exposure is the deviation of its log price. A right may have several such boundaries.
"""

from typing import Any

import numpy as np

from products.core.arrays import Floats, Ints, expand, sum_by
from valuation.models.exercise_rights import ExerciseRights
from valuation.models.hull_white.model import HullWhite
from valuation.numerics.dual import value_of
from valuation.numerics.option_formulas import normal_cdf

_SEARCHED = np.linspace(-10, 10, 9)  # deviations of the state, between which exercise boundaries are sought
_NEWTON_STEPS = 30


def european_rights(model: HullWhite, rights: ExerciseRights) -> tuple[Floats, Floats]:
    """The values and probabilities of exercise of rights with one date each.

    A small move of an exercise boundary changes no value, so the boundaries need no derivatives.
    """
    holder = rights.holder
    amounts = rights.present_value
    exposure = model.loading_between(rights.maturity, rights.last_days()[holder]) * model.deviation(rights.day)[holder]
    plain_amounts = value_of(amounts)
    plain_exposure = value_of(exposure)
    gains = np.column_stack(
        [sum_by(holder, _bonds_at(state, plain_amounts, plain_exposure), rights.count) for state in _SEARCHED]
    )
    is_taken = gains > 0
    right, cell = np.nonzero(is_taken[:, 1:] != is_taken[:, :-1])
    bonds = np.bincount(holder, minlength=rights.count)
    crossing, position = expand(bonds[right])
    bond = (np.cumsum(bonds) - bonds)[right][crossing] + position
    boundary = _roots(crossing, plain_amounts[bond], plain_exposure[bond], _SEARCHED[cell], _SEARCHED[cell + 1])

    # Each boundary adds or removes the tail beyond it, so a value far out of the money keeps its digits.
    outward = np.where(_SEARCHED[cell] < 0, -1.0, 1.0)
    is_taken_at_centre = is_taken[:, len(_SEARCHED) // 2]
    sign = np.where(is_taken[right, cell + 1], outward, -outward)
    tails = amounts[bond] * normal_cdf((exposure[bond] - boundary[crossing]) * outward[crossing]) * sign[crossing]
    values = sum_by(holder, amounts, rights.count) * is_taken_at_centre + sum_by(holder[bond], tails, rights.count)
    probabilities = is_taken_at_centre + sum_by(right, sign * normal_cdf(-outward * boundary), rights.count)
    unknown = gains[:, 0] * 0  # NaN where data is missing
    return values + unknown, probabilities + unknown


def _bonds_at(state: Any, amounts: Floats, exposure: Floats) -> Floats:
    values: Floats = amounts * np.exp(exposure * (state - exposure / 2))
    return values


def _roots(owner: Ints, amounts: Floats, exposure: Floats, low: Floats, high: Floats) -> Floats:
    """The states at which exercise breaks even, by Newton's method, which falls back on halving the bracket."""
    count = len(low)
    state = (low + high) / 2
    is_taken_low = sum_by(owner, _bonds_at(low[owner], amounts, exposure), count) > 0
    for _ in range(_NEWTON_STEPS):
        bonds = _bonds_at(state[owner], amounts, exposure)
        gain = sum_by(owner, bonds, count)
        slope = sum_by(owner, bonds * exposure, count)
        is_below = (gain > 0) == is_taken_low
        low = np.where(is_below, state, low)
        high = np.where(is_below, high, state)
        guess = state - gain / np.where(slope == 0, np.nan, slope)
        is_bracketed = (guess >= low - 1e-9) & (guess <= high + 1e-9)
        before = state
        state = np.where(is_bracketed, guess, (low + high) / 2)
        if (np.abs(state - before) < 1e-7).all():
            break
    return state
