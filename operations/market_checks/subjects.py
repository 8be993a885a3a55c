"""Checking one curve, or one index, against its own history."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from marketdata.quotes.family import QuoteFamily
from marketdata.quotes.tenors import LENGTH, strip_of, years_to
from operations.market_checks.carry import carry_doubts
from operations.market_checks.currencies import is_upside_down, rate_ceiling_share
from operations.market_checks.doubts import Doubt, doubt_at
from operations.market_checks.outliers import DAILY, MONTHLY, Fault, Findings, Pace, Strip, find_outliers
from operations.market_checks.repeats import find_repeats
from operations.market_checks.tolerances import Liquidity, Thresholds, Tolerance, tolerances
from persistence.queries.market_history import CurveHistory
from products.core.arrays import Days, Floats
from products.core.dates.calendar import Calendar
from products.reference.catalogue import Reference
from products.reference.measures import Measure
from products.reference.series import find_series

_LARGEST_DIVIDEND = 0.2  # as a share of the price
_OLDEST_PRICE_DAYS = 14
_LIKE_A_FIXING = (Measure.RATE, Measure.FX_RATE, Measure.PRICE)
_LONGEST_SHORT_END_YEARS = 1.01


class Level(NamedTuple):
    """A value that raised no doubt by itself, and that a fixing and its curve have in common."""

    tenor: str
    value: float
    has_history: bool


@dataclass
class Checked:
    """What was found in one curve or index."""

    subject: str
    doubts: list[Doubt] = field(default_factory=list)
    repeats: dict[int, int] = field(default_factory=dict)  # the day that each stale day repeats
    levels: dict[int, Level] = field(default_factory=dict)  # by day: the fixing, or the spot price or shortest rate
    tolerance: Tolerance | None = None  # of those levels


class IndexProfile(NamedTuple):
    """How the fixings of an index, a pair or a series behave."""

    measure: Measure
    pace: Pace
    calendar: Calendar
    currency: str | None


def index_profile(index: str, reference: Reference) -> IndexProfile:
    if series := find_series(index, reference):
        is_sparse = series.definition.is_monthly or series.measure is Measure.DIVIDEND
        return IndexProfile(
            series.measure, MONTHLY if is_sparse else DAILY, series.calendar, series.definition.currency
        )
    if pair := reference.currency_pair(index):
        return IndexProfile(Measure.FX_RATE, DAILY, reference.pair_calendar(*pair), None)
    definition = reference.index(index)
    measure = Measure.TERM_RATE if definition.tenor else Measure.OVERNIGHT_RATE
    return IndexProfile(measure, DAILY, reference.calendar(definition.calendar), definition.currency)


def _table(history: CurveHistory, tenors: Sequence[str]) -> tuple[Days, Floats]:
    """The days on which any of the tenors has a value, and a row of values for each."""
    days = np.array(sorted(set().union(*(history[tenor] for tenor in tenors))), dtype=np.int64)
    values = np.full((len(days), len(tenors)), np.nan)
    for column, tenor in enumerate(tenors):
        values[np.searchsorted(days, list(history[tenor])), column] = list(history[tenor].values())
    return days, values


class Checker:
    """Checks curves and indices under one set of thresholds."""

    def __init__(self, thresholds: Thresholds) -> None:
        self._thresholds = thresholds
        self._tolerances = tolerances(thresholds)

    def curve(self, curve: str, family: QuoteFamily, history: CurveHistory) -> Checked:
        """Each strip of like quotes is checked by itself, and then the curve as a whole."""
        checked = Checked(curve)
        strips: dict[tuple[Measure, str], list[str]] = defaultdict(list)
        for tenor in sorted(history, key=lambda tenor: (years_to(tenor, 0), tenor)):
            strips[family.measure(tenor), strip_of(tenor)].append(tenor)
        for (measure, name), tenors in strips.items():
            years = np.array([years_to(tenor, 0) if LENGTH in name else np.nan for tenor in tenors])
            strip = self._strip(curve, history, tenors, years, measure, family.currency(curve), DAILY)
            if name == tenors[0] and measure is Measure.RATE:  # an overnight deposit
                strip = replace(strip, years=np.zeros(1))
            findings = find_outliers(strip)
            _add_doubts(checked, tenors, strip, findings)
            if measure in _LIKE_A_FIXING and (LENGTH in name or name == tenors[0]):
                _add_levels(checked, tenors, strip, findings)
        doubted = {doubt.day for doubt in checked.doubts}  # a wrong spot rate or point explains the carry already
        carry = carry_doubts(curve, family, history, self._tolerances[Measure.FX_POINTS], self._thresholds.highest_rate)
        checked.doubts += [doubt for doubt in carry if doubt.day not in doubted]
        live = {key: tenors for key, tenors in strips.items() if self._tolerances[key[0]].is_live}
        if live:
            liquidity = max(self._tolerances[measure].liquidity for measure, _ in live)
            days, values = _table(history, [tenor for tenors in live.values() for tenor in tenors])
            checked.repeats = self._repeats(days, values, family.calendar(curve), DAILY, liquidity)
        return checked

    def index(
        self, index: str, profile: IndexProfile, fixings: dict[int, float], prices: Mapping[int, float]
    ) -> Checked:
        """`prices` are those of the share, if the fixings are its dividends."""
        checked = Checked(index)
        if not fixings:
            return checked
        no_maturity = np.full(1, np.nan)
        strip = self._strip(index, {"": fixings}, [""], no_maturity, profile.measure, profile.currency, profile.pace)
        if prices:
            costs = _latest_prices(prices, strip.days)
            strip = replace(strip, known_faults=(strip.values > _LARGEST_DIVIDEND * costs) * int(Fault.DIVIDEND))
            findings = find_outliers(strip)._replace(evidence=costs)
        else:
            findings = find_outliers(strip)
        _add_doubts(checked, [""], strip, findings)
        _add_levels(checked, [""], strip, findings)
        if strip.tolerance.is_live:
            checked.repeats = self._repeats(
                strip.days, strip.values, profile.calendar, profile.pace, strip.tolerance.liquidity
            )
        return checked

    def _strip(
        self,
        subject: str,
        history: CurveHistory,
        tenors: Sequence[str],
        years: Floats,
        measure: Measure,
        currency: str | None,
        pace: Pace,
    ) -> Strip:
        tolerance = self._tolerances[measure]
        if tolerance.is_local:
            tolerance = replace(tolerance, highest=tolerance.highest * rate_ceiling_share(currency))
        days, values = _table(history, tenors)
        known = is_upside_down(subject, values) * int(Fault.UNHEARD_OF) if tolerance.is_invertible else None
        return Strip(days, values, years, tolerance, pace, self._thresholds.deviations, known)

    def _repeats(
        self, days: Days, values: Floats, calendar: Calendar, pace: Pace, liquidity: Liquidity
    ) -> dict[int, int]:
        if not self._thresholds.checks_repeats:
            return {}
        is_open = calendar.is_open[days] | (pace is MONTHLY)
        rows = find_repeats(days, values, is_open, pace, liquidity)
        return {int(days[row]): int(days[earlier]) for row, earlier in rows.items()}


def _latest_prices(prices: Mapping[int, float], days: Days) -> Floats:
    """As a column. NaN where there is no recent one."""
    known = sorted(prices)
    latest = np.full((len(days), 1), np.nan)
    for row, day in enumerate(days.tolist()):
        place = bisect_right(known, day)
        if place and day - known[place - 1] <= _OLDEST_PRICE_DAYS:
            latest[row] = prices[known[place - 1]]
    return latest


def _add_doubts(checked: Checked, tenors: Sequence[str], strip: Strip, findings: Findings) -> None:
    for row, column in np.argwhere(findings.faults).tolist():
        checked.doubts.append(doubt_at(checked.subject, tenors[column], strip, findings, row, column))


def _add_levels(checked: Checked, tenors: Sequence[str], strip: Strip, findings: Findings) -> None:
    """Keeps each day's shortest value, of all the strips so far, unless it is suspect."""
    rows = np.arange(len(strip.days))
    columns = np.argmax(~np.isnan(strip.values), axis=1)
    is_wanted = (findings.faults[rows, columns] == 0) & ~(strip.years[columns] > _LONGEST_SHORT_END_YEARS)
    rows, columns = rows[is_wanted], columns[is_wanted]
    values, has_history = strip.values[rows, columns].tolist(), (findings.compared_rows[rows, columns] >= 0).tolist()
    for day, column, value, is_known in zip(strip.days[rows].tolist(), columns, values, has_history, strict=True):
        kept = checked.levels.get(day)
        if kept is None or years_to(tenors[column], 0) < years_to(kept.tenor, 0):
            checked.levels[day] = Level(tenors[column], value, is_known)
    checked.tolerance = strip.tolerance
