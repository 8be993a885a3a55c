"""Market data that is stored, but that someone should look at before it reaches a close."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from statistics import median

from marketdata.files.fixing_files import Fixing
from marketdata.files.publishers import some
from marketdata.files.quote_files import Quote
from marketdata.quotes.registry import find_curve
from marketdata.quotes.volatility import BETA, RHO, SHIFT
from persistence.journal.unit_of_work import UnitOfWork
from persistence.queries.market_queries import stored_fixings, stored_quotes
from products.core.dates.days import date_of, iso
from products.core.dates.tenor import is_tenor, parse_tenor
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
UNIT_RATIO = 30  # a wrong unit is a factor of 100 or more, which a real move can only partly hide
_SMALLEST_UNIT_GAP = 0.002  # rates near zero change by large factors every day


def _is_other_unit(value: float, other: float) -> bool:
    small, large = sorted((abs(value), abs(other)))
    return small > 0 and large > UNIT_RATIO * small and large - small > _SMALLEST_UNIT_GAP


def _is_rate(risk_class: str, tenor: str) -> bool:
    return risk_class in ("rates", "credit") and not tenor.startswith("FUT:") and tenor != "recovery"


def _shown(value: float, is_rate: bool) -> str:
    return f"{value * 100:.6g}%" if is_rate else f"{value:.6g}"


def _jump(risk_class: str, tenor: str, value: float, before: float) -> str | None:
    """The advice, if the move is implausible."""
    move = abs(value - before)
    if risk_class == "fx" and tenor != "spot":
        return "Check its unit." if move > 20 and _is_other_unit(value, before) else None
    if (parameter := tenor.rpartition(":")[2]) in (SHIFT, BETA):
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
        return "Check it." if move > LARGEST_RATE_MOVE * (100 if tenor.startswith("FUT:") else 1) else None
    has_doubled = move > min(abs(value), abs(before))
    return "Check it." if has_doubled and (risk_class != "credit" or move > LARGEST_RATE_MOVE) else None


def quote_warnings(work: UnitOfWork, quotes: Sequence[Quote]) -> Iterator[str]:
    """`work` already holds the quotes. Each is compared with its last value, or failing that with its neighbours."""
    if not quotes:
        return
    stored = stored_quotes(work, max(min(q.day for q in quotes) - DAYS_COMPARED, 0), max(q.day for q in quotes))
    family_of = cache(lambda curve: find_curve(curve, work.reference)[1])
    fixings_of = cache(lambda curve: stored_fixings(work, curve))

    @cache
    def usual_volatility(day: int, curve: str) -> float:
        return median(
            value for name, value in stored[day, curve].values.items() if family_of(curve).is_volatility(name)
        )

    for place, day, curve, tenor, given in quotes:
        if given is None:
            continue
        family = family_of(curve)
        value, risk_class, today = float(given), family.RISK_CLASS, stored[day, curve].values
        is_volatility = family.is_volatility(tenor)
        is_rate = _is_rate(risk_class, tenor)
        shown = partial(_shown, is_rate=is_rate or is_volatility)
        claim = f"{place}: {curve} {tenor} is {shown(value)} on {iso(day)}"
        days = range(day, day - DAYS_COMPARED - 1, -1)
        last = next((d for d in days[1:] if (d, curve) in stored and tenor in stored[d, curve].values), None)
        if last is not None:
            before = stored[last, curve].values[tenor]
            if advice := _jump(risk_class, tenor, value, before):
                yield f"{claim}, but was {shown(before)} on {iso(last)}. {advice}"
            continue
        if is_volatility:
            typical = usual_volatility(day, curve)
            if not typical / VOLATILITY_RATIO <= value <= typical * VOLATILITY_RATIO:
                yield f"{claim}, but the rest of the surface is near {shown(typical)}. Check its unit."
            elif 0 < value < LOWEST_VOLATILITY:
                yield f"{claim}, which is very low for a volatility. Check its unit."
        if risk_class == "volatility":
            continue
        others = [rate for name, rate in today.items() if name != tenor and _is_rate(risk_class, name)]
        lengths = {name: parse_tenor(name).typical_days for name in today if is_tenor(name)}
        is_short_end = is_rate and tenor in lengths and lengths[tenor] == min(366, *lengths.values())
        if is_rate and len(others) > 1 and _is_out_of_line(value, median(others)):
            yield f"{claim}, but the rest of the curve is near {_shown(median(others), True)}. Check its unit."
        elif curve.endswith("-BASIS") and abs(value) > LARGEST_BASIS:
            yield f"{claim}, which is very wide for a basis. Check its unit."
        elif (is_short_end or tenor == "spot") and (fixed := next((d for d in days if d in fixings_of(curve)), None)):
            fixing = fixings_of(curve)[fixed].value
            if abs(value - fixing) > (LARGEST_GAP_TO_FIXING if is_rate else LARGEST_FX_MOVE * fixing):
                yield f"{claim}, but it fixed at {_shown(fixing, is_rate)} on {iso(fixed)}. Check its unit."


def _is_out_of_line(value: float, typical: float) -> bool:
    return _is_other_unit(value, typical) and abs(value - typical) > LARGEST_GAP_TO_FIXING


def _series_warnings(work: UnitOfWork, series: Series, new: Sequence[Fixing]) -> Iterator[str]:
    is_daily, is_rate = not series.definition.is_monthly, series.kind == "rate"
    if closed := [fixing.day for fixing in new if is_daily and not series.calendar.is_open[fixing.day]]:
        use = "" if series.kind == "dividend" else ", but a trade only reads open days"
        yield f"{series.name} has fixings on days that its calendar has as closed: {some(map(iso, closed), 3)}. " + (
            f"They are stored{use}."
        )
    stored, odd, is_future = stored_fixings(work, series.name), [], series.kind == "future"
    earlier = dict(zip(list(stored)[1:], stored, strict=False))
    for place, day, _, given in new:
        if (last := earlier.get(day)) is None:
            continue
        value, before = float(given), stored[last].value
        if is_rate or series.kind == "dividend":
            is_odd = (_is_out_of_line if is_rate else _is_other_unit)(value, before)
        else:
            is_recent = not is_daily or day - last <= DAYS_COMPARED
            largest = LARGEST_LEVEL_MOVE * max(abs(value), abs(before))
            is_odd = is_recent and abs(value - before) > (100 * LARGEST_RATE_MOVE if is_future else largest)
            is_odd |= series.kind == "survival" and value > before
        if is_odd:
            now, was = _shown(value, is_rate), _shown(before, is_rate)
            odd.append(f"{place}: {series.name} is {now} on {iso(day)}, but was {was} on {iso(last)}. Check it.")
    yield from _first_of(odd)
    if series.kind == "dividend":
        yield from _first_of(list(_large_dividends(work, series.name, new)))


def _large_dividends(work: UnitOfWork, name: str, new: Sequence[Fixing]) -> Iterator[str]:
    """A share's first dividend has no earlier one to show that it is in cents."""
    prices = stored_fixings(work, name.rpartition(":")[0])
    for place, day, _, given in new:
        last = next((d for d in range(day, day - DAYS_COMPARED - 1, -1) if d in prices), None)
        if last is not None and float(given) > LARGEST_DIVIDEND * prices[last].value:
            cash, price = _shown(float(given), False), _shown(prices[last].value, False)
            yield f"{place}: {name} is {cash} on {iso(day)}, for a share that cost {price}. Check its unit."


def _first_of(warnings: list[str]) -> Iterator[str]:
    if warnings:
        yield warnings[0] + f" The same goes for {len(warnings) - 1:,} more." * (len(warnings) > 1)


def fixing_warnings(work: UnitOfWork, fixings: Sequence[Fixing]) -> Iterator[str]:
    """`work` already holds the fixings. There is at most one warning of each kind for an index."""
    by_index: dict[str, list[Fixing]] = defaultdict(list)
    for fixing in fixings:
        by_index[fixing.index_name].append(fixing)
    for index, new in by_index.items():
        if series := find_series(index, work.reference):
            yield from _series_warnings(work, series, new)
            continue
        is_fx = work.reference.currency_pair(index) is not None
        if is_fx:  # each publisher of FX rates keeps its own holidays
            where, closed = "at weekends", [f.day for f in new if date_of(f.day).weekday() > 4]
        else:
            name = work.reference.index(index).calendar
            is_open = work.reference.calendar(name).is_open
            where, closed = (
                f"on days that the calendar {name} has as closed",
                [f.day for f in new if not is_open[f.day]],
            )
        if closed:
            dates = some(map(iso, closed), 3)
            yield f"{index} has fixings {where}: {dates}. They are stored, but a coupon only reads open days."
        stored, odd = stored_fixings(work, index), []
        for place, day, _, given in new:
            last = next((d for d in range(day - 1, day - DAYS_COMPARED - 1, -1) if d in stored), None)
            if last is not None and (_is_other_unit if is_fx else _is_out_of_line)(float(given), stored[last].value):
                now, was = (_shown(value, not is_fx) for value in (float(given), stored[last].value))
                odd.append(f"{place}: {index} is {now} on {iso(day)}, but was {was} on {iso(last)}. Check its unit.")
        yield from _first_of(odd)
