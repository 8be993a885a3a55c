"""Discount curves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from products.arrays import Days, Floats
from products.dates.days import DAY_COUNT

# For more days than this, filling a table of every day is cheaper than interpolating each.
_TABLE_PAYS_FROM = 10_000


class Curve(ABC):
    @abstractmethod
    def _interpolate(self, days: Days) -> Floats:
        """The logarithm of the discount factor to each day."""

    def log_discount(self, days: Days) -> Floats:
        return self._log_table[days] if len(days) > _TABLE_PAYS_FROM else self._interpolate(days)

    def discount(self, days: Days) -> Floats:
        return self._table[days] if len(days) > _TABLE_PAYS_FROM else np.exp(self._interpolate(days))

    def forward(self, start: Days, end: Days, basis: int) -> Floats:
        """The simple rate between each pair of days."""
        rates: Floats = np.expm1(self.log_discount(start) - self.log_discount(end)) * basis / (end - start)
        return rates

    @cached_property
    def _log_table(self) -> Floats:
        return self._interpolate(np.arange(DAY_COUNT))

    @cached_property
    def _table(self) -> Floats:
        with np.errstate(over="ignore"):
            table: Floats = np.exp(self._log_table)
        return table


class LogLinearCurve(Curve):
    """The forward rate is flat between nodes, beyond the last node, and before `day`."""

    def __init__(self, day: int, node_days: Days, log_discounts: Floats) -> None:
        self.day, self.node_days, self.log_discounts = day, node_days, log_discounts
        days, logs = np.concatenate([[day], node_days]), np.concatenate([[0.0], log_discounts])
        first_slope, last_slope = logs[1] / (days[1] - day), (logs[-1] - logs[-2]) / (days[-1] - days[-2])
        self._days = np.concatenate([[-1.0], days, [DAY_COUNT]])
        self._logs = np.concatenate(
            [[first_slope * (-1 - day)], logs, [logs[-1] + last_slope * (DAY_COUNT - days[-1])]]
        )

    def _interpolate(self, days: Days) -> Floats:
        logs: Floats = np.interp(days, self._days, self._logs)
        return logs


class RatioCurve(Curve):
    """The product of some curves' discount factors, over another's."""

    def __init__(self, numerators: Sequence[Curve], denominator: Curve) -> None:
        self._numerators, self._denominator = numerators, denominator

    def _interpolate(self, days: Days) -> Floats:
        logs: Floats = sum(curve.log_discount(days) for curve in self._numerators) - self._denominator.log_discount(
            days
        )
        return logs


class MissingCurve(Curve):
    """Stands in for a curve that cannot be built, so that only the flows that need it come out as NaN."""

    def _interpolate(self, days: Days) -> Floats:
        return np.full(len(days), np.nan)
