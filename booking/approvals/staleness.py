"""Whether what a held change rested on is still so."""

from collections.abc import Iterator, Sequence
from functools import cache

from booking.approvals.requests import Held, based_on
from booking.approvals.rule import RULINGS
from booking.approvals.summary import RESTATEMENT
from booking.credit.instructions import CREDIT_INSTRUCTIONS
from events.entries.approvals import FourEyesSwitched
from events.entries.market_data import DefinitionStored, DeterminationEvent, FixingLoaded, QuotesLoaded
from events.entries.trades import FpmlMessageApplied, TradeEvent
from persistence.journal.chain import Entry
from persistence.journal.view import Row, View
from persistence.queries.approval_queries import written_after
from persistence.queries.close_queries import Closes

_RESTING_ON_RULINGS = {kind.TYPE for kind in CREDIT_INSTRUCTIONS}


def _keys(entry: Held) -> Iterator[tuple[str, Row]]:
    """What the entry writes to. A shipped definition that it would copy in is judged by its body instead."""
    match entry.event:
        case TradeEvent():
            yield "trade", (entry.trade_id,)
        case FixingLoaded(fixing=fixing):
            yield "fixing", (fixing["index"], entry.effective_date)
        case QuotesLoaded(quotes=quotes):
            yield "quotes", (quotes["curve"], entry.effective_date)
        case DefinitionStored(definition=definition) if not definition["pinned"]:
            yield "definition", (definition["kind"], definition["name"])
        case FourEyesSwitched() | FpmlMessageApplied() as event:
            yield from (("records", (record["topic"], record["name"])) for record in event.records)


def _conflicts(view: View, held: Sequence[Held]) -> Iterator[tuple[str, int]]:
    """Each thing that has changed, with the entry that changed it."""
    since = based_on(held)
    if held[0].type == RESTATEMENT:
        closes = Closes(view).by_id.values()
        yield from ((f"the close of {close.date}", close.sequence) for close in closes if close.sequence > since)
        return
    later = cache(lambda section: written_after(view, section, since))
    for section, key in (found for entry in held for found in _keys(entry)):
        if key in later(section):
            yield "what it would record" if section == "records" else " ".join(key), later(section)[key]
    events = [entry.event for entry in held]
    subjects = {event.determination["subject"] for event in events if isinstance(event, DeterminationEvent)}
    debts = {*view.reference.names("facilities"), *view.reference.names("loans")}
    # A notice is checked against the balances of its whole facility.
    subjects |= debts if subjects & debts else set()
    follows_rulings = any(entry.type in _RESTING_ON_RULINGS for entry in held)
    for (subject, kind), sequence in later("determination").items():
        if subject in subjects or (follows_rulings and kind in RULINGS):
            yield subject, sequence
    definitions = (event.definition for event in events if isinstance(event, DefinitionStored))
    used = {(definition["kind"], definition["name"]): definition["body"] for definition in definitions}
    reads_definitions = bool(used) or any(isinstance(event, TradeEvent) for event in events)
    for key, sequence in later("definition").items() if reads_definitions else ():
        entry = view.entry(sequence)
        if entry.reason or (key in used and used[key] != entry.event_as(DefinitionStored).definition["body"]):
            yield f"the definition {key[1]}", sequence


def obstacle(view: View, held: Sequence[Held]) -> str | None:
    """Why it can no longer be approved."""
    if (conflict := next(_conflicts(view, held), None)) is None:
        return None
    entry: Entry = view.entry(conflict[1])
    return (
        f"{conflict[0]} has changed since it was asked for ({entry.type.replace('_', ' ')} by {entry.user}, "
        f"entry {entry.sequence})."
    )
