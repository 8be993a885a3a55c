"""The cash that a back-dated change will move: its adjustments to flows that have been paid."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain

from lifecycle.cohorts import Cohorts
from lifecycle.payments.outlook import CashflowOutlook
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.close_queries import Closes
from persistence.queries.lifecycle_queries import last_fired_day
from persistence.queries.market_queries import corrections_since
from persistence.queries.trade_queries import Selection, Styles, latest_versions, versions_since
from products.core.dates.days import BEGINNING, NEVER, day_of
from products.core.money import from_minor_units
from products.portfolio import Portfolio

MOST_TRADES_REACHED = 2_000  # by a change to market data, for its cash to be worked out at once


@dataclass(frozen=True, kw_only=True)
class CashAdjustment:
    """What a change adds to the adjustments that the next close will issue, with one counterparty in one currency."""

    counterparty: str
    currency: str
    amount: Decimal | None  # positive if we receive it; None if it needs a fixing that is missing

    def __str__(self) -> str:
        if self.amount is None:
            moved = f"an amount of {self.currency} with {self.counterparty}, which needs a missing fixing"
        elif self.amount > 0:
            moved = f"we receive {self.currency} {self.amount:,} from {self.counterparty}"
        else:
            moved = f"we pay {self.currency} {-self.amount:,} to {self.counterparty}"
        return f"The next close adjusts past flows: {moved}."


@dataclass(frozen=True)
class _Pending:
    """Adjustments that are not issued yet, by counterparty and currency."""

    units: dict[tuple[str, str], int]
    unknown: set[tuple[str, str]]  # with a flow that is due, and cannot be worked out


def cash_adjustments(before: View, after: View, trade_ids: Sequence[str]) -> tuple[CashAdjustment, ...]:
    """Of a change to those trades. What an earlier change has left to be adjusted is not counted again."""
    latest = Closes(before).latest
    paid_through = max(last_fired_day(before), latest.day if latest else BEGINNING)
    # The flows from before a take-on have been paid, even if no close has reached its date.
    adjusted = (version for version in latest_versions(after, trade_ids).values() if version.earlier)
    paid_through = max([paid_through, *(day_of(version.taken_on) for version in adjusted if version.taken_on)])
    if not trade_ids or paid_through == BEGINNING:
        return ()
    old = _pending(before, trade_ids, paid_through)
    new = _pending(after, trade_ids, paid_through)
    unknown = new.unknown - old.unknown
    adjustments = []
    for key in sorted({*old.units, *new.units, *unknown}):
        counterparty, currency = key
        units = new.units.get(key, 0) - old.units.get(key, 0)
        amount = None if key in unknown else from_minor_units(units, after.reference.currency(currency).minor_unit)
        if amount != 0:
            adjustments.append(CashAdjustment(counterparty=counterparty, currency=currency, amount=amount))
    return tuple(adjustments)


def warnings_of_changed_trades(work: UnitOfWork) -> list[str]:
    """The adjustments that a transaction makes to the trades that it has changed."""
    changed = [each.trade_id for chunk in versions_since(work, work.began_at) for each in chunk if each.version > 1]
    return list(map(str, cash_adjustments(work.at(work.began_at), work.at(work.known_at), changed)))


def warnings_of_changed_data(work: UnitOfWork) -> list[str]:
    """For a change to market or reference data, which may reach any trade: the adjustments that it makes."""
    before = work.at(work.began_at)
    after = work.at(work.known_at)  # with reference data of its own, so that this pins no definition
    closes = Closes(before)
    latest = closes.latest
    if latest is None or work.known_at == work.began_at or not any(corrections_since(after, work.began_at, latest.day)):
        return []
    cohorts = chain.from_iterable(Cohorts(after, closes, latest, NEVER).chunks())
    trade_ids = [id for cohort in cohorts if cohort.is_reopened and cohort.valued_in for id in cohort.portfolio.ids]
    if len(trade_ids) > MOST_TRADES_REACHED:
        return [f"The next close may adjust past flows of {len(trade_ids):,} trades. `report('payments')` shows them."]
    return list(map(str, cash_adjustments(before, after, trade_ids)))


def _pending(view: View, trade_ids: Sequence[str], day: int) -> _Pending:
    versions = sorted(latest_versions(view, trade_ids).values())
    pending = _Pending(defaultdict(int), set())
    if not versions:
        return pending
    for dated in CashflowOutlook(view, Selection(), day).pending(Portfolio(versions, Styles(view))):
        flow = dated.flow
        if flow.units is None:
            pending.unknown.add((flow.counterparty, flow.currency))
        elif dated.is_adjustment:
            pending.units[flow.counterparty, flow.currency] += flow.units
    return pending
