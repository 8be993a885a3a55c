"""A place in the journal that is noted outside it, and so may outlive the entry that it names."""

from typing import NamedTuple

from sqlalchemy import select

from persistence.journal.view import View
from persistence.sql.database import StoreError
from persistence.sql.tables import journal


class Position(NamedTuple):
    """An entry, with enough to tell whether a journal still has it."""

    first_hash: str  # names the store, and its backups
    sequence: int
    hash: str
    recorded_at: str

    @classmethod
    def of(cls, view: View) -> "Position":
        """The view's last entry."""
        query = select(journal.c.hash, journal.c.recorded_at).where(journal.c.sequence == view.known_at)
        if not (rows := view.rows(query)):
            raise StoreError("the store was restored to an earlier moment while it was being read. Try again.")
        return cls(_hash_at(view, 1), view.known_at, *rows[0])

    def is_of(self, view: View) -> bool:
        """Whether it was noted in this store, or in one that this is a backup of."""
        return _hash_at(view, 1) == self.first_hash

    def is_in(self, view: View) -> bool:
        """False in another store, and in a backup that was made before this entry."""
        return _hash_at(view, self.sequence) == self.hash

    def last_shared(self, view: View) -> int:
        """In a restored backup, the last entry from before the restore. All that came after it were recorded later."""
        is_earlier = (journal.c.sequence < self.sequence) & (journal.c.recorded_at <= self.recorded_at)
        query = select(journal.c.sequence).where(view.known(journal), is_earlier)
        return int(view.value(query.order_by(journal.c.sequence.desc())) or 1)


def _hash_at(view: View, sequence: int) -> str:
    return str(view.value(select(journal.c.hash).where(journal.c.sequence == sequence)) or "")
