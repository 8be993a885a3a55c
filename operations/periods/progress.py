"""How far a day's work has got, as facts: what is recorded of it, what is open on the queue, and what it still needs.

The three are read apart, since the last two take seconds for a large book. None of them is stored.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from lifecycle.close.missing_fixings import foreseen_blocks
from lifecycle.market.markets import Markets
from lifecycle.payments.outlook import CashflowOutlook
from lifecycle.payments.settlement import DUE, WRITTEN_OFF, NetPayment, net_payments, settlement_outlook
from operations.collateral.book import CollateralBook
from operations.collateral.calling import stands_for
from operations.collateral.cleared import ClearedDay
from operations.collateral.daily_calls import MarginDay
from operations.controls.acknowledgements import Acknowledgements
from operations.controls.alerts import stored_alerts
from operations.controls.market_items import MARKET_DATA_KINDS
from operations.controls.overdue import is_unsent
from operations.controls.settings import controls_at
from operations.periods.open_period import has_changes_reaching
from operations.periods.sign_off import open_through
from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes
from persistence.queries.journal_queries import records_after, stored_records
from persistence.queries.market_queries import stored_quotes
from persistence.queries.trade_queries import Selection
from products.core.dates.days import iso

# The kinds of item that doubt what goes into a close.
CHECKS = (*MARKET_DATA_KINDS, "unlinked_rebasing", "stand_in_curve", "off_market_trade", "duplicate_trade", "limit")


@dataclass(frozen=True, kw_only=True)
class DayRecords:
    """What the journal holds of one day."""

    quotes: int
    curves: int  # that have those quotes
    carried: list[str]  # curves whose market is shut, and which keep their last quotes
    unquoted: list[str]  # the other curves that the close before had quotes for, and this day has none
    is_market_checked: bool  # the control is on, and was when its quotes were loaded
    has_changed: bool  # a trade, a correction or late data bears on its close, which has not seen it
    is_proved: bool  # the books were proved for the version of its close that stands
    was_proved: bool  # for any version
    cash_reconciled_through: str | None  # the last date of any bank statement


@dataclass(frozen=True, kw_only=True)
class DayItems:
    """What is open, and dated on or before one day. Each count is of single items."""

    by_kind: Counter[str]
    high: int  # these stop its sign-off
    accepted: int  # checks since the close before, which were acknowledged and not mended
    unsent_earlier: int  # overdue payments that we owe from before this day's, and that no bank has
    breaks: int  # acknowledged or not


@dataclass(frozen=True, kw_only=True)
class DayCalls:
    """One close's margin, counted by annex, and for cleared trades by currency too."""

    annexes: int = 0  # in use that day
    made: int = 0
    unanswered: int = 0  # of those made
    disputed: int = 0  # likewise
    to_send: int = 0
    to_agree: int = 0  # we are to deliver, and have not recorded their call
    to_clear: int = 0
    unknown: int = 0  # that cannot be worked out


@dataclass(frozen=True, kw_only=True)
class DayPayments:
    """The net payments that are fixed for a day, and for any that was skipped since the close before."""

    unsent_dates: list[str]  # one for each that we owe and have not instructed
    failed: int  # of those that we owe
    released: int
    changed: int  # since they were given their status
    receipts: int
    unsettled: int  # paid or received
    count: int


@dataclass(frozen=True, kw_only=True)
class DayNeeds:
    """What a day asks for, which is worked out from its trades."""

    would_block: Counter[str]  # trades that a close could not value now, by the kind of cause
    calls: DayCalls
    payments: DayPayments


def day_records(view: View, closes: Closes, day: int) -> DayRecords:
    close = closes.by_day.get(day)
    previous = closes.before(day)
    quoted = {curve: quotes for (_, curve), quotes in stored_quotes(view, day, day).items()}
    quoted_before = stored_quotes(view, previous.day, previous.day) if previous else {}
    absent = {curve for _, curve in quoted_before} - quoted.keys()
    carried = absent & Markets(view).quotes_on(day).keys() if absent else set()
    proofs = _proofs_of(view, closes, close) if close else []
    statements = [run["date"] for run in stored_records(view, "reconciliation", "cash").values()]
    loaded_at = {quotes.sequence for quotes in quoted.values()}
    return DayRecords(
        quotes=sum(len(quotes.values) for quotes in quoted.values()),
        curves=len(quoted),
        carried=sorted(carried),
        unquoted=sorted(absent - carried),
        is_market_checked=all(each.check_market_data for each in controls_at(view, {view.known_at, *loaded_at})),
        has_changed=bool(close and has_changes_reaching(view, closes.by_id[close.completes].sequence, close.date)),
        is_proved=bool(close and any(sequence > close.sequence for sequence in proofs)),
        was_proved=bool(proofs),
        cash_reconciled_through=max(statements, default=None),
    )


def _proofs_of(view: View, closes: Closes, close: Close) -> list[int]:
    """The entries that record a proof of that day's books."""
    first_made = min(each.sequence for each in closes.versions_of(close.day))
    runs = records_after(view, "reconciliation", first_made, name="books")
    return [sequence for sequence, run in runs if run["date"] == close.date]


def day_items(view: View, day: int) -> DayItems:
    first = _first_day_of(Closes(view), day)
    still_open = open_through(view, day)
    acknowledgements = Acknowledgements(view)
    alerts = (item for items in stored_alerts(view).values() for item in items)
    checked = (item for item in alerts if item.kind in CHECKS and first <= item.day <= day)
    breaks = stored_records(view, "break").values()
    return DayItems(
        by_kind=Counter(item.kind for item in still_open),
        high=sum(item.severity == "high" for item in still_open),
        accepted=sum(bool(acknowledgements.of(item)) for item in checked),
        unsent_earlier=sum(item.day < first and is_unsent(item) for item in still_open),
        breaks=sum(known["status"] == "open" and _dates_from(known) <= iso(day) for known in breaks),
    )


def _dates_from(known: Mapping[str, Any]) -> str:
    """A bank statement vouches for the days before its last, so its breaks count from the day of their cash."""
    opened_on: str = known["opened_on"]
    return min(opened_on, known["finding"].get("date") or opened_on) if known["kind"] == "cash" else opened_on


def day_needs(view: View, day: int) -> DayNeeds:
    closes = Closes(view)
    close = closes.by_day.get(day)
    # A close that blocked nothing has shown that its data was there. With no quotes, there is nothing to try yet.
    is_in_question = bool(close.blocked) if close else bool(Markets(view).quotes_on(day))
    would_block = foreseen_blocks(CashflowOutlook(view, Selection(), day)) if is_in_question else Counter()
    dates = {iso(each) for each in range(_first_day_of(closes, day), day + 1)}
    payments = list(net_payments(settlement_outlook(view, Selection()), dates))
    return DayNeeds(would_block=would_block, calls=_calls(view, day, close), payments=_payments(payments))


def _first_day_of(closes: Closes, day: int) -> int:
    """A day's work takes in the days that were skipped since the close before."""
    previous = closes.before(day)
    return previous.day + 1 if previous else day


def _payments(payments: list[NetPayment]) -> DayPayments:
    owed = [net for net in payments if _amount_of(net) < 0]
    return DayPayments(
        unsent_dates=[net.pay_date.isoformat() for net in owed if net.status == DUE],
        failed=sum(net.status == "failed" for net in owed),
        released=sum(net.status in ("instructed", "settled") for net in owed),
        changed=sum(net.has_changed for net in payments),
        receipts=sum(_amount_of(net) > 0 for net in payments),
        unsettled=sum(net.status not in ("settled", WRITTEN_OFF) for net in payments),
        count=len(payments),
    )


def _amount_of(net: NetPayment) -> Decimal:
    """If a flow of it is no longer known, what it was when it was given its status."""
    return (net.status_amount if net.amount is None else net.amount) or Decimal(0)


def _calls(view: View, day: int, close: Close | None) -> DayCalls:
    """Acknowledging a call on the queue does not make it, so these are not counted from the queue."""
    book = CollateralBook(view)
    counts = Counter(annexes=len(book.in_use(day)))
    if close is None or not counts["annexes"]:
        return DayCalls(**counts)
    margin_day = MarginDay(book, close)
    for call in margin_day.calls():
        of_the_day = [sent for sent in book.calls.get(call.annex.key, []) if sent.day == day]
        standing = [sent for sent in of_the_day if sent.stored["status"] != "cancelled"]
        if standing and stands_for(standing[-1], margin_day, call):
            status = standing[-1].status_on(book.last_day)
            counts.update(made=1, unanswered=int(status == "sent"), disputed=int(status == "disputed"))
        elif call.basis is None:
            counts["unknown"] += 1
        elif call.basis.call:
            counts["to_agree" if call.basis.call < 0 and not of_the_day else "to_send"] += 1
    for margin in ClearedDay(margin_day).margins():
        margined_on = book.interest_periods.get((margin.annex.key, margin.currency), {})
        if margin.margin_due is None or margin.alignment_due is None:
            counts["unknown"] += 1
        elif margin.margin_due or margin.alignment_due:
            counts["to_clear"] += 1
        elif day in margined_on:
            counts["made"] += 1
    return DayCalls(**counts)
