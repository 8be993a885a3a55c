"""Writing the entries of an approved request."""

from collections.abc import Sequence
from typing import Any

from booking.approvals.requests import Held
from booking.approvals.rule import RULINGS
from booking.credit.coverage import journal_on_trades
from booking.credit.instructions import CreditTrigger
from booking.credit.positions import trades_on
from booking.new.trial import try_out_new_versions
from booking.post_trade.history import History
from lifecycle.market.markets import Markets
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.trade_queries import Styles, entries_of, latest_versions
from products.core.dates.days import day_of
from products.core.errors import RefusedError
from products.legs.portfolio import Portfolio
from products.reference.catalogue import Reference


def write_held(work: UnitOfWork, held: Sequence[Held], approval: dict[str, Any]) -> None:
    """Each entry names its approval."""
    moved_to: dict[int, int] = {}
    definitions = dict(work.reference.own)
    for entry in held:
        payload = {**entry.payload, "approval": approval}
        if "events" in payload:
            continue  # fired afresh below, since trades may have been booked or closed meanwhile
        if definition := payload.get("definition"):
            if definition["pinned"] and (definition["kind"], definition["name"]) in definitions:
                continue
            definitions[definition["kind"], definition["name"]] = definition["body"]
        if payload.get("trade", {}).get("replaces") in moved_to:
            payload["trade"] = {**payload["trade"], "replaces": moved_to[payload["trade"]["replaces"]]}
        moved_to[entry.sequence] = work.append(
            entry.type, payload, trade_id=entry.trade_id, effective=entry.effective_date, reason=entry.reason
        )
    work.reference = Reference(definitions)
    _refuse_other_terms(work, held)
    try_out_new_versions(work)
    _fire_credit_events(work, held)


def _fire_credit_events(work: UnitOfWork, held: Sequence[Held]) -> None:
    for entry in held:
        if entry.type in RULINGS and (ruling := entry.payload.get("determination")):
            trades, reason = trades_on(work, ruling["subject"]), entry.reason
        elif entry.type == CreditTrigger.TYPE and entry.trade_id:
            trades, reason = Portfolio(list(latest_versions(work, [entry.trade_id]).values()), Styles(work)), ""
        else:
            continue
        journal_on_trades(work, trades, day_of(entry.effective_date or ""), reason)


def _refuse_other_terms(work: UnitOfWork, held: Sequence[Held]) -> None:
    """An instruction may rest on a fixing or a balance, which may have been corrected."""
    changed = sorted({entry.trade_id for entry in held if entry.trade_id and "instruction" in entry.payload})
    markets = Markets(work)
    for trade_id, entries in entries_of(work, changed).items():
        history = History(entries)
        if not history.is_cancelled and history.replayed(markets).terms != history.terms:
            raise RefusedError(f"the market data behind it has changed, and would now give {trade_id} other terms.")
