"""A trade as someone hands it in: a ticket, or complete terms leg by leg."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from marketdata.tables.table import MOST_PROBLEMS
from products.errors import RefusedError
from products.packing import Terms
from products.reference.catalogue import Reference
from products.registry import read_ticket
from products.trade import Trade


class Submission(NamedTuple):
    place: str  # the file and row, for messages
    values: Mapping[str, Any]
    faults: tuple[str, ...] = ()  # met in reading it; any of them refuses it


class Checked(NamedTuple):
    place: str
    terms: Terms
    ticket: dict[str, Any] | None


def _all_faults(submission: Submission) -> list[str]:
    """Those of reading, and those of the fields that could be read."""
    unread = {fault.partition(":")[0] for fault in submission.faults}
    try:
        if "product" in submission.values and "legs" not in submission.values:
            read_ticket(submission.values)
    except RefusedError as error:
        return [*submission.faults, *(found for found in error.problems if found.partition(":")[0] not in unread)]
    return list(submission.faults)


def check(submission: Submission, reference: Reference) -> Checked:
    if submission.faults:
        raise RefusedError(*_all_faults(submission))
    ticket = None if "legs" in submission.values else read_ticket(submission.values)
    trade = ticket.trade(reference) if ticket else Trade.read(submission.values)
    trade.check(reference)
    return Checked(submission.place, trade.written(), ticket.written() if ticket else None)


def check_all(submissions: Iterable[Submission], reference: Reference, problems: list[str]) -> Iterator[Checked]:
    """Yields the good ones, and adds a message to `problems` for each fault in the others."""
    for submission in submissions:
        try:
            yield check(submission, reference)
        except RefusedError as error:
            trade_id = submission.values.get("trade_id")
            place = f"{submission.place} ({str(trade_id)[:100]})" if trade_id else submission.place
            # The faults of a whole file name their own place.
            problems += (error.at(place) if place else error).problems
            if len(problems) > MOST_PROBLEMS:
                problems.append(f"Stopped reading after {MOST_PROBLEMS:,} problems.")
                return
