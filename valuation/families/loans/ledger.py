"""What the notices so far have done to one loan in a block of swaps. No curve and no model comes into it.

A swap carries the loan at its last reset price, and a drawdown at par. The premium is the carrying value less the
balance. Principal that leaves takes its part of the premium with it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from products.core.arrays import Floats, Ints
from products.core.dates.days import iso
from products.families.loans.history import LoanHistory, Movement
from products.families.rates.periods import Periods
from valuation.market.market import ValuationProblem

LOAD_NOTICES = "with `load_notices()`"


class MovementSettlement(NamedTuple):
    """One movement of the loan's balance, as it reaches the swaps."""

    movement: Movement
    rows: Ints  # the reset periods that it falls in
    released: Floats  # of the premium


def above_par(prices: Floats) -> Floats:
    """For each unit of balance. Rounding keeps the subtraction from magnifying the price's float noise."""
    premium: Floats = np.round(prices - 100, 11) / 100
    return premium


class LoanLedger:
    """The carrying value of the whole loan, with one row for each reset period."""

    def __init__(self, history: LoanHistory, periods: Periods, agreed: Floats, day: int) -> None:
        """`agreed` are the opening prices that need no notice, and NaN elsewhere."""
        self.history = history
        self._periods = periods
        start = periods.start
        end = periods.end
        self.has_balance = history.balance_days(start, end) > 0
        self.opening_price = np.where(np.isnan(agreed), history.prices_on(start), agreed)
        opening = np.where(start <= day, history.balance(start), 0.0)
        self.premium = np.where(opening > 0, opening * above_par(self.opening_price), 0.0)
        self._lacks_opening = np.isnan(self.premium)

        so_far = np.clip(day, start, end)
        self.balance_days = history.balance_days(start, so_far)
        self.premium_days = self.premium * (so_far - start)
        self.settlements: list[MovementSettlement] = []
        for movement in history.movements:
            if movement.day > day:
                break
            rows = np.flatnonzero((start < movement.day) & (movement.day <= end))
            share_leaving = max(movement.before - movement.after, 0) / (movement.before or 1)
            released = self.premium[rows] * share_leaving
            self.premium[rows] -= released
            self.premium_days[rows] -= released * (so_far[rows] - movement.day)
            self.settlements.append(MovementSettlement(movement, rows, released))

        self.closing_balance = history.balance(end)
        self.closing_price = history.prices_on(end)
        self.resets = np.flatnonzero((end <= day) & (self.closing_balance > 0))
        self.price_returns = (self.closing_balance * above_par(self.closing_price) - self.premium)[self.resets]

    def gain(self, settlement: MovementSettlement, premium: Floats) -> Floats:
        """On principal that leaves at a premium to par, against its carrying value."""
        left = max(settlement.movement.before - settlement.movement.after, 0) / self.history.scale
        gain: Floats = left * premium - settlement.released
        return gain

    def missing(self, rows: Ints) -> Iterator[tuple[int, ValuationProblem]]:
        """The opening and closing prices that those periods lack."""
        periods = self._periods
        name = self.history.loan.name
        unpriced = self.resets[np.isnan(self.closing_price[self.resets])]
        for lacking, days in ((np.flatnonzero(self._lacks_opening), periods.start), (unpriced, periods.end)):
            for row in np.intersect1d(lacking, rows).tolist():
                date = iso(days[row])
                remedy = f"Load the agreed price {LOAD_NOTICES}; `report('figures', date='{date}')` has the model's."
                message = f"no price of {name} for {date}. {remedy}"
                yield int(periods.leg[row]), ValuationProblem("missing_notice", message)
