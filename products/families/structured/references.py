"""Whether the indices, swap rates and equities that a structured leg reads exist, and suit it."""

from collections.abc import Iterator

from products.core.errors import Problem, RefusedError
from products.families.rates.swap_rates import swap_rate
from products.families.structured.legs import StructuredLeg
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
        yield Problem(
            "a range of prices needs one equity. For a rate, give range_low and range_high.", "reference_index"
        )
        return
    for field in ("reference_index", "minus_index"):
        name = getattr(leg, field)
        if not name:
            continue
        try:
            own_name, currency = _named(leg, name, reference)
        except RefusedError as error:
            yield from error.within(field).problems
            continue
        if own_name != name:
            yield Problem(f"{name} is another name for {own_name}. Write that.", field)
        if currency != leg.currency:
            yield Problem(
                f"{name} is in {currency}, and the leg in {leg.currency}. Quanto legs are not supported.", field
            )
