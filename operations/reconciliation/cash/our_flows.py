"""The flows that a bank should have shown."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import chain
from typing import NamedTuple

from lifecycle.payments.due import Flow
from lifecycle.payments.outlook import PAID, CashflowOutlook, DatedFlow
from persistence.journal.view import View
from persistence.queries.lifecycle_queries import last_fired_day, stored_payments
from persistence.queries.trade_queries import Selection
from products.core.dates.days import iso
from products.core.money import from_minor_units


class Net(NamedTuple):
    """The flows that are paid as one amount. It is equal to the key under which their status is stored."""

    pay_date: str
    counterparty: str
    currency: str


@dataclass(eq=False, slots=True)
class OurFlow:
    """One leg's flow of one kind, and what matching has made of it so far."""

    name: str  # the same in every run
    net: Net
    trade_id: str
    amount: Decimal  # positive if we receive it
    seen_on: str | None = None  # the date of the line that paid it
    is_taken: bool = False  # paid, or paired in a break


def our_flows(view: View, first: int, last: int) -> tuple[list[OurFlow], set[Net]]:
    """Those paid from the day `first` through `last`; and apart, the nets with a flow that is not fixed."""
    first_date = iso(first)
    last_date = iso(last)
    units = Counter[tuple[tuple[str, str, str], str, str]]()
    unfixed: set[tuple[str, str, str]] = set()
    for dated in _dated_flows(view, first, last):
        if first_date <= dated.pay_date <= last_date:
            flow = dated.flow
            net = dated.pay_date, flow.counterparty, flow.currency
            if flow.units is None:
                unfixed.add(net)
            units[net, flow.trade_id, f"{flow.leg} {flow.kind} {flow.due_date}"] += flow.units or 0
    minor_unit_of = cache(lambda currency: view.reference.currency(currency).minor_unit)
    net_of = cache(Net._make)
    flows = []
    for (key, trade_id, part), count in sorted(units.items()):
        if count and key not in unfixed:
            net = net_of(key)
            amount = from_minor_units(count, minor_unit_of(net.currency))
            flows.append(OurFlow("\t".join((*net, trade_id, part)), net, trade_id, amount))
    return flows, set(map(net_of, unfixed))


def _dated_flows(view: View, first: int, last: int) -> Iterator[DatedFlow]:
    """Those that a close has issued, adjustments, and those that no close has reached. Some are outside the days."""
    outlook = CashflowOutlook(view, Selection(), not_before=max(last, last_fired_day(view)))
    before = CashflowOutlook(view, Selection(), first - 1)
    for portfolio in outlook.portfolios():
        stored = stored_payments(view, portfolio.ids, first - 1, outlook.day)
        issued = (DatedFlow(Flow(*paid[:6], paid.amount_minor), paid.pay_date, PAID) for paid in stored)
        yield from chain(issued, before.adjustments_to_come(portfolio), outlook.pending(portfolio))
