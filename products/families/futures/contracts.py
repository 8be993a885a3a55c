"""One month's contract: its dates, the fixings that settle it, and its final price."""

from fractions import Fraction
from math import ceil, floor, prod
from typing import NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints
from products.core.dates.calendar import Calendar
from products.core.dates.days import MONTH_OF, day_in_month, day_of, third_wednesday
from products.core.dates.tenor import Tenor, parse_tenor
from products.core.errors import RefusedError
from products.reference.catalogue import Reference
from products.reference.definitions import IndexDefinition
from products.reference.futures_rules import ContractRules
from products.reference.series import series_of

_HALF = Fraction(1, 2)


def _rounded(number: Fraction, decimals: int, half: str = "up") -> Fraction:
    scaled = number * 10**decimals
    return Fraction(floor(scaled + _HALF) if half == "up" else ceil(scaled - _HALF), 10**decimals)


class _ReferencePeriod(NamedTuple):
    """The period whose rate settles a contract, and the fixings that give that rate."""

    start: int
    end: int
    fixing_days: Days
    published_on: Days
    weights: Ints  # the calendar days for which each fixing counts


def _term_period(month: Ints, tenor: Tenor, index: IndexDefinition, calendar: Calendar) -> _ReferencePeriod:
    """One deposit, from the month's third Wednesday."""
    start = calendar.adjust(third_wednesday(month), "following")
    end = calendar.adjust(tenor.after(start), index.business_day)
    fixing_days = calendar.add(start, -index.fixing_lag)
    return _ReferencePeriod(int(start[0]), int(end[0]), fixing_days, fixing_days, end - start)


def _overnight_period(month: Ints, rules: ContractRules, calendar: Calendar) -> _ReferencePeriod:
    """A quarter between third Wednesdays if the rate is compounded, and the calendar month if it is averaged."""
    if rules.method == "compounded":
        start, end = third_wednesday(month + np.array([0, 3])).tolist()
    else:
        start, end = day_in_month(month + np.array([0, 1]), 1).tolist()
    # Weekends and holidays use the latest earlier fixing, even one that precedes the period.
    numbers, weights = np.unique(calendar.number_on_or_before(np.arange(start, end)), return_counts=True)
    return _ReferencePeriod(start, end, calendar.day_numbered(numbers), calendar.day_numbered(numbers + 1), weights)


class FuturesContract:
    """One month's futures contract. It is named like SR3:2026-03, by the month in which its rate's period starts."""

    def __init__(self, name: str, reference: Reference) -> None:
        self.series = series_of(name, reference, "future")
        if self.series.definition.contract is None:
            raise RefusedError(f"{self.series.defined_as} has no contract rules. Add them to its definition.")
        self.rules = self.series.definition.contract
        index = reference.index(self.rules.index)
        self.basis = index.basis
        calendar = reference.calendar(index.calendar)
        month = MONTH_OF[[day_of(f"{self.series.name[-7:]}-01")]]
        if index.tenor:
            period = _term_period(month, parse_tenor(index.tenor), index, calendar)
        else:
            period = _overnight_period(month, self.rules, calendar)
        self.start, self.end, self.fixing_days, self.published_on, self.weights = period
        exchange = self.series.calendar
        self.final_day = exchange.add_to_day(int(self.published_on[-1]), 0)
        self.last_trading_day = self.final_day if index.tenor else exchange.add_to_day(self.end, -1)

    def price_days(self, first: int) -> Days:
        """The days with a settlement price, from `first` on. The last is that of the final price."""
        days = first + np.flatnonzero(self.series.calendar.is_open[first : self.last_trading_day + 1])
        return np.append(days[days < self.final_day], self.final_day)

    def final_price(self, fixings: Floats) -> float:
        """100 less the period's rate in percent, rounded by the exchange's rules. NaN if a fixing is missing.

        It is worked in fractions, since an average can lie exactly half way.
        """
        if np.isnan(fixings).any():
            return np.nan
        rules = self.rules
        days = zip(fixings.tolist(), self.weights.tolist(), strict=True)
        interest = [Fraction(repr(rate)) * weight / self.basis for rate, weight in days]
        if rules.method == "compounded":
            places = rules.factor_decimals
            total = Fraction(prod(1 + part if places is None else _rounded(1 + part, places) for part in interest)) - 1
        else:
            total = sum(interest, Fraction())
        rate = 100 * total * self.basis / (self.end - self.start)
        return float(100 - _rounded(rate, rules.price_decimals, rules.half))
