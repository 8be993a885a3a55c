"""Large differences in value, as items of the queue."""

from collections.abc import Sequence
from math import fsum, inf, isnan
from typing import Final

from operations.controls.items import QueueItem
from operations.controls.settings import controls_of
from operations.reconciliation.differences import PriceDifference, Thresholds
from persistence.journal.view import View

PRICE_DIFFERENCE: Final = "price_difference"
MOST_ITEMS = 200  # of one comparison. Every close reads the stored alerts


def thresholds_of(view: View) -> Thresholds:
    controls = controls_of(view)
    return Thresholds(float(controls.price_difference_bp), float(controls.price_difference_amount))


def item_of(difference: PriceDifference, day: int, against: str, message: str) -> QueueItem:
    """`against` names where the other value came from."""
    amount = None if isnan(difference.amount_base) else abs(difference.amount_base)
    trade_id = difference.trade_id
    facts = f"{difference.amount:.2f}"
    return QueueItem(PRICE_DIFFERENCE, "medium", trade_id, day, amount, message, against, facts, trade_id)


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
