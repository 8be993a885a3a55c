"""Dates as whole days since 1970-01-01, with lookup tables for month arithmetic."""

from datetime import date

import numpy as np

from products.core.arrays import Bools, Days, Ints

EARLIEST_DATE = date(1980, 1, 1)
LATEST_DATE = date(2099, 12, 31)
_EPOCH = date(1970, 1, 1).toordinal()

# The tables reach past LATEST_DATE, since a last fixing may look a year beyond it.
DAYS_IN_TABLES = date(2103, 1, 1).toordinal() - _EPOCH
BEGINNING = 0  # before any supported date
NEVER = DAYS_IN_TABLES - 1  # after any supported date

_MONTH_START = np.arange("1970-01", "2103-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
_MONTH_LENGTH = np.diff(_MONTH_START)
# By day: its month, counted from January 1970, and its day of that month.
MONTH_OF: Ints = np.repeat(np.arange(len(_MONTH_LENGTH)), _MONTH_LENGTH)
DAY_OF_MONTH: Ints = np.arange(DAYS_IN_TABLES) - _MONTH_START[MONTH_OF] + 1

END_OF_MONTH = 31  # as a roll day
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
WEDNESDAY, SATURDAY = 2, 5


def day_of(value: date | str) -> int:
    return (date.fromisoformat(value) if isinstance(value, str) else value).toordinal() - _EPOCH


def date_of(day: int) -> date:
    return date.fromordinal(int(day) + _EPOCH)


def iso(day: int) -> str:
    return date_of(day).isoformat()


def days_of(iso_dates: list[str] | tuple[str, ...]) -> Days:
    return np.array(iso_dates, dtype="datetime64[D]").astype(np.int64)


def iso_dates(days: Days) -> list[str]:
    distinct, position = np.unique(days, return_inverse=True)
    texts: list[str] = distinct.astype("datetime64[D]").astype(str).astype(object)[position].tolist()
    return texts


def weekday(days: Days) -> Ints:
    """Monday is 0."""
    return (days + 3) % 7


def is_month_end(days: Days) -> Bools:
    result: Bools = DAY_OF_MONTH[days] == _MONTH_LENGTH[MONTH_OF[days]]
    return result


def day_in_month(months: Ints, day_of_month: Ints | int) -> Days:
    """That day of each month, or the month's last day if it is shorter."""
    months = np.clip(months, 0, len(_MONTH_LENGTH) - 1)
    days: Days = _MONTH_START[months] + np.minimum(day_of_month, _MONTH_LENGTH[months]) - 1
    return days


def third_wednesday(months: Ints) -> Days:
    """The IMM date of each month."""
    fifteenth = day_in_month(months, 15)
    days: Days = fifteenth + (WEDNESDAY - weekday(fifteenth)) % 7
    return days


def add_months(days: Days, months: Ints | int) -> Days:
    """The same day of a later month, or that month's last day if it is shorter."""
    return day_in_month(MONTH_OF[days] + months, DAY_OF_MONTH[days])


def parse_date(value: object) -> date:
    """A date within the supported range, from a date or from ISO text."""
    try:
        if isinstance(value, date):
            parsed = date(value.year, value.month, value.day)
        else:
            parsed = date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{str(value)[:60]!r} is not a date. Write it like 2025-03-17.") from None
    if not EARLIEST_DATE <= parsed <= LATEST_DATE:
        raise ValueError(f"{parsed} is outside the supported dates, {EARLIEST_DATE} to {LATEST_DATE}.")
    return parsed
