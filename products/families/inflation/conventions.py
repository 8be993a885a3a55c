"""What an inflation convention says, for tickets and for the swaps in which a curve is quoted."""

from typing import NamedTuple

from products.core.errors import RefusedError
from products.families.inflation.legs import PRODUCT, InflationLeg
from products.families.rates.conventions import SAMPLE_TERMS
from products.legs.leg import LegTerms
from products.reference.catalogue import Reference
from products.reference.series import Series


class QuotedSwap(NamedTuple):
    """The zero coupon swap in which a price index's breakeven rates are quoted."""

    spot_lag: int
    leg: InflationLeg  # its dates and size mean nothing


def index_terms(convention: str, reference: Reference) -> LegTerms:
    """The terms of a convention's inflation leg. Refuses a convention for another product."""
    definition = reference.convention(convention)
    terms = definition.leg_terms()[0]
    if definition.product != PRODUCT or terms["kind"] != "inflation":
        raise RefusedError(
            f"{convention} is not for an {PRODUCT}. Use one such as USD-CPI or GBP-RPI.", field="convention"
        )
    return terms


def quoted_swap(series: Series, reference: Reference) -> QuotedSwap:
    name = series.definition.convention
    if not name:
        raise RefusedError(
            f"{series.name} has no convention to say what swaps its quotes are of. Add it to the series."
        )
    terms = index_terms(name, reference) | SAMPLE_TERMS | {"payoff": "zero_coupon", "frequency": "term"}
    try:
        return QuotedSwap(reference.convention(name).spot_lag, InflationLeg.read(terms))
    except RefusedError as error:
        raise error.at(f"conventions.{name}") from None
