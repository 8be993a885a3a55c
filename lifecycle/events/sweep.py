"""Firing everything that is due."""

from collections import Counter
from itertools import compress

from events.base import JournalEvent
from events.catalogue import LIFECYCLE_EVENTS
from events.entries.payments import PaymentDue
from events.event_type import EventType
from lifecycle.cohorts import Cohort, Cohorts
from lifecycle.events.due import event_entries
from lifecycle.market.markets import Markets
from lifecycle.payments.due import Dues, find_dues, payment_entries
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.close_queries import Closes
from products.core.dates.days import iso
from products.core.errors import RefusedError
from valuation.market.market import Market
from valuation.portfolio.pricer import PortfolioPricer

# Within a day, a trade's other events come before its payment, and its maturity comes last.
_ORDER_IN_DAY: dict[str, int] = {EventType.PAYMENT: 1, EventType.MATURITY: 2}


def fire(
    work: UnitOfWork, cohort: Cohort, pricer: PortfolioPricer, market: Market, adjusted_on: int, fired: Counter[str]
) -> Dues:
    """Journals the cohort's events and payments through the market's day, and counts them in `fired`."""
    dues = find_dues(work, cohort, pricer, market)
    events = event_entries(work, cohort, pricer, market, {flow.trade_id for flow in dues.withheld})
    if adjusted_on > market.day:
        # A restated day does not see later terminations. Revising events now would only be undone when it gets there.
        changes_later = set(compress(cohort.portfolio.ids, cohort.portfolio.changes_between(market.day, adjusted_on)))
        events = {key: body for key, body in events.items() if key[0] not in changes_later}
    payments = payment_entries(dues.payments, adjusted_on, market.reference)
    due: list[tuple[str, str, JournalEvent]] = [
        (trade_id, date, LIFECYCLE_EVENTS[type](events=leg_events))
        for (trade_id, date, type), leg_events in events.items()
    ]
    due += [(trade_id, date, PaymentDue(payments=flows)) for (trade_id, date), flows in payments.items()]
    for trade_id, date, event in sorted(due, key=_order_in_journal):
        work.record(event, trade_id=trade_id, effective=date)
        fired[event.type] += 1
    return dues


def _order_in_journal(due: tuple[str, str, JournalEvent]) -> tuple[str, str, int, str]:
    trade_id, date, event = due
    return trade_id, date, _ORDER_IN_DAY.get(event.TYPE, 0), event.TYPE


def sweep(work: UnitOfWork, day: int) -> Counter[str]:
    """Fires what is due through `day` without closing it. The close then finds those events done."""
    closes, fired = Closes(work), Counter[str]()
    if closes.latest and day <= closes.latest.day:
        raise RefusedError(f"{iso(day)} is not after the last close, {closes.latest.date}. Sweep a later date.")
    market = Markets(work).on(day)
    for cohorts in Cohorts(work, closes, closes.latest, day).chunks():
        for cohort in cohorts:
            fire(work, cohort, PortfolioPricer(cohort.portfolio, market.reference, cohort.after), market, day, fired)
    return fired
