"""A difference between two values of one trade, and when it is large."""

from math import inf, isnan
from typing import NamedTuple

import numpy as np

from events.entries.close import DayClosed
from persistence.journal.view import View
from persistence.projection.marks import Marks
from persistence.queries.close_queries import Closes
from products.core.arrays import Floats
from valuation.market.quote_moves import Factor
from valuation.risk.deltas import Deltas
from valuation.risk.dv01 import dv01s


class Thresholds(NamedTuple):
    """A difference is large if it is over both."""

    basis_points: float
    amount: float  # in base currency


class PriceDifference(NamedTuple):
    """Our value of a trade beside another, both from our side. What is not known is NaN."""

    trade_id: str
    currency: str  # of both values
    ours: float
    other: float
    to_base: float  # the spot rate
    dv01_base: float

    @property
    def amount(self) -> float:
        """Positive if we value the trade more highly."""
        return self.ours - self.other

    @property
    def amount_base(self) -> float:
        return self.amount * self.to_base

    @property
    def size(self) -> float:
        """What differences are ranked by. One that is not known ranks highest."""
        return inf if isnan(self.amount_base) else abs(self.amount_base)

    @property
    def dv01(self) -> float:
        return self.dv01_base / self.to_base

    @property
    def basis_points(self) -> float:
        """It has the sign of the amount."""
        return self.amount / abs(self.dv01)

    def is_large(self, thresholds: Thresholds) -> bool:
        """Over both thresholds. One that cannot be applied, for want of a DV01 or a spot rate, excuses nothing."""
        if isnan(self.amount) or not round(self.amount, 2):
            return False
        is_few_points = abs(self.basis_points) <= thresholds.basis_points
        is_little_money = abs(self.amount_base) <= thresholds.amount
        return not (is_few_points or is_little_money)

    def in_words(self) -> str:
        points = "" if isnan(self.basis_points) else f", or {abs(self.basis_points):,.1f}bp of DV01"
        return f"{self.currency} {abs(self.amount):,.2f}{points}"


def stored_dv01s(view: View, closes: Closes, marks: Marks) -> Floats:
    """In base currency, from the deltas that were stored with each mark."""
    each_dv01 = np.full(len(marks), np.nan)
    valued_in = marks["valued_in"]
    for close_id in np.unique(valued_in[~np.isnan(valued_in)]).tolist():
        is_own = valued_in == close_id
        closed = view.entry(closes.by_id[int(close_id)].sequence).event_as(DayClosed)
        factors = [Factor(*factor) for factor in closed.risk_factors]
        deltas = Deltas.unpacked(marks.deltas[is_own].tolist())
        each_dv01[is_own] = dv01s(deltas, factors, int(is_own.sum()), view.reference)
    return each_dv01
