"""The flows that rights are expected to pay, weighted by the probability of exercise, for cash forecasts."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, dated_key, is_first, sum_by
from products.core.dates.days import NEVER
from products.families.swaptions.legs import RightLeg
from products.legs.block import LegBlock
from valuation.families.swaptions.fees import ExerciseFees
from valuation.families.swaptions.valuing import ValuedRights
from valuation.market.fx import present_value_factors
from valuation.market.market import Market
from valuation.pricing.pricer import Flows


class _FlowPart(NamedTuple):
    """Some flows of one kind."""

    right: Ints
    pay: Days
    amounts: Callable[[], Floats]  # to the holder


def _spread_over(valued: ValuedRights, swap: Ints, weights: Floats, total: Floats) -> Floats:
    """Shares out each swap's total among its rows, by their weights."""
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


def _swap_of_opportunity(valued: ValuedRights) -> Ints:
    return np.cumsum(is_first(valued.opportunities.right)) - 1


def _before_fees(valued: ValuedRights) -> Floats:
    """The rights' values, with the expected exercise fees added back."""
    if valued.fees is None:
        return valued.values
    paid = np.nan_to_num(valued.probabilities) * valued.fees.value
    return valued.values + sum_by(_swap_of_opportunity(valued), paid, len(valued.values))


def _expected_settlements(valued: ValuedRights, discount: Floats) -> Floats:
    return _spread_over(valued, _swap_of_opportunity(valued), valued.probabilities, _before_fees(valued)) / discount


def _expected_coupons(valued: ValuedRights) -> Floats:
    """Each coupon times its probability of delivery, with the rest of the right's value on the floating ones."""
    coupons = valued.coupons
    swap = _swap_of_opportunity(valued)[coupons.last_opportunity]
    reached = np.concatenate([[0.0], np.cumsum(np.nan_to_num(valued.probabilities))])
    likelihood = reached[coupons.last_opportunity + 1] - reached[coupons.first_opportunity]
    # Exercise picks the outcomes in which rates have moved the holder's way. The floating coupons take that gain.
    rest = _before_fees(valued) - sum_by(swap, likelihood * coupons.value, len(valued.values))
    exposure = likelihood * coupons.is_floating * np.abs(coupons.notional) * coupons.fraction * coupons.discount
    amounts: Floats = likelihood * coupons.amount + _spread_over(valued, swap, exposure, rest) / coupons.discount
    return amounts


def _expected_fees(valued: ValuedRights, fees: ExerciseFees) -> Floats:
    amounts: Floats = -valued.probabilities * fees.amount
    return amounts


def expected_flows(market: Market, block: LegBlock[RightLeg], valued: ValuedRights) -> list[Flows]:
    """They discount to the rights' values. None is ever due: by its day the right has been exercised or has lapsed."""
    opportunities = valued.opportunities
    parts: dict[str, list[_FlowPart]] = {}
    if block.style.settlement == "cash":
        days = opportunities.start
        discount = present_value_factors(market, block.style.currency, days, block.currency, block.collateral)
        parts["fee"] = [_FlowPart(opportunities.right, days, partial(_expected_settlements, valued, discount))]
    else:
        parts["interest"] = [_FlowPart(valued.coupons.right, valued.coupons.pay, partial(_expected_coupons, valued))]
    if fees := valued.fees:
        # Day 0 is long past, which leaves out the opportunities that have no fee.
        pay = np.where(fees.amount > 0, fees.pay, 0)
        parts.setdefault("fee", []).append(_FlowPart(opportunities.right, pay, partial(_expected_fees, valued, fees)))
    return [_summed_by_day(market.day, block, kind, of_kind) for kind, of_kind in parts.items()]


def _summed_by_day(today: int, block: LegBlock[RightLeg], kind: str, parts: list[_FlowPart]) -> Flows:
    rights, days, amounts = zip(*parts, strict=True)
    right = np.concatenate(rights)
    pay = np.concatenate(days)
    rows = np.flatnonzero(pay > today)
    _, kept, flow = np.unique(dated_key(right[rows], pay[rows]), return_index=True, return_inverse=True)
    right = right[rows[kept]]
    pay = pay[rows[kept]]

    def received() -> Floats:
        to_holder = np.concatenate([find() for find in amounts])[rows]
        signed: Floats = sum_by(flow, to_holder, len(kept)) * block.sign[right]
        return signed

    never = np.full(len(pay), NEVER)
    return _DeferredFlows(kind=kind, currency=block.style.currency, leg=right, pay=pay, amount=received, fixed_on=never)
