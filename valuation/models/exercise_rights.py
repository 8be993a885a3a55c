"""Rights to take up known cash on any one of several days, in the form that every model values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints
from valuation.numerics.dual import value_of


@dataclass(frozen=True)
class ExerciseRights:
    """Some rights, their exercise opportunities, and the zero-coupon bonds that exercise brings.

    A floating coupon is a bond at each end of its period. Exercise at an opportunity brings the bonds of that
    opportunity and of all the right's later ones.
    """

    count: int  # of the rights
    right: Ints  # of each opportunity; they are in order of right and day
    day: Days  # of each opportunity. One on or before the market's day is to be taken at once or not at all
    opportunity: Ints  # of each bond, ascending: the last opportunity that brings it
    maturity: Days  # of each bond
    present_value: Floats  # of each bond today, to the holder. It carries derivatives when risk is being taken

    @property
    def holder(self) -> Ints:
        """The right of each bond."""
        holder: Ints = self.right[self.opportunity]
        return holder

    @property
    def plain(self) -> "ExerciseRights":
        return replace(self, present_value=value_of(self.present_value))

    def last_days(self) -> Days:
        """The latest of each right's exercise dates and maturities."""
        last = np.zeros(self.count, dtype=np.int64)
        np.maximum.at(last, self.right, self.day)
        np.maximum.at(last, self.holder, self.maturity)
        return last

    def only(self, is_kept: Bools) -> "ExerciseRights":
        """The marked rights, numbered afresh."""
        if is_kept.all():
            return self
        opportunities = is_kept[self.right]
        bonds = np.flatnonzero(opportunities[self.opportunity])
        return ExerciseRights(
            int(is_kept.sum()),
            (np.cumsum(is_kept) - 1)[self.right[opportunities]],
            self.day[opportunities],
            (np.cumsum(opportunities) - 1)[self.opportunity[bonds]],
            self.maturity[bonds],
            self.present_value[bonds],
        )


class RightValues(NamedTuple):
    """What a model makes of some rights."""

    values: Floats  # of each right. They carry derivatives when risk is being taken
    description: str  # of the model, as it is stored with a mark
    standard_errors: Floats | None  # of each right's value, if it is simulated
    find_probabilities: Callable[[], Floats]  # put off, since they cost as much as the values and no mark needs them

    @property
    def probabilities(self) -> Floats:
        """The probability of exercise at each opportunity."""
        return self.find_probabilities()
