"""What an inflation convention says, for tickets and for the swaps in which a curve is quoted."""

from typing import Any, NamedTuple

from products.core.errors import RefusedError
from products.families.inflation.legs import PRODUCT, InflationLeg
from products.reference.catalogue import Reference
from products.reference.series import Series

_SAMPLE = {"direction": "pay", "start": "2025-03-19", "end": "2027-03-19", "notional": 1}


class QuotedSwap(NamedTuple):
    spot_lag: int
    leg: InflationLeg  # its dates and size mean nothing


def index_terms(convention: str, reference: Reference) -> dict[str, Any]:
    found = reference.convention(convention)
    terms = found.leg_terms()[0]
    if found.product != PRODUCT or terms["kind"] != "inflation":
        raise RefusedError(
            f"{convention} is not for an {PRODUCT}. Use one such as USD-CPI or GBP-RPI.", field="convention"
        )
    return terms


def quoted_swap(series: Series, reference: Reference) -> QuotedSwap:
    if not (name := series.definition.convention):
        raise RefusedError(
            f"{series.name} has no convention to say what swaps its quotes are of. Add it to the series."
        )
    terms = index_terms(name, reference) | _SAMPLE | {"payoff": "zero_coupon", "frequency": "term"}
    try:
        return QuotedSwap(reference.convention(name).spot_lag, InflationLeg.read(terms))
    except RefusedError as error:
        raise error.at(f"conventions.{name}") from None
