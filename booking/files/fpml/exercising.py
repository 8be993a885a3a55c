"""A swap that is reported as made by an exercise. It must not stand beside the option that it came from."""

from dataclasses import replace
from decimal import Decimal
from hashlib import blake2b
from typing import Final

from booking.files.fpml.context import Event
from booking.instructions import Exercise
from booking.new.book import BookResult, book
from booking.new.submission import Submission
from booking.post_trade.history import TradeHistory
from booking.post_trade.recording import apply_instruction
from events.entries.trades import FpmlMessageApplied, FpmlRecord
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.journal_queries import stored_record
from persistence.queries.trade_queries import entries_of
from products.core.errors import RefusedError
from products.legs.leg import Terms
from products.trade import Trade

TOPIC: Final = "fpml_message"
_COMPARED = ("kind", "direction", "currency", "notional", "rate", "index", "spread", "end", "frequency", "day_count")


def _record_name(swaption_id: str) -> str:
    return blake2b(f"exercise of {swaption_id}".encode(), digest_size=16).hexdigest()


def _outline(terms: Terms) -> list[list[str]]:
    return sorted([str(leg.get(name)) for name in _COMPARED] for leg in terms["legs"])


def book_without_option(work: UnitOfWork, event: Event, result: BookResult) -> BookResult:
    """Leaves a record, so that the option is refused if it comes later."""
    swap_id, own = event.details["trade_id"], book(work, [Submission(event.place, event.details)], lambda _: None)
    warnings = own.warnings
    if own.booked:
        summary = f"{swap_id}: made by the exercise of {event.trade_ids[0][:100]}, which is not booked under that id"
        records = [FpmlRecord(topic=TOPIC, name=_record_name(name), body={"swap": swap_id}) for name in event.trade_ids]
        applied = FpmlMessageApplied(records=records, summary=summary, source=event.place)
        work.record(applied, effective=event.day.isoformat())
        warnings += (f"{summary}. If it is under another, cancel this swap and use 'swapbook exercise'.",)
    return replace(
        result,
        booked=result.booked + own.booked,
        unchanged=result.unchanged + own.unchanged,
        new_books=tuple(dict.fromkeys(result.new_books + own.new_books)),
        new_counterparties=tuple(dict.fromkeys(result.new_counterparties + own.new_counterparties)),
        warnings=tuple(dict.fromkeys(result.warnings + warnings)),
    )


def refuse_if_exercised(work: UnitOfWork, swaption_id: str, known_as: tuple[str, ...]) -> None:
    for record in filter(None, (stored_record(work, TOPIC, _record_name(name)) for name in known_as)):
        if not TradeHistory.of(work, record["swap"]).is_cancelled:
            raise RefusedError(
                f"{swaption_id} has been exercised, and its swap is booked as {record['swap']}. Leave it out."
            )


def exercise_option(work: UnitOfWork, event: Event, swaption_id: str) -> tuple[bool, str]:
    """Whether it was new, and what it is in a few words."""
    reported = Trade.read(event.details).written()
    swap_id, summary = reported["trade_id"], f"{swaption_id}: exercise of {event.day}"
    if entries_of(work, [swap_id]):
        swap = TradeHistory.of(work, swap_id)
        if swap.terms.get("parent") != swaption_id and not swap.is_cancelled:
            raise RefusedError(f"{swap_id} is booked beside {swaption_id}, whose exercise made it. Cancel one of them.")
        return False, summary
    fixed = next((leg for leg in reported["legs"] if leg["kind"] == "fixed"), None)
    if fixed is None:
        raise RefusedError(f"has no fixed leg, so it is not the swap of {swaption_id}.")
    exercises = TradeHistory.of(work, swaption_id).terms.get("exercises", ())
    if done := [one for one in exercises if one["date"] == reported["trade_date"]]:
        if Decimal(done[0]["before"]) == Decimal(fixed["notional"]) and not Decimal(done[0]["after"]):
            return False, summary
        raise RefusedError(
            f"{swaption_id} has an exercise on {event.day} that may be this one. If not, use 'swapbook exercise'."
        )
    instruction = Exercise.read({"date": event.day, "notional": fixed["notional"], "new_trade_id": swap_id})
    apply_instruction(work, swaption_id, instruction, "".join(filter(str.isprintable, f"FpML in {event.place}"))[:1000])
    if _outline(TradeHistory.of(work, swap_id).terms) != _outline(reported):
        raise RefusedError(f"is not the swap that the exercise of {swaption_id} gives. Compare their terms.")
    return True, f"{summary}, booked as {swap_id}"
