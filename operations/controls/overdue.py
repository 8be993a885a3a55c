"""Overdue payments: past their date, and neither settled nor written off."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain
from typing import Final

from lifecycle.payments.net_amounts import OutstandingNet, outstanding_nets
from lifecycle.payments.netting import PaymentNetting
from lifecycle.payments.settled_past import settled_past
from operations.controls.amounts import BaseAmounts
from operations.controls.items import QueueItem
from operations.controls.settings import chosen_controls
from persistence.journal.view import View
from persistence.queries.lifecycle_queries import NetKey
from persistence.queries.payment_queries import first_due_day
from products.core.dates.days import day_of, iso
from products.core.money import from_minor_units
from products.core.remedies import call_of

KIND: Final = "overdue_payment"
_FAILED = "failed"
NOT_INSTRUCTED: Final = "is not instructed"  # in the message of one that we owe, and have never sent
_STATES = {"due": NOT_INSTRUCTED, "instructed": "was instructed, and has not settled", _FAILED: "failed"}
_WINDOW_GROWTH = 4


def overdue_payments(
    view: View, day: int, only_on: Collection[int] | None = None, at_once: bool = False
) -> Iterator[QueueItem]:
    """One for each net payment. The latest come first, and earlier days are read only when they are reached.

    A caller that knows on which days any are outstanding gives those as `only_on`. One that will take them all
    asks for them `at_once`, which is quicker.
    """
    first = first_due_day(view)
    if first is None:
        return
    amounts = BaseAmounts(view, day)
    netting = PaymentNetting(view)
    days_to_high = chosen_controls(view).get("overdue_days_to_high")
    windows: Iterable[tuple[int, int]]
    if only_on is not None:
        windows = _single_days(only_on, day)
    elif past := settled_past(view):
        open_period = _windows_back(day, max(first, day_of(past.through) + 1), at_once)
        windows = chain(open_period, _single_days(map(day_of, past.exceptions), day))
    else:
        windows = _windows_back(day, first, at_once)
    for after, last in windows:
        for net in reversed(outstanding_nets(view, netting, after, last)):
            age = day - day_of(net.key.pay_date)
            has_failed = net.status == _FAILED
            if age or has_failed:
                is_high = has_failed or (isinstance(days_to_high, int) and age >= days_to_high)
                yield _item(view, net, amounts, is_high)


def every_overdue_payment(view: View, day: int) -> Iterator[QueueItem]:
    return overdue_payments(view, day, at_once=True)


def _single_days(days: Iterable[int], last: int) -> Iterator[tuple[int, int]]:
    """A window for each, through `last`, and the latest first."""
    return ((day - 1, day) for day in sorted(days, reverse=True) if day <= last)


def _windows_back(last: int, first: int, at_once: bool) -> Iterator[tuple[int, int]]:
    """Ever longer runs of days, each as the day before it and its last day."""
    days = last - first + 1 if at_once else 2
    while last >= first:
        after = max(last - days, first - 1)
        yield after, last
        last = after
        days *= _WINDOW_GROWTH


def item_key(key: NetKey) -> str:
    """What tells a payment's item from those of the day's other payments. It starts with the currency."""
    return f"{key.currency} {key.purpose} {key.reference}" if key.reference else key.currency


def is_unsent(item: QueueItem) -> bool:
    """Whether it is an overdue payment that we owe, and that no bank is at work on."""
    amount, _, status = item.facts.partition(" ")
    return item.kind == KIND and Decimal(amount) < 0 and status != "instructed"


def _call_to_settle(key: NetKey) -> str:
    date, name, code = key.day_key
    if key.trade_id:
        return call_of("payment", "settled", date=date, counterparty=name, currency=code, trade=key.trade_id)
    if key.reference:
        return call_of("payment", "settled", date=date, counterparty=name, currency=code, reference=key.reference)
    return call_of("payment", "settled", date=date, counterparty=name, currency=code)


def _item(view: View, net: OutstandingNet, amounts: BaseAmounts, is_high: bool) -> QueueItem:
    key = net.key
    amount = from_minor_units(net.amount_minor, view.reference.currency(key.currency).minor_unit)
    state = "is not marked as received" if amount > 0 and net.status != _FAILED else _STATES[net.status]
    what = f"{key.currency} {amount:,}"
    if key.reference:
        what += f" for {key.trade_id}" if key.trade_id else f" of {key.purpose} ({key.reference})"
    return QueueItem(
        kind=KIND,
        severity="high" if is_high else "medium",
        subject=key.counterparty,
        day=day_of(key.pay_date),
        amount=amounts.of(amount, key.currency),
        message=f"{what} {state}. Once it is paid, record that with {_call_to_settle(key)}, or write it off.",
        key=item_key(key),
        facts=f"{amount} {net.status}",
        counterparty=key.counterparty,
    )


def overdue_message(payments: Sequence[QueueItem]) -> str:
    """Of one counterparty's payments. What we owe is kept apart from what we are owed, since they would net away."""
    owed: dict[str, dict[str, Decimal]] = {"we owe": defaultdict(Decimal), "they owe": defaultdict(Decimal)}
    for payment in payments:
        amount = Decimal(payment.facts.split()[0])
        owed["we owe" if amount < 0 else "they owe"][payment.key.split()[0]] += abs(amount)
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
