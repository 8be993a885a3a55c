"""A difference between two values of one trade, and when it is large."""

from collections.abc import Sequence
from math import fsum, inf, isnan
from typing import Final, NamedTuple

import numpy as np

from events.entries.close import DayClosed
from operations.controls.items import QueueItem
from operations.controls.settings import Controls
from persistence.journal.view import View
from persistence.projection.marks import Marks
from persistence.queries.close_queries import Closes
from products.core.arrays import Floats
from valuation.market.quote_moves import Factor
from valuation.risk.deltas import Deltas
from valuation.risk.dv01 import dv01s

PRICE_DIFFERENCE: Final = "price_difference"
MOST_ITEMS = 200  # of one comparison. Every close reads the stored alerts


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

    def is_large(self, controls: Controls) -> bool:
        """Over both thresholds. One that cannot be applied, for want of a DV01 or a spot rate, excuses nothing."""
        if isnan(self.amount) or not round(self.amount, 2):
            return False
        is_few_points = abs(self.basis_points) <= float(controls.price_difference_bp)
        is_little_money = abs(self.amount_base) <= float(controls.price_difference_amount)
        return not (is_few_points or is_little_money)

    def in_words(self) -> str:
        points = "" if isnan(self.basis_points) else f", or {abs(self.basis_points):,.1f}bp of DV01"
        return f"{self.currency} {abs(self.amount):,.2f}{points}"

    def item(self, day: int, against: str, message: str) -> QueueItem:
        """As an item of the queue. `against` names where the other value came from."""
        amount = None if isnan(self.amount_base) else abs(self.amount_base)
        facts = f"{self.amount:.2f}"
        return QueueItem(PRICE_DIFFERENCE, "medium", self.trade_id, day, amount, message, against, facts, self.trade_id)


def capped(items: Sequence[QueueItem], subject: str, remedy: str) -> list[QueueItem]:
    """The largest of one comparison's items, and one that stands for all the rest."""
    ranked = sorted(items, key=lambda item: (-(inf if item.amount is None else item.amount), item.subject))
    rest = ranked[MOST_ITEMS:]
    if not rest:
        return ranked
    amount = fsum(item.amount or 0 for item in rest)
    message = f"{len(rest):,} more trades differ from the values of {subject}, each by less. {remedy}"
    day = max(item.day for item in rest)
    summary = QueueItem(PRICE_DIFFERENCE, "medium", subject, day, amount, message, rest[0].key, f"{amount:.2f}")
    return [*ranked[:MOST_ITEMS], summary]


def stored_dv01s(view: View, closes: Closes, marks: Marks) -> Floats:
    """In base currency, from the deltas that were stored with each mark."""
    found = np.full(len(marks), np.nan)
    valued_in = marks["valued_in"]
    for close_id in np.unique(valued_in[~np.isnan(valued_in)]).tolist():
        is_own = valued_in == close_id
        closed = view.entry(closes.by_id[int(close_id)].sequence).event_as(DayClosed)
        factors = [Factor(*factor) for factor in closed.risk_factors]
        deltas = Deltas.unpacked(marks.deltas[is_own].tolist())
        found[is_own] = dv01s(deltas, factors, int(is_own.sum()), view.reference)
    return found
