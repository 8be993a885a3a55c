"""Reading what a close has fired, so that it can be taken back, and what has been taken back."""

from collections import Counter
from collections.abc import Collection

from sqlalchemy import or_, select

from persistence.journal.view import View
from persistence.journal.withdrawals import Withdrawal
from persistence.queries.lifecycle_queries import PaymentKey, StoredPayment
from persistence.sql.tables import journal, payments, trade_events


def first_of_last_entries(view: View, types: Collection[str], count: int) -> int:
    """The sequence of the earliest of the last `count` entries of those types."""
    query = select(journal.c.sequence).where(view.known(journal), journal.c.type.in_(list(types)))
    return int(view.value(query.order_by(journal.c.sequence.desc()).offset(count - 1)))


def payments_within(view: View, withdrawal: Withdrawal) -> list[StoredPayment]:
    """The payments that stand, and that the withdrawal would take back."""
    query = select(payments).where(withdrawal.covers(payments), view.known(payments))
    return sorted(map(StoredPayment._make, view.rows(query)), key=lambda payment: (payment.key, payment.revision))


def trades_with_events_within(view: View, withdrawal: Withdrawal) -> list[str]:
    query = select(trade_events.c.trade_id).where(withdrawal.covers(trade_events)).distinct()
    return sorted(trade_id for (trade_id,) in view.rows(query))


def withdrawn_revisions(view: View, due_from: str) -> Counter[PaymentKey]:
    """How many revision numbers withdrawn closes have used up, of each flow that is due on or after that date."""
    key = (payments.c[name] for name in ("trade_id", "leg", "kind", "due_date", "currency", "counterparty"))
    was_withdrawn = or_(*(withdrawal.covers(payments) for withdrawal in set(view.withdrawals.values())))
    return Counter(view.rows(select(*key).where(was_withdrawn, payments.c.due_date >= due_from)))
