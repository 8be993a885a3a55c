"""Putting quotes in order of maturity."""

import re
from collections.abc import Sequence
from functools import lru_cache

from marketdata.quotes.inflation import SEASONS
from marketdata.quotes.instruments import is_future
from marketdata.quotes.volatility import BETA, SHIFT
from marketdata.snapshot import Quotes
from products.core.dates.days import day_of
from products.core.dates.tenor import parse_tenor

LENGTH = "<length>"  # stands for a maturity such as 5Y in the name of a strip
_LENGTH = re.compile(r"(?:[A-Z]+:)?(?!\d{4}-)(\d+Y(?:\d+M)?|\d+[MWD])")
_FRA = re.compile(r"\d+x(\d+)")
_MONTH = re.compile(r"(?:[A-Z]+:)?(\d{4}-\d\d)")


@lru_cache(maxsize=4096)
def years_to(tenor: str, day: int) -> float:
    """The rough years to a quote's maturity, or to a swaption's expiry. Zero if it has none, as a spot rate has not."""
    if length := _LENGTH.match(tenor):
        return parse_tenor(length[1]).typical_days / 365.25
    if fra := _FRA.match(tenor):
        return int(fra[1]) / 12
    if month := _MONTH.match(tenor):
        to_mid_month = (day_of(f"{month[1]}-18") - day) / 365.25
        return to_mid_month + 0.25 if is_future(tenor) else to_mid_month  # a future's period starts in its month
    return 0.0


@lru_cache(maxsize=4096)
def strip_of(tenor: str) -> str:
    """What a quote shares with those that differ from it only in maturity: `<length>x5Y`, for `1Yx5Y`."""
    for pattern, word in ((_LENGTH, LENGTH), (_MONTH, "<month>")):
        if maturity := pattern.match(tenor):
            rest = tenor[maturity.end() :] if word == LENGTH else tenor[maturity.end() :].lstrip("-0123456789")
            return tenor[: maturity.start(1)] + word + rest
    return "<FRA>" if _FRA.match(tenor) else tenor


def with_lost_tenors(days: Sequence[Quotes]) -> Quotes:
    """The last of one curve's recent days, with `lost` filled in.

    A file that was cut short must not pass for a shorter curve. Nor may a shift, a beta or a season go back to nothing
    unnoticed: the other quotes would mean something else.
    """
    latest = days[-1]
    expected: set[str] = set()
    for quotes in days:
        expected = expected.union(quotes.values).difference(quotes.withdrawn)
    absent = expected - latest.values.keys()
    if not absent:
        return latest
    longest = max(years_to(tenor, latest.day) for tenor in latest.values)
    lost = (tenor for tenor in absent if years_to(tenor, latest.day) > longest or tenor in (SHIFT, BETA, *SEASONS))
    return latest._replace(lost=tuple(sorted(lost, key=lambda tenor: (years_to(tenor, latest.day), tenor))))
