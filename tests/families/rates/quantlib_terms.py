"""QuantLib's names for our terms, and a synthetic market in both systems."""

import math
from functools import cache

import numpy as np
import QuantLib as ql

from products.core.dates.days import day_of
from tests.families.rates.valuing import SHIPPED, market
from valuation.market.curve import LogLinearCurve

_SERIAL_OF_DAY_ZERO = 25569
CALENDARS = {
    "USNY": ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "USGS": ql.UnitedStates(ql.UnitedStates.SOFR),
    "EUTA": ql.TARGET(),
    "GBLO": ql.UnitedKingdom(),
    "JPTO": ql.Japan(),
    "CHZU": ql.Switzerland(),
    "CATO": ql.Canada(),
    "AUSY": ql.Australia(),
}
RULES = {
    "unadjusted": ql.Unadjusted,
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "half_month_modified_following": ql.HalfMonthModifiedFollowing,
}
_INDICES = {"USD-SOFR": ql.Sofr, "EUR-ESTR": ql.Estr, "GBP-SONIA": ql.Sonia}
_INDICES |= {"EUR-EURIBOR-1M": ql.Euribor1M, "EUR-EURIBOR-3M": ql.Euribor3M, "EUR-EURIBOR-6M": ql.Euribor6M}


def ql_date(day):
    return ql.Date(int(day_of(day) if isinstance(day, str) else day) + _SERIAL_OF_DAY_ZERO)


def our_day(date):
    return date.serialNumber() - _SERIAL_OF_DAY_ZERO


def ql_schedule(start, end, months, calendar, rule="modified_following", forward=False, eom=False, stubs=()):
    """Rolled unadjusted and then adjusted, since QuantLib's own end-of-month rule also moves the ends."""
    direction = ql.DateGeneration.Forward if forward else ql.DateGeneration.Backward
    ends, tenor = (ql_date(start), ql_date(end)), ql.Period(months, ql.Months)
    stubs = [ql.Date() if day is None else ql_date(day) for day in stubs]
    rolled = ql.Schedule(*ends, tenor, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, direction, eom, *stubs)
    adjusted = sorted({our_day(CALENDARS[calendar].adjust(date, RULES[rule])) for date in rolled})
    return ql.Schedule([ql_date(day) for day in adjusted], CALENDARS[calendar], RULES[rule])


@cache
def _history(name, today):
    days = SHIPPED.calendar(SHIPPED.index(name).calendar).open_days
    last = today if "EURIBOR" in name else today - 1
    days = days[(days > today - 1100) & (days <= last)].tolist()
    return {day: round(0.02 + 0.025 * math.sin(day / 70 + len(name)) + 0.001 * (day % 5), 5) for day in days}


class Twins:
    """The same fixings and curves, for us and for QuantLib."""

    def __init__(self, today, *names):
        self.today = today = day_of(today)
        ql.IndexManager.instance().clearHistories()
        ql.Settings.instance().evaluationDate = ql_date(today)
        self.index, self.handle, curves = {}, {}, {}
        for number, name in enumerate(names):
            offsets = np.array([30, 200, 700, 2000, 9000])
            logs = -np.array([0.031, 0.027, 0.012, 0.025, 0.03]) * (1 + number / 9) * offsets / 365
            curves[name] = LogLinearCurve(today, today + offsets, logs)
            dates = [ql_date(day) for day in (today, *(today + offsets))]
            self.handle[name] = ql.YieldTermStructureHandle(
                ql.DiscountCurve(dates, [1.0, *np.exp(logs)], ql.Actual365Fixed())
            )
            self.index[name] = _INDICES[name](self.handle[name])
            history = _history(name, today)
            self.index[name].addFixings([ql_date(day) for day in history], list(history.values()))
        self.market = market(today, fixings={name: _history(name, today) for name in names}, curves=curves)
