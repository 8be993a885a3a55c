"""Market data that is stored, but that someone should look at before it reaches a close."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from statistics import median

from marketdata.files.fixing_files import Fixing
from marketdata.files.quote_files import Quote
from marketdata.quotes.credit import RECOVERY
from marketdata.quotes.instruments import is_future
from marketdata.quotes.rates import SPOT
from marketdata.quotes.registry import find_curve
from marketdata.quotes.volatility import BETA, RHO, SHIFT
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.market_queries import stored_fixings, stored_quotes
from products.core.dates.days import SATURDAY, date_of, iso
from products.core.dates.tenor import is_tenor, parse_tenor
from products.core.errors import some
from products.reference.series import Series, find_series

DAYS_COMPARED = 14
LARGEST_RATE_MOVE = 0.005
LARGEST_FX_MOVE = 0.05  # as a share of the rate
LARGEST_GAP_TO_FIXING = 0.015
LARGEST_LEVEL_MOVE = 0.4  # as a share of the larger level, so that a split of two for one shows
LARGEST_DIVIDEND = 0.2  # as a share of the price
LARGEST_BASIS = 0.03
LARGEST_RHO_MOVE = 0.3
LOWEST_VOLATILITY = 0.0005
VOLATILITY_RATIO = 6  # to the middle of its surface
LARGEST_POINTS_MOVE = 20  # in pips, below which forward points near zero may change by any factor
UNIT_RATIO = 30  # a wrong unit is a factor of 100 or more, which a real move can only partly hide
_SMALLEST_UNIT_GAP = 0.002  # rates near zero change by large factors every day


def _is_other_unit(value: float, other: float) -> bool:
    small, large = sorted((abs(value), abs(other)))
    return small > 0 and large > UNIT_RATIO * small and large - small > _SMALLEST_UNIT_GAP


def _is_out_of_line(value: float, typical: float) -> bool:
    """Whether a rate is in another unit than the typical one, and far enough from it to matter."""
    return _is_other_unit(value, typical) and abs(value - typical) > LARGEST_GAP_TO_FIXING


def _is_rate(risk_class: str, tenor: str) -> bool:
    return risk_class in ("rates", "credit") and not is_future(tenor) and tenor != RECOVERY


def _shown(value: float, is_rate: bool) -> str:
    return f"{value * 100:.6g}%" if is_rate else f"{value:.6g}"


def _recent_days(day: int) -> range:
    """The days with which one is compared: itself, and then backwards."""
    return range(day, day - DAYS_COMPARED - 1, -1)


def _first_among(days: range, known: Container[int]) -> int | None:
    return next((day for day in days if day in known), None)


def _advice_on_move(risk_class: str, tenor: str, value: float, before: float) -> str | None:
    """None if the move of a quote is plausible."""
    move = abs(value - before)
    if risk_class == "fx" and tenor != SPOT:
        return "Check its unit." if move > LARGEST_POINTS_MOVE and _is_other_unit(value, before) else None
    parameter = tenor.rpartition(":")[2]
    if parameter in (SHIFT, BETA):
        return f"Check that the other quotes are for the new {parameter}." if move else None
    if parameter == RHO:
        return "Check it." if move > LARGEST_RHO_MOVE else None
    if _is_other_unit(value, before):
        return "Check its unit."
    if risk_class == "fx":
        if move <= LARGEST_FX_MOVE * before:
            return None
        return "It may be the wrong way up." if abs(value * before - 1) < LARGEST_FX_MOVE else "Check it."
    if risk_class == "rates":
        largest = 100 * LARGEST_RATE_MOVE if is_future(tenor) else LARGEST_RATE_MOVE
        return "Check it." if move > largest else None
    has_doubled = move > min(abs(value), abs(before))
    return "Check it." if has_doubled and (risk_class != "credit" or move > LARGEST_RATE_MOVE) else None


class _QuoteChecks:
    """Compares quotes of the days from `first` to `last` with the others in the store."""

    def __init__(self, work: UnitOfWork, first: int, last: int) -> None:
        self._stored = stored_quotes(work, max(first - DAYS_COMPARED, 0), last)
        self._family_of = cache(lambda curve: find_curve(curve, work.reference)[1])
        self._fixings_of = cache(lambda curve: stored_fixings(work, curve))
        self._usual_volatility = cache(self._median_volatility)

    def warnings(self, quote: Quote, value: float) -> Iterator[str]:
        """A quote is compared with its last value, or failing that with its neighbours."""
        place, day, curve, tenor, _ = quote
        family = self._family_of(curve)
        is_volatility = family.is_volatility(tenor)
        shown = partial(_shown, is_rate=is_volatility or _is_rate(family.RISK_CLASS, tenor))
        doubts: list[str | None] = []
        last = next((earlier for earlier in _recent_days(day)[1:] if self._has(earlier, curve, tenor)), None)
        if last is not None:
            before = self._stored[last, curve].values[tenor]
            if advice := _advice_on_move(family.RISK_CLASS, tenor, value, before):
                doubts.append(f"but was {shown(before)} on {iso(last)}. {advice}")
        else:
            if is_volatility:
                doubts.append(self._against_surface(day, curve, value))
            if family.RISK_CLASS != "volatility":
                doubts.append(self._against_curve(day, curve, tenor, value))
        for doubt in filter(None, doubts):
            yield f"{place}: {curve} {tenor} is {shown(value)} on {iso(day)}, {doubt}"

    def _has(self, day: int, curve: str, tenor: str) -> bool:
        return (day, curve) in self._stored and tenor in self._stored[day, curve].values

    def _median_volatility(self, day: int, curve: str) -> float:
        family = self._family_of(curve)
        return median(value for tenor, value in self._stored[day, curve].values.items() if family.is_volatility(tenor))

    def _against_surface(self, day: int, curve: str, value: float) -> str | None:
        typical = self._usual_volatility(day, curve)
        if not typical / VOLATILITY_RATIO <= value <= typical * VOLATILITY_RATIO:
            return f"but the rest of the surface is near {_shown(typical, is_rate=True)}. Check its unit."
        if 0 < value < LOWEST_VOLATILITY:
            return "which is very low for a volatility. Check its unit."
        return None

    def _against_curve(self, day: int, curve: str, tenor: str, value: float) -> str | None:
        """The curve's shortest rate, or a spot rate, is also compared with the latest fixing."""
        risk_class = self._family_of(curve).RISK_CLASS
        is_rate = _is_rate(risk_class, tenor)
        today = self._stored[day, curve].values
        others = [rate for name, rate in today.items() if name != tenor and _is_rate(risk_class, name)]
        if is_rate and len(others) > 1 and _is_out_of_line(value, median(others)):
            return f"but the rest of the curve is near {_shown(median(others), is_rate=True)}. Check its unit."
        if curve.endswith("-BASIS") and abs(value) > LARGEST_BASIS:
            return "which is very wide for a basis. Check its unit."

        lengths = {name: parse_tenor(name).typical_days for name in today if is_tenor(name)}
        is_short_end = is_rate and tenor in lengths and lengths[tenor] == min(366, *lengths.values())
        if not is_short_end and tenor != SPOT:
            return None
        fixed_on = _first_among(_recent_days(day), self._fixings_of(curve))
        if fixed_on is None:
            return None
        fixing = self._fixings_of(curve)[fixed_on].value
        largest_gap = LARGEST_GAP_TO_FIXING if is_rate else LARGEST_FX_MOVE * fixing
        if abs(value - fixing) > largest_gap:
            return f"but it fixed at {_shown(fixing, is_rate)} on {iso(fixed_on)}. Check its unit."
        return None


def quote_warnings(work: UnitOfWork, quotes: Sequence[Quote]) -> Iterator[str]:
    """Of quotes that have just been written, which `work` already holds."""
    if not quotes:
        return
    days = [quote.day for quote in quotes]
    checks = _QuoteChecks(work, min(days), max(days))
    for quote in quotes:
        if quote.value is not None:
            yield from checks.warnings(quote, float(quote.value))


def fixing_warnings(work: UnitOfWork, fixings: Sequence[Fixing]) -> Iterator[str]:
    """Of fixings that have just been written, which `work` already holds. An index has at most one of each kind."""
    by_index: dict[str, list[Fixing]] = defaultdict(list)
    for fixing in fixings:
        by_index[fixing.index_name].append(fixing)
    for index, new in by_index.items():
        if series := find_series(index, work.reference):
            yield from _series_warnings(work, series, new)
        else:
            yield from _index_warnings(work, index, new)


def _index_warnings(work: UnitOfWork, index: str, new: Sequence[Fixing]) -> Iterator[str]:
    """Of a rate index or an FX rate."""
    is_fx = work.reference.currency_pair(index) is not None
    if is_fx:  # each publisher of FX rates keeps its own holidays
        where = "at weekends"
        closed = [fixing.day for fixing in new if date_of(fixing.day).weekday() >= SATURDAY]
    else:
        calendar = work.reference.index(index).calendar
        is_open = work.reference.calendar(calendar).is_open
        where = f"on days that the calendar {calendar} has as closed"
        closed = [fixing.day for fixing in new if not is_open[fixing.day]]
    if closed:
        dates = some(map(iso, closed), 3)
        yield f"{index} has fixings {where}: {dates}. They are stored, but a coupon only reads open days."

    stored = stored_fixings(work, index)
    is_odd = _is_other_unit if is_fx else _is_out_of_line
    odd = []
    for fixing in new:
        last = _first_among(_recent_days(fixing.day)[1:], stored)
        if last is not None and is_odd(float(fixing.value), stored[last].value):
            odd.append(f"{_move_of(fixing, stored[last].value, last, is_rate=not is_fx)} Check its unit.")
    yield from _first_of(odd)


def _series_warnings(work: UnitOfWork, series: Series, new: Sequence[Fixing]) -> Iterator[str]:
    """Of a published series, such as a price or a price index."""
    is_daily = not series.definition.is_monthly
    if closed := [fixing.day for fixing in new if is_daily and not series.calendar.is_open[fixing.day]]:
        dates = some(map(iso, closed), 3)
        use = "" if series.kind == "dividend" else ", but a trade only reads open days"
        yield f"{series.name} has fixings on days that its calendar has as closed: {dates}. They are stored{use}."

    stored = stored_fixings(work, series.name)
    day_before = {later: earlier for earlier, later in pairwise(stored)}
    odd = []
    for fixing in new:
        last = day_before.get(fixing.day)
        if last is not None and _is_odd_move(series, float(fixing.value), stored[last].value, fixing.day - last):
            odd.append(f"{_move_of(fixing, stored[last].value, last, is_rate=series.kind == 'rate')} Check it.")
    yield from _first_of(odd)
    if series.kind == "dividend":
        yield from _first_of(list(_large_dividends(work, series.name, new)))


def _is_odd_move(series: Series, value: float, before: float, days_apart: int) -> bool:
    if series.kind == "rate":
        return _is_out_of_line(value, before)
    if series.kind == "dividend":
        return _is_other_unit(value, before)
    if series.kind == "survival" and value > before:
        return True
    if not series.definition.is_monthly and days_apart > DAYS_COMPARED:
        return False
    if series.kind == "future":
        return abs(value - before) > 100 * LARGEST_RATE_MOVE
    return abs(value - before) > LARGEST_LEVEL_MOVE * max(abs(value), abs(before))


def _move_of(fixing: Fixing, before: float, last_day: int, is_rate: bool) -> str:
    now = _shown(float(fixing.value), is_rate)
    was = _shown(before, is_rate)
    return f"{fixing.place}: {fixing.index_name} is {now} on {iso(fixing.day)}, but was {was} on {iso(last_day)}."


def _large_dividends(work: UnitOfWork, name: str, new: Sequence[Fixing]) -> Iterator[str]:
    """A share's first dividend has no earlier one to show that it is in cents, so it is compared with the price."""
    prices = stored_fixings(work, name.rpartition(":")[0])
    for place, day, _, dividend in new:
        last = _first_among(_recent_days(day), prices)
        if last is not None and float(dividend) > LARGEST_DIVIDEND * prices[last].value:
            cash = _shown(float(dividend), is_rate=False)
            price = _shown(prices[last].value, is_rate=False)
            yield f"{place}: {name} is {cash} on {iso(day)}, for a share that cost {price}. Check its unit."


def _first_of(warnings: list[str]) -> Iterator[str]:
    """The first, with a count of the rest."""
    if len(warnings) > 1:
        yield f"{warnings[0]} The same goes for {len(warnings) - 1:,} more."
    else:
        yield from warnings
