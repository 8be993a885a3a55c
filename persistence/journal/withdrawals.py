"""Closes that have been withdrawn, and the rows that went with them."""

from typing import Final, NamedTuple

from sqlalchemy import ColumnElement, Table

from persistence.sql import tables

WITHDRAWN_CLOSE: Final = "withdrawn_close"  # the topic of their records


class Withdrawal(NamedTuple):
    """The span of the journal whose payments and lifecycle events were taken back, with the entries that did so.

    An earlier day that was restated within the span has counted some of them, and those are kept.
    """

    first_sequence: int
    last_sequence: int
    kept_sequence: int
    kept_date: str

    def covers(self, table: Table) -> ColumnElement[bool]:
        """The condition that a row of `payments` or of `trade_events` was taken back."""
        sequence = table.c.sequence
        date = table.c.due_date if table is tables.payments else table.c.event_date
        is_uncounted = (sequence > self.kept_sequence) | (date > self.kept_date)
        return sequence.between(self.first_sequence, self.last_sequence) & is_uncounted
