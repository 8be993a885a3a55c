"""The P&L of a close's day, month and year, from the totals that the closes stored."""

from math import fsum
from typing import NamedTuple

from products.core.dates.days import day_of
from swapbook.api.internal.values import Close, Closes


class PeriodPnl(NamedTuple):
    """What `report pnl` totals from `from_date` through the close."""

    label: str
    from_date: str
    amount: float | None  # in base currency. None until the closes have been read
    closes: int
    has_first_close: bool  # the store's, which takes in each trade's whole past


def closes_of_the_year(closes: Closes, last: Close) -> tuple[Close, ...]:
    """Of its calendar year, through it."""
    return tuple(closes.between(day_of(f"{last.date[:4]}-01-01"), last.day))


def periods_to(closes: Closes, last: Close, pnl_by_date: dict[str, float] | None) -> list[PeriodPnl]:
    first_ever = (closes.first or last).date
    year = closes_of_the_year(closes, last)
    periods = []
    for label, start in (("month", f"{last.date[:7]}-01"), ("year", f"{last.date[:4]}-01-01")):
        dates = [close.date for close in year if close.date >= start]
        amount = None if pnl_by_date is None else fsum(pnl_by_date[date] for date in dates)
        periods.append(PeriodPnl(label, start, amount, len(dates), first_ever in dates))
    return periods
