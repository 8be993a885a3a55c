"""Saying which legs lack which published fixings."""

from collections.abc import Iterator

import numpy as np

from products.core.arrays import Days, Ints, is_first
from products.core.dates.days import iso
from valuation.market.market import Market, ValuationProblem


def missing_by_leg(index: str, leg: Ints, days: Days) -> Iterator[tuple[int, ValuationProblem]]:
    """One problem for each leg, from a row for each fixing that a leg lacks."""
    if len(leg):
        leg, days = np.unique(np.stack([leg, days]), axis=1)
    first = np.flatnonzero(is_first(leg))
    counts = np.diff(np.append(first, len(leg)))
    for owner, day, count in zip(leg[first].tolist(), days[first].tolist(), counts.tolist(), strict=True):
        yield owner, missing_fixings(index, day, count)


def missing_fixings(index: str, first_day: int, count: int) -> ValuationProblem:
    days = iso(first_day)
    if count == 2:
        days += " and 1 later day"
    elif count > 2:
        days += f" and {count - 1:,} later days"
    remedy = f"Load {'them' if count > 1 else 'it'} with `load_fixings()`, then run eod again."
    return ValuationProblem("missing_fixing", f"no {index} fixing for {days}. {remedy}")


def missing_among(market: Market, index: str, leg: Ints, days: Days) -> Iterator[tuple[int, ValuationProblem]]:
    """`leg` and `days` have a row for each fixing that should have been published."""
    absent = np.isnan(market.snapshot.fixings(index)[days])
    return missing_by_leg(index, leg[absent], days[absent])
