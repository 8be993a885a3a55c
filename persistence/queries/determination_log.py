"""Determinations for several views of one store. Years of daily prices are then read only once."""

from functools import lru_cache
from operator import attrgetter

import orjson
from sqlalchemy import select

from marketdata.snapshot import Determination
from persistence.journal.view import View
from persistence.sql.tables import determinations
from products.core.dates.days import day_of

Key = tuple[str, str, str]  # the subject, kind and name
_day = lru_cache(maxsize=None)(day_of)


class DeterminationLog:
    """Every view that shares one must see only determinations that have been committed."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, Key, Determination | None]] = []
        self._read_through = 0

    def standing(self, view: View) -> dict[Key, Determination]:
        known_at = view.known_at
        if known_at > self._read_through:
            query = select(determinations).where(
                determinations.c.sequence > self._read_through, view.known(determinations)
            )
            self._rows += [
                (
                    sequence,
                    (subject, kind, name),
                    facts and Determination(subject, kind, _day(date), orjson.loads(facts), sequence),
                )
                for subject, kind, name, sequence, date, facts in view.rows(query.order_by(determinations.c.sequence))
            ]
            # Not the view's own sequence, which may count entries that are then rolled back.
            self._read_through = self._rows[-1][0] if self._rows else 0
        latest = {key: found for sequence, key, found in self._rows if sequence <= known_at}
        return {key: found for key, found in latest.items() if found}

    def in_date_order(self, view: View) -> list[Determination]:
        return sorted(self.standing(view).values(), key=attrgetter("day", "sequence"))
