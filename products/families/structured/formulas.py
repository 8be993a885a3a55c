"""Each coupon from its period's fixing and one number that stands for the past.

The same formulas replay history, with a column for each leg, and run a simulation, with a column for each path.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Bools, Floats
from products.families.structured.legs import StructuredLeg


@dataclass(frozen=True)
class CouponTerms:
    """What a formula needs to know of each period: one row each. Rates are decimals."""

    rate: Floats
    opening_rate: Floats  # NaN after the opening periods
    floor: Floats
    cap: Floats
    level: Floats  # the formula's own: the target in minor units, largest step, barrier, strike margin or choices
    unit: Floats  # the minor units that a rate of one pays on the notional as booked
    notional: Floats  # as booked
    fraction: Floats
    is_last: Bools


class Arithmetic(NamedTuple):
    """How steps and rounding are worked. History is exact; a simulation spreads each step over a narrow band."""

    reached: Callable[[Floats], Floats]  # one where the argument is not below zero, and zero where it is
    minor_units: Callable[[CouponTerms, Floats], Floats]  # of a coupon at each rate


class FormulaCoupon(NamedTuple):
    """What a period pays, as rate x share, and what it hands on to the next."""

    rate: Floats
    share: Any  # the part of the rate that is paid
    state: Floats  # once the period has fixed


class CouponFormula:
    """The base of the formulas, and by itself a range accrual. With L the fixing, here and below:

    coupon = (rate + gearing x L) x the share of days in the range
    """

    def __init__(self, style: StructuredLeg) -> None:
        self._style = style
        self._gearing = float(style.gearing)

    def first_state(self, terms: CouponTerms) -> Floats:
        """Given each leg's first period."""
        return np.zeros(len(terms.rate))

    def coupon(self, terms: CouponTerms, fixing: Floats, share: Any, state: Floats, using: Arithmetic) -> FormulaCoupon:
        """`share` is that of the days in range, or whether a caplet is chosen."""
        return FormulaCoupon(self._bounded(terms, self._linear(terms, fixing)), share, state)

    def runs_on(self, terms: CouponTerms, state: Floats, using: Arithmetic) -> Floats:
        """One if the periods after that state exist."""
        return np.ones(len(state))

    def _linear(self, terms: CouponTerms, fixing: Floats) -> Floats:
        rate: Floats = terms.rate + self._gearing * fixing
        return rate

    def _bounded(self, terms: CouponTerms, rate: Floats) -> Floats:
        """Within the floor and the cap; or the opening rate, in the opening periods."""
        return np.where(np.isnan(terms.opening_rate), np.clip(rate, terms.floor, terms.cap), terms.opening_rate)


class Tarn(CouponFormula):
    """A target redemption note: coupon = rate + gearing x L, within its bounds, and cut to what is left of the target.

    The state is the minor units of all coupons so far, with the last one not cut to the target.
    """

    def coupon(self, terms: CouponTerms, fixing: Floats, share: Any, state: Floats, using: Arithmetic) -> FormulaCoupon:
        rate = self._bounded(terms, self._linear(terms, fixing))
        due = using.minor_units(terms, rate)
        left = np.maximum(terms.level - state, 0)
        due = np.where(terms.is_last & self._style.top_up, np.maximum(due, left), due)
        return FormulaCoupon(np.where(due >= left, left / terms.unit, rate), share, state + due)

    def runs_on(self, terms: CouponTerms, state: Floats, using: Arithmetic) -> Floats:
        runs: Floats = 1 - using.reached(state - terms.level)
        return runs


class Snowball(CouponFormula):
    """coupon = last coupon + rate + gearing x L, within its bounds. The state is the last coupon."""

    def coupon(self, terms: CouponTerms, fixing: Floats, share: Any, state: Floats, using: Arithmetic) -> FormulaCoupon:
        rate = self._bounded(terms, state + self._linear(terms, fixing))
        return FormulaCoupon(rate, share, rate)


class StickyFloater(CouponFormula):
    """coupon = min(rate + gearing x L, last coupon + largest step), within its bounds.

    The state is the last coupon. The first has nothing to hold it down.
    """

    def first_state(self, terms: CouponTerms) -> Floats:
        return np.full(len(terms.rate), np.inf)

    def coupon(self, terms: CouponTerms, fixing: Floats, share: Any, state: Floats, using: Arithmetic) -> FormulaCoupon:
        rate = self._bounded(terms, np.minimum(self._linear(terms, fixing), state + terms.level))
        return FormulaCoupon(rate, share, rate)


class BarrierCap(CouponFormula):
    """caplet = max(L - strike, 0), if it is knocked in or not knocked out.

    The state is whether the barrier was touched: by the last fixing, or for the scope `remaining` by any.
    """

    def __init__(self, style: StructuredLeg) -> None:
        super().__init__(style)
        way, _, effect = str(style.barrier_type).split("_")
        self.side = 1.0 if way == "up" else -1.0
        self.knocks_in = effect == "in"

    def coupon(self, terms: CouponTerms, fixing: Floats, share: Any, state: Floats, using: Arithmetic) -> FormulaCoupon:
        touched = using.reached(self.side * (fixing - terms.level))
        if self._style.barrier_scope == "remaining":
            touched = 1 - (1 - state) * (1 - touched)
        knocked = state if self._style.barrier_scope == "next" else touched
        return FormulaCoupon(np.maximum(fixing - terms.rate, 0), knocked if self.knocks_in else 1 - knocked, touched)

    def runs_on(self, terms: CouponTerms, state: Floats, using: Arithmetic) -> Floats:
        return 1 - state if self._style.barrier_scope == "remaining" and not self.knocks_in else np.ones(len(state))


class PeriodicCap(CouponFormula):
    """caplet = max(L - strike, 0), where the strike is the last fixing plus a margin.

    The state is the next strike. With no first strike, the first period only sets the second's.
    """

    def first_state(self, terms: CouponTerms) -> Floats:
        return np.where(np.isnan(terms.rate), np.inf, terms.rate)

    def coupon(self, terms: CouponTerms, fixing: Floats, share: Any, state: Floats, using: Arithmetic) -> FormulaCoupon:
        return FormulaCoupon(np.maximum(fixing - state, 0), share, fixing + terms.level)


class ChooserCap(CouponFormula):
    """caplet = max(L - strike, 0), if it is chosen. The state is the number of choices used."""

    def coupon(self, terms: CouponTerms, fixing: Floats, share: Any, state: Floats, using: Arithmetic) -> FormulaCoupon:
        return FormulaCoupon(np.maximum(fixing - terms.rate, 0), share, state + share)

    def runs_on(self, terms: CouponTerms, state: Floats, using: Arithmetic) -> Floats:
        return np.where(state < terms.level, 1.0, 0.0)


FORMULAS: dict[str, type[CouponFormula]] = {
    "range_accrual": CouponFormula,
    "tarn": Tarn,
    "snowball": Snowball,
    "sticky_floater": StickyFloater,
    "barrier_cap": BarrierCap,
    "periodic_cap": PeriodicCap,
    "chooser_cap": ChooserCap,
}
