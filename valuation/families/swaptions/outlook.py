"""What valued rights are expected to pay, and their figures."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from products.core.arrays import Days, Floats, Ints, dated_key, is_first, sum_by
from products.core.dates.days import NEVER
from products.families.swaptions.legs import RightLeg
from products.legs.block import LegBlock
from valuation.families.swaptions.fees import Fees
from valuation.families.swaptions.valuing import Valued
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.numerics.option_formulas import bachelier, years_between
from valuation.pricing.pricer import Figure, Flows

_HIGHEST_VOLATILITY, _HALVINGS = 1.0, 50
_LEAST_TIME_VALUE = 1e-12  # for a unit of annuity; less says nothing about the volatility

_Part = tuple[Ints, Days, Callable[[], Floats]]  # of some flows: the right, the day, and the amount to the holder


def _spread_over(valued: Valued, swap: Floats, weights: Floats, total: Floats) -> Floats:
    sums = sum_by(swap, weights, len(valued.values))
    shares: Floats = weights * (total / np.where(sums > 0, sums, np.inf))[swap]
    return shares


class _DeferredFlows(Flows):
    """Their amounts are worked out when first read, which a close never does."""

    def __init__(self, *, amount: Floats | Callable[[], Floats], **columns: Any) -> None:
        vars(self).update(columns)
        self._amount = amount

    @cached_property
    def amount(self) -> Floats:
        return self._amount() if callable(self._amount) else self._amount


def _swap_of_chance(valued: Valued) -> Ints:
    return np.cumsum(is_first(valued.chances.right)) - 1


def _before_fees(valued: Valued) -> Floats:
    if valued.fees is None:
        return valued.values
    paid = np.nan_to_num(valued.probabilities) * valued.fees.value
    return valued.values + sum_by(_swap_of_chance(valued), paid, len(valued.values))


def _expected_settlements(valued: Valued, discount: Floats) -> Floats:
    return _spread_over(valued, _swap_of_chance(valued), valued.probabilities, _before_fees(valued)) / discount


def _expected_coupons(valued: Valued) -> Floats:
    brought = valued.brought
    swap = _swap_of_chance(valued)[brought.last_chance]
    reached = np.concatenate([[0.0], np.cumsum(np.nan_to_num(valued.probabilities))])
    likelihood = reached[brought.last_chance + 1] - reached[brought.first_chance]
    # Exercise picks the outcomes in which rates have moved the holder's way. The floating coupons take that gain.
    rest = _before_fees(valued) - sum_by(swap, likelihood * brought.value, len(valued.values))
    exposure = likelihood * brought.is_floating * np.abs(brought.notional) * brought.fraction * brought.discount
    amounts: Floats = likelihood * brought.amount + _spread_over(valued, swap, exposure, rest) / brought.discount
    return amounts


def _expected_fees(valued: Valued, fees: Fees) -> Floats:
    amounts: Floats = -valued.probabilities * fees.amount
    return amounts


def expected_flows(market: Market, block: LegBlock[RightLeg], valued: Valued) -> list[Flows]:
    """They discount to the rights' values. None is ever due: by its day the right has been exercised or has lapsed."""
    chances, parts = valued.chances, dict[str, list[_Part]]()
    if block.style.settlement == "cash":
        discount = present_value_factors(market, block.style.currency, chances.start, block.currency, block.collateral)
        parts["fee"] = [(chances.right, chances.start, partial(_expected_settlements, valued, discount))]
    else:
        parts["interest"] = [(valued.brought.right, valued.brought.pay, partial(_expected_coupons, valued))]
    if fees := valued.fees:
        # Day 0 is long past, which leaves out the chances that have no fee.
        pay = np.where(fees.amount > 0, fees.pay, 0)
        parts.setdefault("fee", []).append((chances.right, pay, partial(_expected_fees, valued, fees)))
    return [_summed_by_day(market.day, block, kind, found) for kind, found in parts.items()]


def _summed_by_day(today: int, block: LegBlock[RightLeg], kind: str, parts: list[_Part]) -> Flows:
    rights, days, amounts = zip(*parts, strict=True)
    right, pay = np.concatenate(rights), np.concatenate(days)
    rows = np.flatnonzero(pay > today)
    _, kept, flow = np.unique(dated_key(right[rows], pay[rows]), return_index=True, return_inverse=True)
    right, pay = right[rows[kept]], pay[rows[kept]]

    def received() -> Floats:
        to_holder = np.concatenate([find() for find in amounts])[rows]
        signed: Floats = sum_by(flow, to_holder, len(kept)) * block.sign[right]
        return signed

    never = np.full(len(pay), NEVER)
    return _DeferredFlows(kind=kind, currency=block.style.currency, leg=right, pay=pay, amount=received, fixed_on=never)


def _implied_volatilities(day: int, valued: Valued, values: Floats) -> Floats:
    swaps, root_time = valued.net, np.sqrt(years_between(day, valued.chances.day))
    low, high = np.zeros(len(values)), np.full(len(values), _HIGHEST_VOLATILITY)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_above = bachelier(swaps.forward, swaps.strike, middle * root_time, swaps.side) * swaps.annuity > values
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return np.where(values - np.maximum(swaps.gain, 0) > _LEAST_TIME_VALUE * swaps.annuity, low, np.nan)


def right_figures(market: Market, block: LegBlock[RightLeg], valued: Valued) -> Iterator[Figure]:
    """Values are signed from our side, and the swap is the one that the next chance would bring."""
    swaps, chances = valued.swaps, valued.chances
    right = chances.right[swaps.chance]
    sign, settled = block.sign[right], valued.settled_share
    yield Figure("forward_rate", "rate", right, swaps.forward)
    yield Figure("annuity", "value", right, swaps.annuity * settled)
    if block.style.exercise_style == "european":
        yield Figure(
            "normal_volatility", "rate", right, _implied_volatilities(market.day, valued, valued.values / settled)
        )
    yield Figure("intrinsic_value", "value", right, np.maximum(valued.net.gain, 0) * settled * sign)
    yield Figure("option_value", "value", right, valued.values * sign)
    yield Figure("exercise_probability", "number", chances.right, valued.probabilities, chances.day)
