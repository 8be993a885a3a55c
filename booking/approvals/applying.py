"""Writing the entries of an approved request."""

from collections.abc import Sequence

from booking.approvals.requests import Held
from booking.credit.firing import fire_credit_events
from booking.credit.positions import trade_alone, trades_on
from booking.new.trial import try_out_new_versions
from booking.post_trade.history import TradeHistory
from booking.post_trade.replay import replayed
from events.base import ApprovableEvent, ApprovalStamp
from events.entries.market_data import AuctionDetermined, CreditEventDetermined, DefinitionStored
from events.entries.trades import RestructuringTriggered, TradeChanged, TradeEvent
from events.lifecycle.base import LifecycleEvent
from lifecycle.market.markets import Markets
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import entries_of
from products.core.dates.days import day_of
from products.core.errors import RefusedError
from products.reference.catalogue import Reference


def write_held(work: UnitOfWork, held: Sequence[Held], approval: ApprovalStamp) -> None:
    """Each entry names its approval."""
    moved_to: dict[int, int] = {}  # the sequence that each entry has, by the one that it would have had
    definitions = dict(work.reference.own)
    for entry in held:
        event = entry.event
        if isinstance(event, LifecycleEvent):
            continue  # fired afresh below, since trades may have been booked or closed meanwhile
        if not isinstance(event, ApprovableEvent):
            raise RefusedError(f"it holds an entry of type {entry.type}, which this release cannot write.")
        event.approval = approval
        if isinstance(event, DefinitionStored):
            key = event.definition["kind"], event.definition["name"]
            if event.definition["pinned"] and key in definitions:
                continue
            definitions[key] = event.definition["body"]
        if isinstance(event, TradeEvent) and event.trade.get("replaces") in moved_to:
            event.trade = {**event.trade, "replaces": moved_to[event.trade["replaces"]]}
        moved_to[entry.sequence] = work.record(
            event, trade_id=entry.trade_id, effective=entry.effective_date, reason=entry.reason
        )
    work.reference = Reference(definitions)
    _refuse_other_terms(work, held)
    try_out_new_versions(work)
    _fire_again(work, held)


def _fire_again(work: UnitOfWork, held: Sequence[Held]) -> None:
    """The credit events that the held rulings and triggers call for, on the trades as they now stand."""
    for entry in held:
        event = entry.event
        if isinstance(event, CreditEventDetermined | AuctionDetermined):
            trades = trades_on(work, event.determination["subject"])
            reason = entry.reason
        elif entry.type == RestructuringTriggered.TYPE and entry.trade_id:
            trades = trade_alone(work, entry.trade_id)
            reason = ""
        else:
            continue
        fire_credit_events(work, trades, day_of(entry.effective_date or ""), reason)


def _refuse_other_terms(work: UnitOfWork, held: Sequence[Held]) -> None:
    """An instruction may rest on a fixing or a balance, which may have been corrected."""
    changed = sorted({entry.trade_id for entry in held if entry.trade_id and isinstance(entry.event, TradeChanged)})
    markets = Markets(work)
    for trade_id, entries in entries_of(work, changed).items():
        history = TradeHistory(entries)
        if not history.is_cancelled and replayed(history, markets).terms != history.terms:
            raise RefusedError(f"the market data behind it has changed, and would now give {trade_id} other terms.")
