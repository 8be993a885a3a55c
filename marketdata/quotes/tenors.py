"""Putting quotes in order of maturity."""

import re
from collections.abc import Sequence
from functools import lru_cache

from marketdata.quotes.inflation import SEASONS
from marketdata.quotes.volatility import BETA, SHIFT
from marketdata.snapshot import Quotes
from products.core.dates.days import day_of
from products.core.dates.tenor import parse_tenor

_LENGTH = re.compile(r"(?:[A-Z]+:)?(?!\d{4}-)(\d+Y(?:\d+M)?|\d+[MWD])")
_FRA = re.compile(r"\d+x(\d+)")
_MONTH = re.compile(r"(?:[A-Z]+:)?(\d{4}-\d\d)")


@lru_cache(maxsize=4096)
def years_to(tenor: str, day: int) -> float:
    """Roughly, and for a swaption to its expiry. It is nothing for a quote with no maturity, such as a spot rate."""
    if length := _LENGTH.match(tenor):
        return parse_tenor(length[1]).typical_days / 365.25
    if fra := _FRA.match(tenor):
        return int(fra[1]) / 12
    if month := _MONTH.match(tenor):
        return (day_of(f"{month[1]}-18") - day) / 365.25 + 0.25 * tenor.startswith("FUT:")
    return 0.0


def with_lost_tenors(days: Sequence[Quotes]) -> Quotes:
    """The last of one curve's recent days. A file that was cut short must not pass for a shorter curve.

    Nor may a shift, a beta or a season go back to nothing unnoticed: the other quotes would mean something else.
    """
    latest, expected = days[-1], set[str]()
    for quotes in days:
        expected = expected.union(quotes.values).difference(quotes.withdrawn)
    if not (absent := expected - latest.values.keys()):
        return latest
    longest = max(years_to(tenor, latest.day) for tenor in latest.values)
    lost = (tenor for tenor in absent if years_to(tenor, latest.day) > longest or tenor in (SHIFT, BETA, *SEASONS))
    return latest._replace(lost=tuple(sorted(lost, key=lambda tenor: (years_to(tenor, latest.day), tenor))))
