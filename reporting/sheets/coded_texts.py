"""A column of text in memory, which is filtered, sorted and grouped as whole numbers."""

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Self

import numpy as np

from products.core.arrays import Bools, Ints, Texts


@dataclass(frozen=True)
class CodedTexts:
    """Each distinct text once, and a code for each row. The codes are in the same order as the texts."""

    names: Texts  # in order
    codes: Ints  # for each row, its place in `names`

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        code_of = {name: code for code, name in enumerate(sorted(set(texts)))}
        return cls(np.array(list(code_of), dtype=object), np.fromiter(map(code_of.get, texts), np.int64, len(texts)))

    def followed_by(self, later: Self) -> Self:
        """With those rows after its own. No text is sorted again, so adding a few to many is quick."""
        places = np.searchsorted(self.names, later.names)
        is_new = places == np.searchsorted(self.names, later.names, side="right")
        # A name moves along by one for each new name that comes before it.
        own_codes = np.arange(len(self.names))
        own_codes += np.searchsorted(places[is_new], own_codes, side="right")
        later_codes = places + np.cumsum(is_new) - is_new
        names = np.insert(self.names, places[is_new], later.names[is_new])
        return type(self)(names, np.concatenate([own_codes[self.codes], later_codes[later.codes]]))

    def __contains__(self, text: str) -> bool:
        """Whether any row has just that text."""
        return bisect_left(self.names, text) < bisect_right(self.names, text)

    def at(self, rows: Ints) -> Texts:
        return self.names[self.codes[rows]]

    def is_among(self, wanted: Collection[str]) -> Bools:
        """For each row."""
        texts = np.array(list(wanted), dtype=object)
        places = np.searchsorted(self.names, texts)
        is_wanted = np.zeros(len(self.names), dtype=bool)
        is_wanted[places[places < np.searchsorted(self.names, texts, side="right")]] = True
        return is_wanted[self.codes]

    def is_at_most(self, last: str) -> Bools:
        """For each row. It suits ISO dates."""
        return self.codes < np.searchsorted(self.names, last, side="right")

    def has_part(self, text: str) -> Bools:
        """For each row, whether that is part of its text, in any case."""
        found = map(operator.contains, self._in_lower_case, repeat(text.lower()))
        return np.fromiter(found, bool, len(self.names))[self.codes]

    @cached_property
    def _in_lower_case(self) -> list[str]:
        return list(map(str.lower, self.names))
