"""What can be done to several rows at once. Each action is an operation of the API, and adds no rule of its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

from fastapi import Request

from products.core.errors import RefusedError
from reporting.report import Report
from swapbook.api.internal.server import ServerApi
from swapbook.api.internal.values import Selection
from swapbook.web.background.slow_reports import DAYS_AHEAD
from swapbook.web.pages.common.context import FILTERS
from swapbook.web.pages.common.held_changes import held_changes
from swapbook.web.pages.common.layout import moment_of
from swapbook.web.pages.common.tables import Row, named_rows, with_difference

MOST_CHANGES_OF_A_REQUEST = 20


class Ticked(NamedTuple):
    """What a table's form sent."""

    keys: Sequence[str]
    query: Mapping[str, str]  # of the page that it was on


class Order(NamedTuple):
    """One call's worth of an action."""

    rows: Sequence[Row]
    reason: str
    listed: Report  # all that the rows were chosen from


@dataclass(frozen=True)
class Listing:
    """A table whose rows can be ticked."""

    path: str
    noun: str
    read: Callable[[ServerApi, Ticked], Report]  # as the store is now; it has at least the ticked rows that still stand
    key: Callable[[Row], str]
    hidden: tuple[str, ...] = ()  # columns that a preview leaves out
    detail: Callable[[ServerApi, Row], Report] | None = None  # more to read about each row before acting on it
    can_change: bool = True  # a row may change while it is listed, and so is checked under the write lock


@dataclass(frozen=True)
class Action:
    """Something to do to the ticked rows of a listing."""

    listing: Listing
    label: str
    consequence: str
    do: Callable[[ServerApi, Order], Sequence[str] | None]  # gives any warnings
    needs_reason: bool = False
    is_atomic: bool = False  # all the rows change or none does. Otherwise each is done, or refused, by itself


def _queue(api: ServerApi, ticked: Ticked) -> Report:
    """Items are grouped after they are filtered, so a group's id is only found under the same filters."""
    chosen: dict[str, Any] = {name: ticked.query.get(name) for name in ("kind", "item", *FILTERS)}
    return api.report_table("queue", **chosen)


def _confirmations(api: ServerApi, ticked: Ticked) -> Report:
    with api.reading() as reader:
        return reader.confirmation_statuses(ticked.keys)


def _payments(api: ServerApi, ticked: Ticked) -> Report:
    with api.reading() as reader:
        return reader.payments_soon(Selection(), None, DAYS_AHEAD)


def _payment_key(row: Row) -> str:
    names = ("pay_date", "counterparty", "currency", "purpose", "trade_id", "reference")
    return repr([row[name] and str(row[name]) for name in names])


def _overdue(api: ServerApi, ticked: Ticked) -> Report:
    """It is ticked by items of the queue, each of which may stand for several payments."""
    with api.reading() as reader:
        return reader.overdue_payments(ticked.keys)


def _breaks(api: ServerApi, ticked: Ticked) -> Report:
    return with_difference(api.breaks_table(), "ours", "theirs")


def _requests(api: ServerApi, ticked: Ticked) -> Report:
    with api.reading() as reader:
        return reader.approvals()


def _changes(api: ServerApi, row: Row) -> Report:
    changes = held_changes(api, row["request_id"], MOST_CHANGES_OF_A_REQUEST)
    return replace(changes, title=f"Request {row['request_id']}: {row['summary']}")


LISTINGS = {
    "queue": Listing("/queue", "item", _queue, lambda row: row["id"], hidden=("id",)),
    "trades": Listing("/trades", "trade", _confirmations, lambda row: row["trade_id"]),
    "payments": Listing("/payments", "payment", _payments, _payment_key),
    "overdue": Listing("/queue", "payment", _overdue, lambda row: row["item"], hidden=("item",)),
    "breaks": Listing("/breaks", "break", _breaks, lambda row: str(row["break_id"]), hidden=("matched_by", "status")),
    # A request is never edited, and approving a restatement must value the book before it takes the lock.
    "approvals": Listing(
        "/approvals", "request", _requests, lambda row: str(row["request_id"]), ("status",), _changes, can_change=False
    ),
}


def _acknowledge(api: ServerApi, order: Order) -> None:
    api.acknowledge([row["id"] for row in order.rows], reason=order.reason)


def _confirm(status: Literal["sent", "confirmed", "disputed"], api: ServerApi, order: Order) -> None:
    (row,) = order.rows
    api.confirm(row["trade_id"], status=status, reason=order.reason, if_version=row["version"])


def _mark_payment(status: str, api: ServerApi, order: Order) -> list[str]:
    (row,) = order.rows
    chosen = {name: row[name] for name in ("pay_date", "counterparty", "currency", "purpose")}
    # A net of many trades has no reference to choose it by, so the operation would also take those paid apart that day.
    alike = [other for other in named_rows(order.listed) if chosen.items() <= other.items()]
    if len(alike) > 1 and not (row["trade_id"] or row["reference"]):
        raise RefusedError("It cannot be marked apart from that day's other payments with this counterparty.")
    named = {"trade": row["trade_id"], "reference": row["reference"], "reason": order.reason or None}
    marked = api.payment(status, date=chosen.pop("pay_date"), **chosen, **named)
    return [warning for payment in marked for warning in payment.warnings]


def _comment(api: ServerApi, order: Order) -> None:
    api.comment_on_break([row["break_id"] for row in order.rows], order.reason)


def _explain(api: ServerApi, order: Order) -> None:
    api.explain_break([row["break_id"] for row in order.rows], reason=order.reason)


def _approve(api: ServerApi, order: Order) -> None:
    (row,) = order.rows
    api.approve(row["request_id"], reason=order.reason)


def _reject(api: ServerApi, order: Order) -> None:
    (row,) = order.rows
    api.reject(row["request_id"], reason=order.reason)


ACTIONS = {
    "acknowledge": Action(
        LISTINGS["queue"],
        "Acknowledge",
        "Each leaves the queue, and comes back if its facts change. Acknowledging it mends nothing.",
        _acknowledge,
        needs_reason=True,
        is_atomic=True,
    ),
    "confirmations-sent": Action(
        LISTINGS["trades"],
        "Mark as sent",
        "This records that each one's confirmation has gone to the counterparty. It sends nothing.",
        partial(_confirm, "sent"),
    ),
    "confirmations-confirmed": Action(
        LISTINGS["trades"],
        "Mark as confirmed",
        "This records that the counterparty has agreed each one's terms, at the version shown.",
        partial(_confirm, "confirmed"),
    ),
    "confirmations-disputed": Action(
        LISTINGS["trades"],
        "Mark as disputed",
        "This records that the counterparty does not agree. Say what differs.",
        partial(_confirm, "disputed"),
        needs_reason=True,
    ),
    "payments-instructed": Action(
        LISTINGS["payments"],
        "Mark as instructed",
        "This records that each was sent some other way. It writes no payment file.",
        partial(_mark_payment, "instructed"),
    ),
    "payments-settled": Action(
        LISTINGS["payments"],
        "Mark as settled",
        "This records that the cash has moved, in the amounts shown.",
        partial(_mark_payment, "settled"),
    ),
    "payments-failed": Action(
        LISTINGS["payments"],
        "Mark as failed",
        "This records that the cash did not move. Each stays owed.",
        partial(_mark_payment, "failed"),
        needs_reason=True,
    ),
    "overdue-settled": Action(
        LISTINGS["overdue"],
        "Mark as settled",
        "This records that the cash has moved, in the amounts shown.",
        partial(_mark_payment, "settled"),
    ),
    "overdue-written-off": Action(
        LISTINGS["overdue"],
        "Write off",
        "This records that the cash will never move. PV and P&L stay as they are, and the ledger takes the expense.",
        partial(_mark_payment, "written_off"),
        needs_reason=True,
    ),
    "comment": Action(
        LISTINGS["breaks"],
        "Comment",
        "The reason is added to each as a comment, and each stays open.",
        _comment,
        needs_reason=True,
        is_atomic=True,
    ),
    "explain": Action(
        LISTINGS["breaks"],
        "Close as explained",
        "Each closes without being mended, and opens again if its values change.",
        _explain,
        needs_reason=True,
        is_atomic=True,
    ),
    "approve": Action(LISTINGS["approvals"], "Approve", "Each change below is made at once.", _approve),
    "reject": Action(LISTINGS["approvals"], "Reject", "None of the changes below is made.", _reject, needs_reason=True),
}


class Ticking(NamedTuple):
    """A listing's actions, for a template: `ui.table(..., pick=ticking.pick)`, then `ui.bulk(ticking.buttons)`."""

    pick: Callable[[Row], str | None] | None = None
    buttons: Sequence[tuple[str, str]] = ()


def ticking(request: Request, name: str, is_open: Callable[[Row], bool] = bool) -> Ticking:
    """Only a row that `is_open` has a box. Actions work on the store as it is now, so a view of the past has none."""
    if not request.state.caller.may("operations") or any(moment_of(request)):
        return Ticking()
    listing = LISTINGS[name]
    buttons = [(action.label, f"/bulk/{slug}") for slug, action in ACTIONS.items() if action.listing is listing]
    return Ticking(lambda row: listing.key(row) if is_open(row) else None, buttons)
