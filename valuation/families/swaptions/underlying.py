"""The coupons that the open chances of a block of rights would bring, as one market values them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, dated_key, is_first, select, sum_by
from products.families.rates.floating_legs import FloatingLeg
from products.families.swaptions.chances import ExerciseOpportunities, UnderlyingLegs
from products.families.swaptions.legs import RightLeg
from products.legs.block import LegBlock
from products.reference.catalogue import Reference
from valuation.families.rates.interest import InterestPricer
from valuation.market.fx import present_value_factors
from valuation.market.market import Market


@dataclass(frozen=True)
class Brought:
    """One row a coupon. A coupon that is cancelled counts as bringing its opposite."""

    right: Ints
    first_chance: Ints  # it is brought by this one, by `last_chance`, and by those between
    last_chance: Ints
    start: Days
    end: Days
    pay: Days
    fixed_on: Days
    is_floating: Bools
    notional: Floats  # positive if the holder would receive the coupon
    fraction: Floats
    spread: Floats
    gearing: Floats  # 0 for a fixed rate
    amount: Floats  # to the holder
    discount: Floats

    @cached_property
    def value(self) -> Floats:
        value: Floats = self.amount * self.discount
        return value


@dataclass(frozen=True)
class Swaps:
    """One row for each right that has a chance: the swap that its next chance would bring."""

    chance: Ints
    side: Floats  # +1 if the holder would pay the fixed rate
    annuity: Floats
    strike: Floats
    forward: Floats  # the fixed rate at which the swap is worth nothing
    spread: Floats  # the part of `forward` that is owed to the floating leg's spread
    end: Days

    @property
    def gain(self) -> Floats:
        gain: Floats = self.annuity * (self.forward - self.strike) * self.side
        return gain


class Underlying:
    def __init__(
        self, rights: LegBlock[RightLeg], legs: Sequence[UnderlyingLegs], reference: Reference, after: int
    ) -> None:
        self._rights = rights
        self._to_holder = rights.sign if rights.style.right == "enter" else -rights.sign
        self.pricers = [(InterestPricer(block, reference, after), right) for block, right in legs]

    def brought(self, market: Market, chances: ExerciseOpportunities) -> Brought:
        parts = list(self._parts(market, chances))
        return Brought(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Brought)))

    def _parts(self, market: Market, chances: ExerciseOpportunities) -> Iterator[Brought]:
        opens, closes = dated_key(chances.right, chances.first), dated_key(chances.right, chances.until)
        for pricer, right_of_leg in self.pricers:
            block, style, (flows,) = pricer.block, pricer.style, pricer.flows(market)
            assert flows.start is not None and flows.end is not None
            assert flows.notional is not None and flows.fraction is not None
            keys = dated_key(right_of_leg[flows.leg], flows.start)
            first, last = np.searchsorted(closes, keys, side="right"), np.searchsorted(opens, keys, side="right") - 1
            rows = np.flatnonzero(first <= last)
            leg, start, pay = flows.leg[rows], flows.start[rows], flows.pay[rows]
            right, is_floating = right_of_leg[leg], isinstance(style, FloatingLeg)
            yield Brought(
                right=right,
                first_chance=first[rows],
                last_chance=last[rows],
                start=start,
                end=flows.end[rows],
                pay=pay,
                fixed_on=flows.fixed_on[rows],
                is_floating=np.full(len(rows), is_floating),
                notional=flows.notional[rows] * block.sign[leg] * self._to_holder[right],
                fraction=flows.fraction[rows],
                spread=block.stepped("spread", leg, start, 0.0),
                gearing=np.full(len(rows), float(style.gearing) if isinstance(style, FloatingLeg) else 0.0),
                amount=flows.amount[rows] * self._to_holder[right],
                discount=present_value_factors(market, style.currency, pay, block.currency, block.collateral),
            )


def next_swaps(chances: ExerciseOpportunities, brought: Brought) -> Swaps:
    is_next = is_first(chances.right)
    swap, count = (np.cumsum(is_next) - 1)[brought.first_chance], int(is_next.sum())
    counts = is_next[brought.first_chance]

    def total(values: Floats, chosen: Bools) -> Floats:
        return sum_by(swap, np.where(chosen & counts, values, 0.0), count)

    weight = brought.discount * (brought.notional * brought.fraction)
    received = total(weight, ~brought.is_floating)
    side = -np.sign(received)
    end = np.zeros(count, dtype=np.int64)
    np.maximum.at(end, swap[counts], brought.end[counts])
    return Swaps(
        chance=np.flatnonzero(is_next),
        side=side,
        annuity=received * -side,
        strike=total(brought.value, ~brought.is_floating) / received,
        forward=-total(brought.value, brought.is_floating) / received,
        spread=-total(weight * brought.spread, brought.is_floating) / received,
        end=end,
    )


def fixed_coupons(brought: Brought) -> Brought:
    """Their terms alone, in order of chance and date."""
    rows = np.flatnonzero(~brought.is_floating)
    return select(brought, rows[np.argsort(dated_key(brought.first_chance[rows], brought.start[rows]), kind="stable")])
