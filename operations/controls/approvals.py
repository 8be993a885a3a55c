"""Requests that wait for a second user, as items of the queue."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Final

from operations.controls.amounts import BaseAmounts
from operations.controls.days import current_day
from operations.controls.items import QueueItem
from persistence.journal.view import View
from persistence.queries.approval_queries import records_written_once

KIND: Final = "approval"


def waiting_requests(view: View, day: int) -> Iterator[QueueItem]:
    """Each is dated by the day that the store had reached when it was made. What is at stake is its change of PV."""
    requests = records_written_once(view, "approval")
    if not requests:
        return
    amounts = BaseAmounts(view, day)
    reached = current_day(view)
    for request in requests:
        number = request["request_id"]
        yield QueueItem(
            kind=KIND,
            severity="medium",
            subject=f"request {number}",
            day=min(current_day(view.at(number)), reached),
            amount=_in_base(request["pv_change"], amounts),
            message=(
                f"{request['summary']} waits for a user other than {request['requested_by']}. "
                f"Decide it with `approve({number})`, or reject it."
            ),
            trade_id=request["trade_id"],
            is_ongoing=True,
        )


def _in_base(pv_change: str | None, amounts: BaseAmounts) -> float | None:
    """From text like `EUR -1,200.00; USD +350.00`."""
    if not pv_change:
        return None
    changes = (change.split() for change in pv_change.split("; "))
    values = [amounts.of(Decimal(amount.replace(",", "")), currency) for currency, amount in changes]
    return None if None in values else sum(filter(None, values), 0.0)
