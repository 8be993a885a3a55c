"""What all the groups of reads share."""

from functools import cached_property

from persistence.journal.positions import Position
from persistence.journal.view import View
from persistence.queries.close_queries import Closes


class Reads:
    """The base of each group of reads: the store as it was known at one journal entry."""

    def __init__(self, view: View) -> None:
        self._view = view

    @property
    def known_at(self) -> int:
        """The sequence of the latest entry that is seen."""
        return self._view.known_at

    def position(self) -> Position:
        """Of that entry."""
        return Position.of(self._view)

    def has_entry(self, position: Position) -> bool:
        """False if the store has since been replaced, or restored to an earlier moment."""
        return position.is_in(self._view)

    @property
    def base_currency(self) -> str:
        return self._view.base_currency

    @cached_property
    def closes(self) -> Closes:
        return Closes(self._view)
