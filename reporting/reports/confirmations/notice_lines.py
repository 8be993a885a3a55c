"""The lines of a reset notice that show how one period's rate and amount were reached."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from persistence.journal.view import View
from persistence.queries.market_queries import stored_fixings
from products.core.dates.days import day_of, iso
from products.core.notation import decimal_of, percent
from products.legs.leg import Leg
from reporting.reports.confirmations.stored_resets import StoredReset
from valuation.pricing.index_rates import RateWorking

# The terms of a bounded coupon or of an option, as a reset stores them, in the order in which they apply.
_BOUNDS = ("index_floor", "floor_rate", "cap_rate")
_OPTION_TERMS = ("strike", "floor_rate", "payout")
_NOISE_DECIMALS = 14


class Line(NamedTuple):
    """One row of a notice. Its figure is in the column that suits its unit."""

    item: str
    leg: int | None = None
    date: str | None = None
    rate: float | None = None
    number: float | None = None
    currency: str | None = None
    amount: Decimal | None = None  # positive if we receive it
    details: str | None = None


def in_full(rate: float) -> str:
    """As a percentage, with the places that a table would round away."""
    return percent(decimal_of(round(rate, _NOISE_DECIMALS)))


def period_lines(leg: Leg, start: str, end: str, fraction: float | None) -> Iterator[Line]:
    yield Line("start", date=start)
    yield Line("end", date=end)
    yield Line("days", number=day_of(end) - day_of(start))
    if fraction is not None:
        yield Line("year_fraction", number=fraction, details=getattr(leg, "day_count", None))


def notional_line(notional: float, currency: str, digits: int) -> Line:
    """With its currency's places, or with more if it has them."""
    exact = decimal_of(notional)
    rounded = round(exact, digits)
    return Line("notional", currency=currency, amount=rounded if rounded == exact else exact)


def reset_lines(view: View, reset: StoredReset, working: RateWorking | None, leg: Leg) -> Iterator[Line]:
    """Every figure is the stored one. `working` adds what a reset does not store, such as each overnight fixing."""
    result = reset.result
    if "accrual_end" in result:
        yield from period_lines(leg, reset.start, result["accrual_end"], result["year_fraction"])
    yield from _observation_lines(view, reset, working)
    yield from _rate_lines(reset, working, leg)
    if "notional" in result:
        currency = result["currency"]
        yield notional_line(result["notional"], currency, view.reference.currency(currency).minor_unit)


def _observation_lines(view: View, reset: StoredReset, working: RateWorking | None) -> Iterator[Line]:
    result = reset.result
    observations = result.get("observations", ())
    indices = list(dict.fromkeys(each["index"] for each in observations)) or [result["index"]]
    method = f": {working.method}" if working and working.method else ""
    yield Line("index", date=reset.date, details=" and ".join(indices) + method)
    fixings_now = {index: stored_fixings(view, index) for index in indices}

    def remarks(index: str, day: int, value: float, *others: str) -> str:
        now = fixings_now[index].get(day)
        correction = f"since corrected to {now.value:.10g}" if now and now.value != value else ""
        return "; ".join(filter(None, (*others, correction)))

    for each in observations:
        details = remarks(each["index"], day_of(each["date"]), each["value"], each["index"])
        if "weight" in each:
            yield Line("observation", date=each["date"], rate=each["value"], number=each["weight"], details=details)
        else:  # an exchange rate
            yield Line("observation", date=each["date"], number=each["value"], details=details)
    if not observations and not (working and working.daily):  # a product whose pricer does not give them
        span = f"from {result['first_fixing']} to {result['last_fixing']}"
        yield Line("not_listed", number=result["fixings"], details=f"fixings {span}, whose weights are not known")
    for day in working.daily if working else ():
        limited = f"published as {in_full(day.published)}" if day.published != day.rate else ""
        details = remarks(indices[0], day.fixing_day, day.published, f"from {iso(day.first_day)}", limited)
        yield Line("observation", date=iso(day.fixing_day), rate=day.rate, number=day.days, details=details)


def _rate_lines(reset: StoredReset, working: RateWorking | None, leg: Leg) -> Iterator[Line]:
    result = reset.result
    is_on_a_rate = all("weight" in each for each in result.get("observations", ()))
    is_coupon = "year_fraction" in result
    if working and is_on_a_rate:
        unrounded = in_full(working.unrounded)
        rounding = f"rounded from {unrounded}" if unrounded != in_full(working.rate) else None
        yield Line("index_rate", rate=round(working.rate, _NOISE_DECIMALS), details=rounding)
    elif not is_coupon:
        yield Line("reset_rate", rate=result["rate"])
    if not is_coupon:
        return
    if "power" in result:
        yield Line("power", number=result["power"], details="of the index rate in percentage points")
    if (gearing := getattr(leg, "gearing", 1)) != 1:
        yield Line("gearing", number=float(gearing))
    if "payoff_rate" in result:
        yield from (Line(name, rate=result[name]) for name in _OPTION_TERMS if name in result)
        yield Line("rate", rate=result["payoff_rate"], details="the payoff")
        return
    if working and is_on_a_rate:
        yield Line("spread", rate=working.spread)
    if "bounded_rate" in result:
        yield Line("rate_before_bounds", rate=result["rate"])
        for name in _BOUNDS:
            if name in result:
                is_on_index = name == "index_floor" or getattr(leg, "bounds", None) == "index"
                yield Line(name, rate=result[name], details="on the index" if is_on_index else "on the whole rate")
    yield Line("rate", rate=result.get("bounded_rate", result["rate"]))
    terms = dict(leg)
    if "discounting" in terms:  # the amount is the difference from an agreed rate, as for a FRA
        yield Line("agreed_rate", rate=float(terms["rate"]), details=f"discounting: {terms['discounting']}")
