"""Firing lifecycle events and payments: what is due is what the terms call for, less what has fired already.

So catching up, retrying and correcting are one operation. Only `AlreadyFired.read` touches the store.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from events.base import JournalEvent
from events.catalogue import LIFECYCLE_EVENTS
from events.entries.payments import PaymentDue
from events.event_type import EventType
from events.lifecycle.base import LegEvent
from events.lifecycle.interest import MaturityResult
from lifecycle.cohorts import Cohort
from lifecycle.payments.due import find_dues, payment_entries
from persistence.journal.view import View
from persistence.projection.rows import minor_units_of
from persistence.queries.lifecycle_queries import EventKey, StoredEvent, StoredPayment, stored_events, stored_payments
from products.core.dates.days import iso
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

EventResult = Mapping[str, Any] | None  # its inputs and outcome; None while they are unknown, or to withdraw it
_WHOLE_TRADE = 0  # in place of a leg's number
# Within a day, a trade's other events come before its payment, and its maturity comes last.
_ORDER_IN_DAY = {EventType.PAYMENT: 1, EventType.MATURITY: 2}
_iso = lru_cache(maxsize=None)(iso)


class AlreadyFired(NamedTuple):
    """A cohort's stored events and payments, of the days that it must look at again."""

    events: dict[EventKey, StoredEvent]
    payments: list[StoredPayment]

    @classmethod
    def read(cls, view: View, cohort: Cohort, through: int) -> "AlreadyFired":
        ids = cohort.portfolio.ids
        return cls(stored_events(view, ids, cohort.after, through), stored_payments(view, ids, cohort.after, through))

    def of_trades(self, trade_ids: Collection[str]) -> "AlreadyFired":
        return AlreadyFired(
            {key: event for key, event in self.events.items() if key.trade_id in trade_ids},
            [payment for payment in self.payments if payment.trade_id in trade_ids],
        )


class DueEntry(NamedTuple):
    """A journal entry to be written: one trade's events of one date and type, or its payments."""

    trade_id: str
    date: str
    event: JournalEvent

    def order_in_journal(self) -> tuple[str, str, int, str]:
        return self.trade_id, self.date, _ORDER_IN_DAY.get(self.event.TYPE, 0), self.event.TYPE


class Fired(NamedTuple):
    """What is due for a cohort."""

    entries: list[DueEntry]  # in the journal's order
    unpaid: set[str]  # trades whose payments are withheld, since the amount of one is unknown

    def cash(self) -> Iterator[tuple[str, str, int, int]]:
        """Each payment's trade, currency, minor units and decimal places, read from its entry as the store will."""
        for entry in self.entries:
            if isinstance(entry.event, PaymentDue):
                for payment in entry.event.payments:
                    yield entry.trade_id, payment["currency"], *minor_units_of(payment["amount"])


def fire(cohort: Cohort, stored: AlreadyFired, pricer: PortfolioPricer, market: Market, adjustment_day: int) -> Fired:
    """The entries that bring a cohort's events and payments up to the market's day."""
    dues = find_dues(cohort, stored.payments, pricer, market)
    unpaid = {flow.trade_id for flow in dues.withheld}
    entries = event_entries(cohort, stored.events, pricer, market, unpaid)
    if adjustment_day > market.day:
        # A restated day does not see later terminations. Revising events now would only be undone when it gets there.
        portfolio = cohort.portfolio
        changes_later = set(compress(portfolio.ids, portfolio.changes_between(market.day, adjustment_day)))
        entries = [entry for entry in entries if entry.trade_id not in changes_later]
    for (trade_id, date), payments in payment_entries(dues.payments, adjustment_day, market.reference).items():
        entries.append(DueEntry(trade_id, date, PaymentDue(payments=payments)))
    return Fired(sorted(entries, key=DueEntry.order_in_journal), unpaid)


def scheduled_events(
    pricer: PortfolioPricer, market: Market, after: int, through: int
) -> Iterator[tuple[EventKey, EventResult]]:
    """The events that the terms call for in (after, through], with their results where the market allows.

    None is from before a trade's take-on.
    """
    ids = pricer.portfolio.ids
    for leg_pricer in pricer.pricers:
        trade = leg_pricer.block.trade
        number = leg_pricer.block.number
        is_taken_on_later = leg_pricer.after > pricer.after
        since = max(after, leg_pricer.after) if is_taken_on_later else after
        for leg, type, day, period, result in leg_pricer.events(market, since, through):
            yield EventKey(ids[trade[leg]], type, int(number[leg]), period, _iso(day)), result
    last_days = pricer.last_days(market)
    starts = np.maximum(pricer.portfolio.take_on_days, after)
    matures = (last_days > starts) & (last_days <= through) & ~pricer.ends_early(market)
    for row in np.flatnonzero(matures).tolist():
        date = _iso(int(last_days[row]))
        yield (
            EventKey(ids[row], EventType.MATURITY.value, _WHOLE_TRADE, date, date),
            MaturityResult(last_flow_date=date),
        )


def event_entries(
    cohort: Cohort,
    stored: Mapping[EventKey, StoredEvent],
    pricer: PortfolioPricer,
    market: Market,
    unpaid: Collection[str],
) -> list[DueEntry]:
    """One entry for each trade, date and type. A trade in `unpaid` does not mature yet.

    An event whose outcome has changed fires again as a new revision. One that is no longer called for is withdrawn.
    """
    unmatched = dict(stored)
    by_entry: dict[tuple[str, str, str], list[LegEvent[Any]]] = defaultdict(list)

    def add(key: EventKey, revision: int, result: EventResult) -> None:
        trade_id, type, leg, period, date = key
        event: LegEvent[Any] = {"type": type, "leg": leg, "period": period, "revision": revision, "result": result}
        by_entry[trade_id, date, type].append(event)

    for key, result in scheduled_events(pricer, market, cohort.after, market.day):
        revision, outcome = unmatched.pop(key, (0, None))
        awaits_last_payment = key.type == EventType.MATURITY and key.trade_id in unpaid
        if result is None or awaits_last_payment:
            continue
        if outcome != (result.get("rate"), result.get("notional"), result.get("amount")):
            add(key, revision + 1, result)
    for key, (revision, outcome) in sorted(unmatched.items()):
        if outcome is not None:
            add(key, revision + 1, None)
    return [
        DueEntry(trade_id, date, LIFECYCLE_EVENTS[type](events=events))
        for (trade_id, date, type), events in by_entry.items()
    ]
