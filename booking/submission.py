"""A trade as someone hands it in: a ticket, or complete terms leg by leg."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from products.errors import RefusedError
from products.packing import Terms
from products.reference.catalogue import Reference
from products.registry import read_ticket
from products.trade import Trade


class Submission(NamedTuple):
    place: str  # the file and row, for messages
    values: Mapping[str, Any]


class Checked(NamedTuple):
    place: str
    terms: Terms
    ticket: dict[str, Any] | None


def check(submission: Submission, reference: Reference) -> Checked:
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
            problems += error.at(
                f"{submission.place} ({str(trade_id)[:100]})" if trade_id else submission.place
            ).problems
