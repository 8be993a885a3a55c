"""Ids for the trades that events make."""

from collections.abc import Iterator
from itertools import count

from persistence.journal.view import View
from persistence.queries.trade_queries import entries_of
from products.core.errors import RefusedError

_LONGEST_STEM = 90  # leaves room for the suffix


def unused_ids(view: View, parent: str, letter: str) -> Iterator[str]:
    """Such as T1-N1, T1-N2 and so on. The letter tells what made the trade."""
    names = (f"{parent[:_LONGEST_STEM]}-{letter}{number}" for number in count(1))
    return (name for name in names if not entries_of(view, [name]))


def id_for_linked_trade(view: View, parent: str, letter: str, given: str | None) -> str:
    if not given:
        return next(unused_ids(view, parent, letter))
    if entries_of(view, [given]):
        raise RefusedError(f"there is a trade {given} already. Choose another id for the new one.")
    return given
