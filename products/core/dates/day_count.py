"""Day count fractions, as section 4.16 of the 2006 ISDA Definitions names them, with ACT/365L and BUS/252 besides."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from products.core.arrays import Bools, Days, Floats, Ints
from products.core.dates.calendar import Calendar
from products.core.dates.days import DAY_OF_MONTH, MONTH_OF, day_in_month, is_month_end
from products.core.errors import suggestion

DayCount = Literal[
    "ACT/360",
    "ACT/365F",
    "ACT/365L",
    "ACT/ACT ISDA",
    "ACT/ACT ICMA",
    "30/360",
    "30E/360",
    "30E/360 ISDA",
    "BUS/252",
    "1/1",
]

_SPELLINGS: dict[str, str] = {"".join(filter(str.isalnum, name)): name for name in get_args(DayCount)} | {
    "ACT365FIXED": "ACT/365F",
    "ACTACT": "ACT/ACT ISDA",
    "ACTACTISMA": "ACT/ACT ICMA",
    "30360BONDBASIS": "30/360",
    "BONDBASIS": "30/360",
    "EUROBONDBASIS": "30E/360",
}
_FEBRUARY = 1


def parse_day_count(value: object) -> str:
    squeezed = "".join(filter(str.isalnum, str(value).upper().replace("ACTUAL", "ACT")))
    if squeezed not in _SPELLINGS:
        raise ValueError(f"{str(value)[:60]!r} is not a day count. {suggestion(str(value), get_args(DayCount))}")
    return _SPELLINGS[squeezed]


@dataclass(frozen=True)
class CouponCycle:
    """What some day counts need to know of the schedule around each period."""

    months: int  # of a regular period; 0 if the leg has no monthly cycle
    regular_start: Days  # the cycle's dates around the period; for a stub, the cycle next to its regular end
    regular_end: Days
    roll_day: Ints  # the day of the month on which the cycle falls
    termination: Days  # the end of the period's leg
    calendar: Calendar


def year_fraction(day_count: DayCount, start: Days, end: Days, cycle: CouponCycle | None = None) -> Floats:
    """The accrual fraction of each period, which counts its start and not its end."""
    match day_count:
        case "ACT/360":
            return (end - start) / 360
        case "ACT/365F":
            return (end - start) / 365
        case "ACT/ACT ISDA":
            return _actual_isda(start, end)
        case "30/360" | "30E/360" | "30E/360 ISDA":
            at_termination = np.zeros(len(end), dtype=bool) if cycle is None else end == cycle.termination
            return _thirty_day_months(day_count, start, end, at_termination) / 360
        case "1/1":
            return np.where(end > start, 1.0, 0.0)
    if cycle is None:
        raise ValueError(f"{day_count} needs a schedule")
    if day_count == "BUS/252":
        return (cycle.calendar.number_on_or_after(end) - cycle.calendar.number_on_or_after(start)) / 252
    if day_count == "ACT/365L":
        return (end - start) / _leap_basis(start, end, cycle.months)
    return _actual_icma(start, end, cycle)


def _thirty_day_months(day_count: DayCount, start: Days, end: Days, at_termination: Bools) -> Ints:
    """Days between the dates, where every month has 30. The three conventions differ in how a month's end counts."""
    first = np.minimum(DAY_OF_MONTH[start], 30)
    last = DAY_OF_MONTH[end]
    if day_count == "30/360":
        last = np.where(first == 30, np.minimum(last, 30), last)
    elif day_count == "30E/360":
        last = np.minimum(last, 30)
    else:
        first = np.where(is_month_end(start), 30, first)
        ends_in_february = at_termination & (MONTH_OF[end] % 12 == _FEBRUARY)
        last = np.where(is_month_end(end) & ~ends_in_february, 30, last)
    return np.where(end > start, 30 * (MONTH_OF[end] - MONTH_OF[start]) + last - first, 0)


def _year_bounds(days: Days) -> tuple[Days, Ints]:
    """The first day of each day's year, and that year's length."""
    january = MONTH_OF[days] // 12 * 12
    first_day = day_in_month(january, 1)
    return first_day, day_in_month(january + 12, 1) - first_day


def _actual_isda(start: Days, end: Days) -> Floats:
    """Days in leap years over 366, plus days in other years over 365."""
    start_year, start_length = _year_bounds(start)
    end_year, end_length = _year_bounds(end)
    whole_years = MONTH_OF[end] // 12 - MONTH_OF[start] // 12
    # Over one denominator, so that the fraction is rounded once.
    days = whole_years * start_length * end_length + (end - end_year) * start_length - (start - start_year) * end_length
    fraction: Floats = days / (start_length * end_length)
    return fraction


def _leap_basis(start: Days, end: Days, cycle_months: int) -> Ints:
    """ACT/365L's denominator: 366 if an annual period holds a 29 February, or if any other ends in a leap year."""
    if cycle_months != 12:
        return _year_bounds(end)[1]
    holds_leap_day = np.zeros(len(start), dtype=bool)
    for years_back in range(3):
        february_end = day_in_month((MONTH_OF[end] // 12 - years_back) * 12 + _FEBRUARY, 29)
        holds_leap_day |= (DAY_OF_MONTH[february_end] == 29) & (start < february_end) & (february_end <= end)
    return 365 + holds_leap_day


def _actual_icma(start: Days, end: Days, cycle: CouponCycle) -> Floats:
    """Days in each coupon cycle that the period touches, over the cycle's length. A long stub touches several."""

    def share_of(first: Days, last: Days) -> Floats:
        shares: Floats = np.maximum(np.minimum(end, last) - np.maximum(start, first), 0) / np.maximum(last - first, 1)
        return shares

    cycles = share_of(cycle.regular_start, cycle.regular_end)
    first, last = cycle.regular_start, cycle.regular_end
    while (start < first).any() or (end > last).any():
        earlier = day_in_month(MONTH_OF[first] - cycle.months, cycle.roll_day)
        later = day_in_month(MONTH_OF[last] + cycle.months, cycle.roll_day)
        cycles = cycles + share_of(earlier, first) + share_of(last, later)
        first, last = earlier, later
    return cycles * cycle.months / 12
