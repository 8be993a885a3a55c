"""Applying each event once, however often its message is loaded, and following corrections and retractions."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from hashlib import blake2b
from typing import Any

import orjson

from booking.credit.positions import trades_on
from booking.credit.rulings import Docket
from booking.files.fpml.context import Event, FpmlInput
from booking.files.fpml.effects import Effects
from booking.files.fpml.exercising import TOPIC, book_without_option, exercise_option, refuse_if_exercised
from booking.instructions import Cancellation, Reversal
from booking.new.book import BookResult, record_booking
from booking.new.submission import Submission, check
from booking.new.trial import try_out_new_versions
from booking.post_trade.history import TradeHistory
from booking.post_trade.recording import apply_instruction
from events.entries.market_data import DefinitionStored
from events.entries.trades import FpmlEventState, FpmlMessageApplied, TradeBooked
from events.event_type import EventType
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.journal_queries import entries, stored_record
from persistence.queries.trade_queries import entries_of
from products.core.errors import RefusedError
from products.families.credit.determinations import CreditEvent
from products.reference.credit_fields import parse_entity
from products.trade import Trade


def _booked_as(work: UnitOfWork, names: Sequence[str], own: Sequence[str]) -> str | None:
    """Another party's id is followed only if we gave none, since it may also be that of an unrelated trade of ours."""
    wanted = [name for name in own or names if name.isprintable()]
    stored = entries_of(work, wanted)
    if found := next((name for name in wanted if name in stored), None):
        return found
    id_fields = ("uti",) if own else ("uti", "their_id")
    matches = {
        str(entry.trade_id)
        for entry in entries(work, types=[EventType.BOOKING])
        if any(name in entry.payload_text for name in names)
        and any(entry.event_as(TradeBooked).trade["terms"].get(field) in names for field in id_fields)
    }
    if len(matches) > 1:
        raise RefusedError(f"could be about any of {', '.join(sorted(matches)[:10])}. Add our own tradeId to it.")
    return next(iter(matches), None)


def _trade_of(work: UnitOfWork, names: Sequence[str], own: Sequence[str]) -> str:
    if found := _booked_as(work, names, own):
        return found
    raise RefusedError(f"is about the trade {' or '.join(name[:100] for name in names[:5])}, which is not booked.")


def _entity_of(work: UnitOfWork, names: list[str], trade_ids: list[str]) -> str:
    try:
        spellings = [parse_entity(name) for name in names]
    except ValueError as error:
        raise RefusedError(f"referenceEntity: {error}") from None
    legs = [leg for trade_id in trade_ids for leg in TradeHistory.of(work, trade_id).terms["legs"]]
    booked = {leg["entity"] for leg in legs if "entity" in leg}
    if other := booked.difference(spellings):
        raise RefusedError(f"is about {spellings[0]}, but a trade that it names is on {min(other)}.")
    for name in sorted(booked) or spellings[1:]:
        with suppress(RefusedError):
            trades_on(work, name)
            return str(name)
    return spellings[0]


def _digest(event: Event) -> str:
    """Of what it says, whatever message carried it."""
    details = {name: value for name, value in event.details.items() if name != "book"}
    sizes = [(one.currency, *(n if n is None else n.normalize() for n in one[1:])) for one in event.sizes]
    payments = [(cash.currency, cash.received.normalize(), cash.day) for cash in event.payments]
    if "legs" in details:
        details = Trade.read(details | {"book": "-"}).written()
    said = event.kind, event.day, sizes, payments, details
    return blake2b(orjson.dumps(said, default=str, option=orjson.OPT_SORT_KEYS), digest_size=16).hexdigest()


def _undo(work: UnitOfWork, record: dict[str, Any], reason: str) -> None:
    """What someone has reversed by hand since is left so."""
    for trade_id, version in reversed(record["versions"]):
        if version in TradeHistory.of(work, trade_id).standing():
            apply_instruction(work, trade_id, Reversal(version=version), reason)
    for trade_id in record["fee_trades"]:
        if not TradeHistory.of(work, trade_id).is_cancelled:
            apply_instruction(work, trade_id, Cancellation(), reason)


def _is_news(event: Event, record: dict[str, Any] | None, digest: str) -> bool:
    if record is None:
        if event.is_retraction and event.kind != "trade":
            raise RefusedError("retracts an event that was never loaded. Load the message that it retracts first.")
        return True
    if [digest, event.sequence, event.is_retraction] in record["seen"]:
        return False
    if event.is_retraction == record["is_retracted"] and (event.is_retraction or digest == record["digest"]):
        return False
    if event.sequence < record["sequence"]:
        raise RefusedError(f"has sequence number {event.sequence}, but {record['sequence']} is loaded already.")
    if not (event.is_correction or event.is_retraction or record["is_retracted"]):
        raise RefusedError("has the correlationId of an event that is loaded with other terms, but is no correction.")
    return True


def _apply(work: UnitOfWork, event: Event) -> tuple[bool, str]:
    """Whether it was new, and what it is in a few words."""
    trade_ids: list[str] = []
    if event.kind == "credit_event":
        trade_ids = [_trade_of(work, *names) for names in event.details["trades"]]
        subject = _entity_of(work, event.details["entities"], trade_ids)
    elif event.kind == "trade" and not event.is_retraction and not _booked_as(work, event.trade_ids, event.own_ids):
        # A correction holds the whole trade, so it can stand for the message that it corrects.
        record_booking(work, check(Submission(event.place, event.details), work.reference))
        subject = _trade_of(work, event.trade_ids, event.own_ids)
    else:
        subject = _trade_of(work, event.trade_ids, event.own_ids)
    digest, noun = _digest(event), event.kind.replace("_", " ")
    name = blake2b(orjson.dumps([subject, event.kind, event.correlation or digest]), digest_size=16).hexdigest()
    record = stored_record(work, TOPIC, name)
    action = "retraction of the " * event.is_retraction or "corrected " * event.is_correction
    summary = f"{subject}: {action}{noun} of {event.day}"
    if not _is_news(event, record, digest):
        return False, summary
    reason = "".join(
        filter(str.isprintable, f"FpML {action}{noun} {event.correlation or ''}"[:200] + f" in {event.place}")
    )
    effects, stands = Effects(work, event, reason[:1000]), bool(record and not record["is_retracted"])
    if record and stands and event.kind != "trade":
        _undo(work, record, effects.reason)
    if event.kind == "credit_event" and event.is_retraction:
        Docket(work, subject, CreditEvent).withdraw({"date": date.fromisoformat(record["date"])}, effects.reason)
    elif event.kind == "credit_event":
        effects.on_entity(subject, trade_ids, stands)
    elif not event.is_retraction:
        effects.on_trade(subject)
    elif event.kind == "trade" and not TradeHistory.of(work, subject).is_cancelled:
        apply_instruction(work, subject, Cancellation(), effects.reason)
    state: FpmlEventState = {
        "digest": digest,
        "sequence": event.sequence,
        "is_retracted": event.is_retraction,
        "seen": [*(record["seen"] if record else ()), (digest, event.sequence, event.is_retraction)],
        "versions": effects.versions,
        "fee_trades": effects.fee_trades,
        "date": event.day.isoformat(),
    }
    summary += "".join(f", with a fee booked as {trade_id}" for trade_id in effects.fee_trades)
    applied = FpmlMessageApplied(
        records=[{"topic": TOPIC, "name": name, "body": state}], summary=summary, source=event.place
    )
    work.record(applied, effective=event.day.isoformat(), reason=effects.reason)
    return True, summary


def complete(work: UnitOfWork, given: FpmlInput, booked: BookResult) -> BookResult:
    """Once the trades are booked: stores new credit indices and series, and applies the events in the order given."""
    for (kind, name), body in given.new_definitions.items():
        work.record(DefinitionStored(definition={"kind": kind, "name": name, "pinned": False, "body": body}))
    for trade_id in filter(given.swaptions.__contains__, booked.booked):
        refuse_if_exercised(work, trade_id, given.swaptions[trade_id])
    outcomes = []
    for event in given.events or ():
        try:
            if event.kind != "exercise":
                outcomes.append(_apply(work, event))
                continue
            if swaption_id := _booked_as(work, event.trade_ids, ()):
                outcomes.append(exercise_option(work, event, swaption_id))
                continue
        except RefusedError as error:
            raise error.at(event.place) from None
        booked = book_without_option(work, event, booked)
    if outcomes:
        try_out_new_versions(work)
        booked = replace(booked, new_counterparties=tuple(work.new_party_names("counterparty")))
    return replace(
        booked,
        applied=tuple(summary for is_new, summary in outcomes if is_new),
        applied_already=tuple(summary for is_new, summary in outcomes if not is_new),
    )
