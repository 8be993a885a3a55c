"""Matches that are remembered between runs: of trades, which a person confirms, and of flows with a bank's lines."""

from events.entries.reconciliation import BankSighting, CashMatchRecord, MatchRecorded, TradeMatch, TradeMatchRecord
from events.entries.trades import TradeEvent
from persistence.journal.unit_of_work import UnitOfWork
from persistence.journal.view import View
from persistence.queries.journal_queries import stored_records
from persistence.queries.trade_queries import Selection, version_entries
from products.core.errors import RefusedError
from products.stored_terms import StoredHeader


def confirmed_matches(view: View, counterparty: str) -> dict[str, str]:
    """Their id for each of our trades."""
    matches: list[TradeMatch] = list(stored_records(view, "trade_match").values())
    return {match["trade_id"]: match["their_id"] for match in matches if match["counterparty"] == counterparty}


def confirm_match(work: UnitOfWork, counterparty: str, trade_id: str, their_id: str | None) -> None:
    """A `their_id` of None forgets the trade's match."""
    Selection(counterparty=counterparty).check(work)
    versions = [StoredHeader(entry.event_as(TradeEvent).trade["terms"]) for entry in version_entries(work, trade_id)]
    if all(version.counterparty != counterparty for version in versions):
        raise RefusedError(f"{trade_id} is with {versions[-1].counterparty}, not {counterparty}. Check the id.")
    known = confirmed_matches(work, counterparty)
    if their_id is None and trade_id not in known:
        raise RefusedError(f"{trade_id} has no confirmed match with {counterparty}.")
    for ours, theirs in known.items():
        if theirs == their_id and ours != trade_id:
            raise RefusedError(f"{their_id} is confirmed as {ours}. Undo that with `forget_match()` first.")
    if known.get(trade_id) == their_id:
        return
    body = TradeMatch(counterparty=counterparty, trade_id=trade_id, their_id=their_id) if their_id else None
    record = TradeMatchRecord(topic="trade_match", name=f"{counterparty}\t{trade_id}", body=body)
    summary = f"is {their_id} at {counterparty}" if their_id else f"match at {counterparty} forgotten"
    work.record(MatchRecorded(summary=summary, records=[record]), trade_id=trade_id)


def seen_payments(view: View) -> dict[str, BankSighting]:
    """Each flow that a bank has shown, by its name."""
    return stored_records(view, "cash_match")


def remember_payments(work: UnitOfWork, changes: dict[str, BankSighting | None], day: str) -> None:
    """`changes` are by the flow's name. None forgets a sighting."""
    if not changes:
        return
    records = [CashMatchRecord(topic="cash_match", name=name, body=body) for name, body in changes.items()]
    seen = sum(body is not None for body in changes.values())
    summary = f"{seen:,} flows seen at the bank, {len(changes) - seen:,} no longer"
    work.record(MatchRecorded(summary=summary, records=records), effective=day)
