"""Published swap rates and constant-maturity government yields.

Each is a series of kind `rate` with a `tenor` and a `convention`. A fixing is the par rate of that swap, traded on the
fixing's day. A government yield's convention is on an index that discounts itself, which makes the swap a par bond.
"""

from dataclasses import dataclass

from products.core.dates.tenor import Tenor, parse_tenor
from products.core.errors import RefusedError
from products.families.rates.conventions import fixed_first
from products.legs.leg import LegTerms
from products.reference.catalogue import Reference
from products.reference.definitions import ConventionDefinition
from products.reference.series import Series, series_of

LONGEST_YEARS = 50


@dataclass(frozen=True)
class SwapRate:
    """A constant-maturity swap (CMS) rate or Treasury (CMT) yield, with the swap whose par rate it is."""

    series: Series
    tenor: Tenor
    convention: ConventionDefinition
    fixed: LegTerms  # the terms of the swap's legs
    floating: LegTerms
    discount_curve: str
    swaption_index: str  # whose swaptions give its volatility

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def currency(self) -> str:
        return self.series.definition.currency

    @property
    def years(self) -> float:
        return self.tenor.months / 12


def swap_rate(name: str, reference: Reference) -> SwapRate:
    """Refuses a name that is not such a rate."""
    series = series_of(name, reference, "rate")
    definition = series.definition
    mend = "Mend its definition with `load_reference()`."
    if not (definition.tenor and definition.convention) or definition.is_monthly or definition.publication_lag:
        raise RefusedError(f"{name} needs a tenor and a convention, and to be daily with no publication_lag. {mend}")
    tenor = parse_tenor(definition.tenor)
    convention = reference.convention(definition.convention)
    if not 12 <= tenor.months <= 12 * LONGEST_YEARS:
        raise RefusedError(f"{name} has a tenor of {tenor}, which is not from 1Y to {LONGEST_YEARS}Y. {mend}")
    legs = fixed_first(convention.leg_terms())
    is_plain = [leg["kind"] for leg in legs] in (["fixed", "term"], ["fixed", "overnight"])
    if not is_plain or any(leg["currency"] != definition.currency or "payment_frequency" in leg for leg in legs):
        raise RefusedError(
            f"{name} is on {definition.convention}, which is not a plain {definition.currency} swap of a fixed rate "
            f"for a floating one. {mend}"
        )
    for calendar in {convention.calendar, *(leg["calendar"] for leg in legs)}:
        reference.calendar(calendar)
    fixed, floating = legs
    index = floating["index"]
    overnight = reference.currency(definition.currency).discount_curve
    if reference.index(index).discounts_itself:
        return SwapRate(series, tenor, convention, fixed, floating, discount_curve=index, swaption_index=overnight)
    return SwapRate(series, tenor, convention, fixed, floating, discount_curve=overnight, swaption_index=index)


def rate_named(field: str, name: str, reference: Reference) -> str:
    """The rate's own name, if a ticket's `field` gave it by an alias."""
    try:
        return swap_rate(name, reference).name
    except RefusedError as error:
        raise error.within(field) from None
