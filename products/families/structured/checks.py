"""Whether a structured leg's references exist, and its dates fit its periods."""

from collections.abc import Iterator
from typing import Any

from products.core.dates.days import day_of
from products.core.errors import RefusedError
from products.families.cms.swap_rates import swap_rate
from products.families.rates.floating_legs import OvernightLeg, TermIndexLeg
from products.families.rates.overnight import overnight_windows
from products.families.rates.periods import build_periods
from products.families.rates.term import term_observations
from products.families.structured.legs import StructuredLeg
from products.families.structured.schedule import call_dates
from products.legs.portfolio import Portfolio
from products.reference.catalogue import Reference
from products.reference.series import series_of


def _named(leg: StructuredLeg, name: str, reference: Reference) -> tuple[str, str]:
    """The proper name and the currency of something that this leg may read."""
    is_single_range = leg.formula == "range_accrual" and not leg.minus_index
    if reference.currency_pair(name):
        raise RefusedError(f"{name} is an FX rate. A structured leg reads an index, a swap rate or an equity.")
    if is_single_range and leg.watches_a_price:
        series = series_of(name, reference, "equity")
        return series.name, series.definition.currency
    if is_single_range and not reference.series_called(name):
        return name, reference.index(name).currency
    if reference.has("indices", name):
        raise RefusedError(f"{name} is an index, and this needs a swap rate such as USD-SOFR-CMS-10Y.")
    if is_single_range and series_of(name, reference, "rate", "equity").kind == "equity":
        raise RefusedError(f"{name} is an equity, so give its range as range_low_price and range_high_price.")
    rate = swap_rate(name, reference)
    return rate.name, rate.currency


def reference_problems(leg: StructuredLeg, reference: Reference) -> Iterator[str]:
    if leg.watches_a_price and (leg.minus_index or not reference.series_called(leg.reference_index or "")):
        yield "reference_index: a range of prices needs one equity. For a rate, give range_low and range_high."
        return
    for field in ("reference_index", "minus_index"):
        if not (name := getattr(leg, field)):
            continue
        try:
            own_name, currency = _named(leg, name, reference)
        except RefusedError as error:
            yield from error.at(field).problems
            continue
        if own_name != name:
            yield f"{field}: {name} is another name for {own_name}. Write that."
        if currency != leg.currency:
            yield f"{field}: {name} is in {currency}, and the leg in {leg.currency}. Quanto legs are not supported."


def date_problems(leg: StructuredLeg, reference: Reference) -> Iterator[str]:
    if not (leg.holder or leg.chosen):
        return
    alone = {"trade_id": "", "trade_date": leg.start.isoformat(), "legs": [leg.written()]}
    block: Any = Portfolio.of([alone]).blocks[0]
    periods = build_periods(block, reference)
    if leg.holder:
        days = call_dates(block, periods, reference).day.tolist()
        for late in (date for date in leg.exercise_dates if day_of(date) not in days):
            yield f"exercise_dates: no period is left to cancel on {late}. Check it against the end."
        if leg.expiry and not days:
            yield f"expiry: no period is left to cancel on {leg.expiry}. Check it against the end."
        return
    if isinstance(leg, OvernightLeg):
        calendar = reference.calendar(reference.index(leg.index).calendar)
        last = overnight_windows(leg, calendar, periods.start, periods.end).last_fixing
        fixed, known = calendar.day_numbered(last).tolist(), calendar.day_numbered(last + 1).tolist()
    else:
        assert isinstance(leg, TermIndexLeg)
        observed = term_observations(leg, periods, reference, block.days("first_fixing"))
        fixed = known = [day for found in observed for day in found.fixing_day.tolist()]
    after = day_of(leg.fixes_after) if leg.fixes_after else -1
    days = [day for day, last_fixing in zip(known, fixed, strict=True) if last_fixing > after]
    yield from (f"chosen: no caplet's rate is set on {date}." for date in leg.chosen if day_of(date) not in days)
