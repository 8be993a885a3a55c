"""One month's contract: its dates, the fixings that settle it, and its final price."""

from fractions import Fraction
from math import ceil, floor, prod

import numpy as np

from products.core.arrays import Days, Floats
from products.core.dates.days import MONTH_OF, day_in_month, day_of, third_wednesday
from products.core.dates.tenor import parse_tenor
from products.core.errors import RefusedError
from products.reference.catalogue import Reference
from products.reference.series import series_of

_HALF = Fraction(1, 2)


def _rounded(number: Fraction, decimals: int, half: str = "up") -> Fraction:
    scaled = number * 10**decimals
    return Fraction(floor(scaled + _HALF) if half == "up" else ceil(scaled - _HALF), 10**decimals)


class Contract:
    """Named like SR3:2026-03, by the month in which its rate's period starts."""

    def __init__(self, name: str, reference: Reference) -> None:
        self.series = series = series_of(name, reference, "future")
        if series.definition.contract is None:
            raise RefusedError(f"{series.defined_as} has no `contract` rules. Add them to its definition.")
        self.rules = rules = series.definition.contract
        index = reference.index(rules.index)
        self.basis, fixing = index.basis, reference.calendar(index.calendar)
        month = MONTH_OF[[day_of(f"{series.name[-7:]}-01")]]
        self.fixing_days: Days
        if index.tenor:
            start = fixing.adjust(third_wednesday(month), "following")
            end = fixing.adjust(parse_tenor(index.tenor).after(start), index.business_day)
            self.start, self.end, self.fixing_days = int(start[0]), int(end[0]), fixing.add(start, -index.fixing_lag)
            self.published_on, self.weights = self.fixing_days, np.array([self.end - self.start])
        else:
            months = month + np.array([0, 3 if rules.method == "compounded" else 1])
            bounds = third_wednesday(months) if rules.method == "compounded" else day_in_month(months, 1)
            self.start, self.end = bounds.tolist()
            # Weekends and holidays use the latest earlier fixing, even one that precedes the period.
            numbers, self.weights = np.unique(fixing.number_on_or_before(np.arange(*bounds)), return_counts=True)
            self.fixing_days, self.published_on = fixing.day_numbered(numbers), fixing.day_numbered(numbers + 1)
        self.final_day = series.calendar.add_to_day(int(self.published_on[-1]), 0)
        self.last_trading_day = self.final_day if index.tenor else series.calendar.add_to_day(self.end, -1)

    def price_days(self, first: int) -> Days:
        """The days with a settlement price, from `first` on. The last is that of the final price."""
        days = first + np.flatnonzero(self.series.calendar.is_open[first : self.last_trading_day + 1])
        return np.append(days[days < self.final_day], self.final_day)

    def final_price(self, fixings: Floats) -> float:
        """In fractions, since an average can lie exactly half way. NaN if a fixing is missing."""
        if np.isnan(fixings).any():
            return np.nan
        rules, days = self.rules, zip(fixings.tolist(), self.weights.tolist(), strict=True)
        interest = [Fraction(repr(rate)) * weight / self.basis for rate, weight in days]
        if rules.method == "compounded":
            places = rules.factor_decimals
            total = Fraction(prod(1 + part if places is None else _rounded(1 + part, places) for part in interest)) - 1
        else:
            total = sum(interest, Fraction())
        rate = 100 * total * self.basis / (self.end - self.start)
        return float(100 - _rounded(rate, rules.price_decimals, rules.half))
