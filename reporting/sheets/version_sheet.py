"""The headline terms of every version of every trade, as columns in memory.

A database takes hundreds of milliseconds to sort or search 100,000 trades, and these columns about ten.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import isnan
from typing import Any, NamedTuple, Self

import numpy as np

from persistence.journal.view import Row, View
from persistence.queries.blotter_queries import labels_between, version_columns, version_columns_of
from products.core.arrays import Bools, Floats, Ints
from products.labels import ENTITY, INDEX, REFERENCES
from reporting.sheets.coded_texts import CodedTexts

# The store's columns, by the names that the blotter has for them.
TEXTS = {
    **{name: name for name in ("trade_id", "product", "counterparty", "book", "trade_date")},
    "currency": "notional_currency",
    "start": "start_date",
    "end": "end_date",
}
NUMBERS = {"version": "version", "booked_notional": "notional", "rate": "rate"}
_READ = ("replaces", "cancelled", "earlier", *TEXTS.values(), *NUMBERS.values())


class _Labels(NamedTuple):
    """The labels of one kind. `products/labels.py` has the kinds."""

    sequence: Ints  # of the version that has each
    text: CodedTexts

    @classmethod
    def of(cls, kind: str, labels: Sequence[Row]) -> Self:
        own = [(sequence, text) for sequence, its_kind, text in labels if its_kind == kind]
        return cls(np.array([each[0] for each in own], dtype=np.int64), CodedTexts.of([each[1] for each in own]))

    def followed_by(self, later: Self) -> Self:
        return type(self)(np.concatenate([self.sequence, later.sequence]), self.text.followed_by(later.text))


@dataclass(frozen=True)
class VersionSheet:
    """A row for each version, in the order of the journal. It never changes, so many readers can share it.

    Versions are only ever added. So it serves any earlier moment too.
    """

    known_at: int
    sequence: Ints
    replaces: Ints  # the sequence of the trade's version before, or 0
    is_cancelled: Bools
    texts: dict[str, CodedTexts]
    numbers: dict[str, Floats]  # NaN where there is none
    earlier: dict[int, str]  # as `Version.earlier`, by the sequence of each version that has it
    labels: dict[str, _Labels]  # by kind

    @classmethod
    def empty(cls) -> Self:
        return cls._of(0, [], [])

    @classmethod
    def of_trade(cls, view: View, trade_id: str) -> Self:
        """For that trade's own row of the blotter. It has no labels, so it cannot be searched or caught up."""
        return cls._of(view.known_at, version_columns_of(view, _READ, trade_id), [])

    @classmethod
    def _of(cls, known_at: int, versions: Sequence[Row], labels: Sequence[Row]) -> Self:
        stored = {name: [row[at] for row in versions] for at, name in enumerate(("sequence", *_READ))}
        return cls(
            known_at=known_at,
            sequence=np.array(stored["sequence"], dtype=np.int64),
            replaces=np.array([sequence or 0 for sequence in stored["replaces"]], dtype=np.int64),
            is_cancelled=np.array(stored["cancelled"], dtype=bool),
            texts={name: CodedTexts.of(stored[column]) for name, column in TEXTS.items()},
            numbers={name: np.array(stored[column], dtype=float) for name, column in NUMBERS.items()},
            earlier={at: text for at, text in zip(stored["sequence"], stored["earlier"], strict=True) if text},
            labels={kind: _Labels.of(kind, labels) for kind in (INDEX, ENTITY, *REFERENCES)},
        )

    def caught_up_with(self, view: View) -> Self:
        """With the versions that the view has since. Only those are read."""
        if view.known_at <= self.known_at:
            return self
        sheet = self
        for versions in version_columns(view, _READ, after=self.known_at):
            labels = labels_between(view, versions[0][0], versions[-1][0])
            sheet = sheet._followed_by(self._of(view.known_at, versions, labels))
        return replace(sheet, known_at=view.known_at)

    def _followed_by(self, later: Self) -> Self:
        return replace(
            self,
            sequence=np.concatenate([self.sequence, later.sequence]),
            replaces=np.concatenate([self.replaces, later.replaces]),
            is_cancelled=np.concatenate([self.is_cancelled, later.is_cancelled]),
            texts={name: column.followed_by(later.texts[name]) for name, column in self.texts.items()},
            numbers={name: np.concatenate([column, later.numbers[name]]) for name, column in self.numbers.items()},
            earlier=self.earlier | later.earlier,
            labels={kind: labels.followed_by(later.labels[kind]) for kind, labels in self.labels.items()},
        )

    def cells(self, name: str, rows: Ints) -> list[Any]:
        """Of one of the TEXTS or NUMBERS, at those rows. An empty one is None."""
        if name in TEXTS:
            return list(self.texts[name].at(rows))
        return [None if isnan(number) else number for number in self.numbers[name][rows].tolist()]

    def rows_of(self, sequences: Ints) -> Ints:
        """KeyError unless it has each of those versions."""
        rows: Ints = np.searchsorted(self.sequence, sequences)
        if not np.array_equal(np.append(self.sequence, 0)[rows], sequences):
            raise KeyError("a version is missing from the sheet")
        return rows

    def _is_one_of(self, sequences: Ints) -> Bools:
        """For each row."""
        is_found = np.zeros(len(self.sequence), dtype=bool)
        is_found[self.rows_of(sequences)] = True
        return is_found

    def is_latest_at(self, known_at: int) -> Bools:
        """For each row, whether it was its trade's latest version at that entry."""
        is_known = self.sequence <= known_at
        return is_known & ~self._is_one_of(self.replaces[is_known & (self.replaces > 0)])

    def has_label(self, kind: str, names: Collection[str]) -> Bools:
        """For each row, whether it has any of them."""
        labels = self.labels[kind]
        return self._is_one_of(labels.sequence[labels.text.is_among(names)])

    def has_reference_with(self, text: str) -> Bools:
        """For each row, whether the text is part of its UTI or of the counterparty's id for it."""
        references = (self.labels[kind] for kind in REFERENCES)
        return self._is_one_of(np.concatenate([each.sequence[each.text.has_part(text)] for each in references]))

    def subjects(self, known_at: int) -> dict[str, list[str]]:
        """The indices and the entities that any trade had named by that entry, by kind of label."""
        subjects = {}
        for kind in (INDEX, ENTITY):
            sequence, text = self.labels[kind]
            subjects[kind] = text.names[np.flatnonzero(np.bincount(text.codes[sequence <= known_at]))].tolist()
        return subjects
