"""Overdue payments: past their date, and neither settled nor written off."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import Final

from operations.controls.amounts import BaseAmounts
from operations.controls.items import QueueItem
from operations.controls.settings import chosen_controls
from persistence.journal.view import View
from persistence.queries.payment_queries import OutstandingNet, first_due_day, outstanding_nets
from products.core.dates.days import day_of, iso
from products.core.money import from_minor_units
from products.core.remedies import call_of

KIND: Final = "overdue_payment"
_FAILED = "failed"
_STATES = {"due": "is not instructed", "instructed": "was instructed, and has not settled", _FAILED: "failed"}
_WINDOW_GROWTH = 4


def overdue_payments(view: View, day: int, only_on: Collection[int] | None = None) -> Iterator[QueueItem]:
    """One for each net payment. The latest come first, and earlier days are read only when they are reached.

    A caller that knows on which days any are outstanding gives those as `only_on`.
    """
    first = first_due_day(view)
    if first is None:
        return
    amounts = BaseAmounts(view, day)
    days_to_high = chosen_controls(view).get("overdue_days_to_high")
    if only_on is None:
        windows = _windows_back(day, first)
    else:
        windows = ((each - 1, each) for each in sorted(only_on, reverse=True) if each <= day)
    for after, last in windows:
        for net in reversed(outstanding_nets(view, after, last)):
            age = day - day_of(net.pay_date)
            has_failed = net.status == _FAILED
            if age or has_failed:
                is_high = has_failed or (isinstance(days_to_high, int) and age >= days_to_high)
                yield _item(view, net, amounts, is_high)


def _windows_back(last: int, first: int) -> Iterator[tuple[int, int]]:
    """Ever longer runs of days, each as the day before it and its last day."""
    days = 2
    while last >= first:
        after = max(last - days, first - 1)
        yield after, last
        last = after
        days *= _WINDOW_GROWTH


def _item(view: View, net: OutstandingNet, amounts: BaseAmounts, is_high: bool) -> QueueItem:
    amount = from_minor_units(net.amount_minor, view.reference.currency(net.currency).minor_unit)
    status = net.status or "due"
    state = "is not marked as received" if amount > 0 and status != _FAILED else _STATES[status]
    settle = call_of("payment", "settled", date=net.pay_date, counterparty=net.counterparty, currency=net.currency)
    return QueueItem(
        kind=KIND,
        severity="high" if is_high else "medium",
        subject=net.counterparty,
        day=day_of(net.pay_date),
        amount=amounts.of(amount, net.currency),
        message=f"{net.currency} {amount:,} {state}. Once it is paid, record that with {settle}, or write it off.",
        key=net.currency,
        facts=f"{amount} {status}",
        counterparty=net.counterparty,
    )


def overdue_message(payments: Sequence[QueueItem]) -> str:
    """Of one counterparty's payments. What we owe is kept apart from what we are owed, since they would net away."""
    owed: dict[str, dict[str, Decimal]] = {"we owe": defaultdict(Decimal), "they owe": defaultdict(Decimal)}
    for payment in payments:
        amount = Decimal(payment.facts.split()[0])
        owed["we owe" if amount < 0 else "they owe"][payment.key] += abs(amount)
    sides = (
        f"{side} {', '.join(f'{currency} {total:,}' for currency, total in sorted(totals.items()))}"
        for side, totals in owed.items()
        if totals
    )
    days = [payment.day for payment in payments]
    failed = sum(payment.facts.endswith(_FAILED) for payment in payments)
    state = f"are overdue, of which {failed:,} failed" if failed else "are overdue"
    settle = call_of(
        "payment", "settled", from_date=iso(min(days)), date=iso(max(days)), counterparty=payments[0].subject
    )
    return (
        f"{len(payments):,} payments {state}: {'; '.join(sides)}. "
        f"Once they are paid, record that with {settle}, or write them off."
    )
