"""The days that the demo covers."""

from datetime import date, timedelta

FIRST_QUOTE = date(2022, 3, 1)  # three years of history, for value at risk
FIRST_STRESSED = date(2022, 9, 1)  # a period of larger moves, for stressed value at risk
LAST_STRESSED = date(2022, 11, 30)
FIRST_FIXING = date(2024, 3, 1)
FIRST_CLOSE = date(2025, 3, 3)
LAST_CLOSE = date(2025, 4, 11)
NEXT_CLOSE = date(2025, 4, 14)  # has its market data, and is left for the user to close


def weekdays(first: date, last: date) -> list[date]:
    """From `first` through `last`."""
    days = (first + timedelta(count) for count in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]
