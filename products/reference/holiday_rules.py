"""Turning a calendar's rules into its list of holidays."""

import warnings
from datetime import date, timedelta

from products.core.dates.days import EARLIEST_DATE, LATEST_DATE
from products.core.errors import RefusedError
from products.reference.definitions import CalendarDefinition, HolidaySource

_YEARS = range(EARLIEST_DATE.year, LATEST_DATE.year + 1)
_DAYS_FROM_EASTER = {"good_friday": -2, "day_after_ascension": 40}


def as_plain_dates(definition: CalendarDefinition) -> CalendarDefinition:
    """The same calendar as plain dates. Stores keep this form, so a library upgrade cannot move a payment."""
    closed = set(definition.holidays)
    if definition.source:
        # The library warns of lunar holidays that it knows only for some years, which the manual states.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            closed |= _from_library(definition.source)
    for rule in definition.every_year:
        closed |= _every_year(rule)
    closed -= set(definition.open_days)
    holidays = tuple(sorted(day for day in closed if EARLIEST_DATE <= day <= LATEST_DATE))
    return CalendarDefinition.model_construct(weekend=definition.weekend, holidays=holidays)


def _from_library(source: HolidaySource) -> set[date]:
    import holidays

    try:
        if source.market:
            named_days = holidays.financial_holidays(source.market, years=_YEARS, language="en_US")
        else:
            named_days = holidays.country_holidays(
                source.country or "",
                subdiv=source.subdivision,
                years=_YEARS,
                categories=source.categories or None,
                language="en_US",
            )
    except (NotImplementedError, ValueError) as error:
        raise RefusedError(f"{error}. Name a market or country of the 'holidays' package.", field="source") from None
    return {day for day in named_days if set(named_days.get_list(day)) - set(source.except_named)}


def _every_year(rule: str) -> set[date]:
    if rule in _DAYS_FROM_EASTER:
        from dateutil.easter import easter

        return {easter(year) + timedelta(_DAYS_FROM_EASTER[rule]) for year in _YEARS}
    try:
        return {date.fromisoformat(f"{year}-{rule}") for year in _YEARS}
    except ValueError:
        raise RefusedError(
            f"{rule!r} is not a day of each year. Write MM-DD or good_friday.", field="every_year"
        ) from None
