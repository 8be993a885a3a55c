"""Equal steps of time from the valuation day, as trees and the LIBOR market model use them."""

from math import ceil
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints
from valuation.market.curve import Curve
from valuation.market.market import Market
from valuation.numerics.option_formulas import DAYS_IN_YEAR


class Steps(NamedTuple):
    """A grid in time. A year is 365 days, so a node may fall inside a day."""

    day: int
    per_year: int
    number: int

    @classmethod
    def reaching(cls, day: int, per_year: int, last_day: int) -> "Steps":
        return cls(day, per_year, max(ceil((last_day - day) * per_year / DAYS_IN_YEAR), 1))

    @property
    def node_days(self) -> Days:
        """The day that each node falls in."""
        return self.day + np.arange(self.number + 1) * DAYS_IN_YEAR // self.per_year

    def position(self, days: Days) -> Floats:
        """How many steps each day is from the valuation day."""
        position: Floats = np.maximum(days - self.day, 0) * self.per_year / DAYS_IN_YEAR
        return position

    def locate(self, days: Days) -> tuple[Ints, Floats]:
        """The step that each day is in, and how far through it. A day on a node ends the step before."""
        position = np.minimum(self.position(days), self.number)
        step = np.maximum(np.ceil(position).astype(np.int64) - 1, 0)
        return step, position - step

    def accrual(self, basis: int) -> float:
        """The year fraction of one step."""
        return DAYS_IN_YEAR / self.per_year / basis

    def interest(self, curve: Curve) -> Floats:
        """The forward interest on one unit over each step."""
        into_day = np.arange(self.number + 1) * DAYS_IN_YEAR % self.per_year / self.per_year
        before, after = (curve.log_discount(days) for days in (self.node_days, self.node_days + (into_day > 0)))
        interest: Floats = np.expm1(-np.diff(before + (after - before) * into_day))
        return interest


def beyond_limit(market: Market, model: str, most: int, per_year: int, remedy: str) -> None:
    """Tells the market that a model would need too many steps."""
    reach = f"{most:,} steps, which at {per_year} a year is {most / per_year:.4g} years"
    market.lacks("model_limit", f"{model} is limited to {reach}. {remedy} with `set_model()`.")
