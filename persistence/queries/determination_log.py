"""Determinations for several views of one store. Years of daily prices are then read only once."""

from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

import orjson
from sqlalchemy import select

from marketdata.snapshot import Determination
from persistence.journal.view import View
from persistence.sql.tables import determinations
from products.core.dates.days import day_of

Key = tuple[str, str, str]  # the subject, kind and name
_day = lru_cache(maxsize=None)(day_of)


class _Revision(NamedTuple):
    """One row of the table."""

    sequence: int
    key: Key
    determination: Determination | None  # None withdraws it


class DeterminationLog:
    """The determinations that have been read so far. Views that share one must see only those that are committed."""

    def __init__(self) -> None:
        self._revisions: list[_Revision] = []
        self._read_through = 0

    def standing(self, view: View) -> dict[Key, Determination]:
        """The latest of each that the view knows, unless that withdraws it."""
        known_at = view.known_at
        if known_at > self._read_through:
            self._read_on(view)
        latest = {key: determination for sequence, key, determination in self._revisions if sequence <= known_at}
        return {key: determination for key, determination in latest.items() if determination}

    def _read_on(self, view: View) -> None:
        query = select(determinations).where(determinations.c.sequence > self._read_through, view.known(determinations))
        for subject, kind, name, sequence, date, facts in view.rows(query.order_by(determinations.c.sequence)):
            determination = Determination(subject, kind, _day(date), orjson.loads(facts), sequence) if facts else None
            self._revisions.append(_Revision(sequence, (subject, kind, name), determination))
        # Not the view's own sequence, which may count entries that are then rolled back.
        self._read_through = self._revisions[-1].sequence if self._revisions else 0

    def in_date_order(self, view: View) -> list[Determination]:
        return sorted(self.standing(view).values(), key=attrgetter("day", "sequence"))
