"""A trade as someone hands it in: a ticket, or complete terms leg by leg."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from marketdata.tables.table import MOST_PROBLEMS
from products.core.errors import RefusedError
from products.legs.packing import Terms
from products.legs.ticket import Ticket
from products.reference.catalogue import Reference
from products.registry import read_ticket
from products.trade import Trade

_CHECKED_TOGETHER = 25
_Result = TypeVar("_Result")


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


def _ticket(submission: Submission) -> Ticket | None:
    if submission.faults:
        raise RefusedError(*_all_faults(submission))
    return None if "legs" in submission.values else read_ticket(submission.values)


def _checked(submissions: list[Submission], reference: Reference) -> list[Checked | RefusedError]:
    """Each step is taken for all before the next, which keeps its code in the processor's cache."""
    refused: dict[int, RefusedError] = {}

    def each(step: Callable[[int], _Result]) -> dict[int, _Result]:
        results = {}
        for n in range(len(submissions)):
            try:
                if n not in refused:
                    results[n] = step(n)
            except RefusedError as error:
                refused[n] = error
        return results

    tickets = each(lambda n: _ticket(submissions[n]))
    trades = each(lambda n: ticket.trade(reference) if (ticket := tickets[n]) else Trade.read(submissions[n].values))
    each(lambda n: trades[n].check(reference))
    terms = each(lambda n: trades[n].written())
    return [
        refused.get(n) or Checked(submission.place, terms[n], ticket.written() if (ticket := tickets[n]) else None)
        for n, submission in enumerate(submissions)
    ]


def check(submission: Submission, reference: Reference) -> Checked:
    (outcome,) = _checked([submission], reference)
    if isinstance(outcome, RefusedError):
        raise outcome
    return outcome


def check_all(submissions: Iterable[Submission], reference: Reference, problems: list[str]) -> Iterator[Checked]:
    """Yields the good ones, and adds a message to `problems` for each fault in the others."""
    unread = iter(submissions)
    while batch := list(islice(unread, _CHECKED_TOGETHER)):
        for submission, outcome in zip(batch, _checked(batch, reference), strict=True):
            if not isinstance(outcome, RefusedError):
                yield outcome
                continue
            trade_id = submission.values.get("trade_id")
            place = f"{submission.place} ({str(trade_id)[:100]})" if trade_id else submission.place
            # The faults of a whole file name their own place.
            problems += (outcome.at(place) if place else outcome).problems
            if len(problems) > MOST_PROBLEMS:
                problems.append(f"Stopped reading after {MOST_PROBLEMS:,} problems.")
                return
