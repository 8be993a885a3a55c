"""A block's periods, and what the fixings and choices so far have made of them."""

from dataclasses import dataclass, replace

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints, dated_key, expand, is_first, select
from products.core.dates.days import BEGINNING
from products.core.money import interest_in_minor_units
from products.families.rates.periods import Periods
from products.families.structured.formulas import FORMULAS, Arithmetic, CouponTerms
from products.families.structured.legs import StructuredLeg
from products.families.structured.schedule import coupon_terms
from products.legs.portfolio import LegBlock
from products.reference.catalogue import Reference
from valuation.families.structured.ranges import Ranges
from valuation.families.structured.references import period_fixings
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.exact_rounding import EXACT_DECIMALS
from valuation.pricing.pricer import latest_by

_LONGEST_WAIT_DAYS = 60  # by which a payment can be put off until its last fixing is published


@dataclass(frozen=True)
class History:
    """One row a period. Whatever depends on a missing fixing is NaN."""

    is_settled: Bools
    exists: Floats  # zero once a knock-out or the last choice has taken the period away
    fixing: Floats  # this and the next two are NaN until the period is settled
    rate: Floats
    share: Floats
    before: Floats  # the formula's state. Periods that are not settled all have the latest
    after: Floats
    runs_on: Floats  # whether the periods after it exist


class Strip:
    """The periods that are still to be paid, after those that their coupons depend on."""

    def __init__(self, block: LegBlock[StructuredLeg], every: Periods, reference: Reference, after: int) -> None:
        self.block, self.style, self.formula = block, block.style, FORMULAS[block.style.formula](block.style)
        self.digits = reference.currency(block.style.currency).minor_unit
        rows = self._needed(every, reference, after)
        periods, self.terms = every.rows(rows), select(coupon_terms(block, every, reference), rows)
        is_formula = np.isnan(self.terms.opening_rate)

        self.reading = np.flatnonzero(is_formula & bool(self.style.gearing))  # the rows that `fixings` has
        self.fixings = period_fixings(block, periods.rows(self.reading), reference) if len(self.reading) else None
        known_on = np.where(is_formula, BEGINNING, periods.start)
        if self.fixings:
            known_on[self.reading] = self.fixings.fixed_on
        self.ranges = None
        if self.style.formula == "range_accrual":
            self.ranges = Ranges(block, periods, np.flatnonzero(is_formula), reference)
            known_on = np.maximum(known_on, self.ranges.known_on)
        # Opening coupons come first, so nothing that they depend on is still to be fixed.
        self.is_agreed = ~is_formula | (known_on == BEGINNING)
        known_on = np.where(known_on == BEGINNING, periods.start, known_on)
        self.known_on: Days = np.maximum.accumulate(dated_key(periods.leg, known_on)) - dated_key(periods.leg, 0 * rows)

        # A coupon cannot be paid before it is known.
        earliest = reference.calendar(self.style.payment_calendar or self.style.calendar).add(self.known_on, 0)
        self.periods = periods = replace(periods, pay=np.where(self.known_on > periods.pay, earliest, periods.pay))
        self.size = np.round(periods.notional * block.share(periods.leg, periods.pay), 7)
        self.is_due = (periods.pay > after) & (self.size > 0)
        position = expand(np.bincount(periods.leg))[1]
        self._by_position = np.split(np.argsort(position, kind="stable"), np.cumsum(np.bincount(position))[:-1])
        chosen = block.steps("chosen")
        self.is_chosen = np.isin(dated_key(periods.leg, self.known_on), dated_key(chosen.leg, chosen.day))
        self.exact = Arithmetic(_reached, self._minor_units)

    def _needed(self, every: Periods, reference: Reference, after: int) -> Ints:
        block, leg = self.block, every.leg
        is_held = every.is_held & (every.end > every.start)
        if len(block.steps("fixes_after").leg):
            is_held &= period_fixings(block, every, reference).last_day > block.days("fixes_after")[leg]
        wait = _LONGEST_WAIT_DAYS * (after > BEGINNING)
        is_due = is_held & (every.pay + wait > after) & (every.notional * block.share(leg, every.pay) > 0)
        if self.style.remembers:
            is_due = is_held & (every.start <= latest_by(leg[is_due], every.start[is_due], len(block))[leg])
        return np.flatnonzero(is_due)

    def _minor_units(self, terms: CouponTerms, rate: Floats) -> Floats:
        rate = np.round(rate, EXACT_DECIMALS)
        amount = terms.notional * rate * terms.fraction
        return interest_in_minor_units(amount, self.digits, terms.notional, rate, terms.fraction)

    def by_period(self, read: Floats) -> Floats:
        """A column of `fixings`, with zero for the periods that read none."""
        position = np.zeros(len(self.periods), dtype=np.int64)
        position[self.reading] = np.arange(1, len(self.reading) + 1)
        return np.concatenate([np.zeros(1, dtype=value_of(read).dtype), read])[position]

    def shares(self, market: Market, before: int | None = None) -> Floats:
        """Of each coupon that has been earned so far, or chosen."""
        if self.ranges:
            return self.ranges.shares(self.ranges.days_in_range(market, before))
        return 1.0 * self.is_chosen if self.style.choices else np.ones(len(self.periods))

    def history(self, market: Market, decided_through: int) -> History:
        """A choice that was due after `decided_through` is still open."""
        count, leg, formula = len(self.periods), self.periods.leg, self.formula
        is_settled = self.is_agreed | (self.known_on <= (decided_through if self.style.choices else market.day))
        fixing, rate, share = (np.full(count, np.nan) for _ in range(3))
        if is_settled.any():
            read = self.by_period(value_of(self.fixings.rates(market))) if self.fixings else np.zeros(count)
            fixing, share = (np.where(is_settled, column, np.nan) for column in (read, self.shares(market)))
        state, runs, first = np.zeros(len(self.block)), np.ones(len(self.block)), is_first(leg)
        state[leg[first]] = formula.first_state(select(self.terms, first))
        exists, before, after, runs_on = (np.empty(count) for _ in range(4))
        for together in self._by_position:
            if not len(rows := together[is_settled[together]]):
                break
            legs, terms = leg[rows], select(self.terms, rows)
            exists[rows], before[rows], has_ended = runs[legs], state[legs], runs[legs] == 0
            coupon = formula.coupon(terms, fixing[rows], share[rows], before[rows], self.exact)
            rate[rows], share[rows] = np.round(coupon.rate, EXACT_DECIMALS), np.where(has_ended, 0.0, coupon.share)
            after[rows] = state[legs] = np.where(has_ended, before[rows], np.round(coupon.state, EXACT_DECIMALS))
            runs_on[rows] = runs[legs] = formula.runs_on(terms, state[legs], self.exact)
        later = ~is_settled
        exists[later] = runs_on[later] = runs[leg[later]]
        before[later] = after[later] = state[leg[later]]
        return History(is_settled, exists, fixing, np.where(share == 0, 0.0, rate), share, before, after, runs_on)

    def cash(self, history: History) -> Floats:
        """The minor units of each settled coupon, to whoever receives the leg."""
        fraction = self.periods.fraction * history.share
        return interest_in_minor_units(
            self.size * history.rate * fraction, self.digits, self.size, history.rate, fraction
        )


def _reached(excess: Floats) -> Floats:
    reached: Floats = np.heaviside(np.round(excess, EXACT_DECIMALS), 1.0)
    return reached
