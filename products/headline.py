"""The few terms by which people know a trade, as the store keeps them for the blotter.

This runs for every trade that is booked or verified, so it asks the legs' classes about the JSON and validates nothing.
"""

from functools import lru_cache
from typing import NamedTuple

from products.core.notation import REMEMBERED_VALUES, stored_number
from products.legs.leg import Terms
from products.registry import LEG_TYPES

_number = lru_cache(maxsize=REMEMBERED_VALUES)(stored_number)


class TradeHeadline(NamedTuple):
    """A trade in one line. Dates are unadjusted, as ISO text."""

    currency: str  # of the notional
    notional: float | None  # of the first leg, as booked, with no sign
    rate: float | None  # the first fixed rate, coupon or strike, as a decimal
    start: str
    end: str


def headline(terms: Terms) -> TradeHeadline:
    legs = terms["legs"]
    currency, size = LEG_TYPES[legs[0]["kind"]].stored_size(legs[0])
    rate = first_start = last_end = None
    for leg in legs:
        if "on_exercise" in leg and "on_exercise" not in legs[0]:
            continue  # an extension that may never happen
        leg_rate, start, end = LEG_TYPES[leg["kind"]].stored_rate_and_term(leg)
        rate = rate or leg_rate
        if start and (first_start is None or start < first_start):
            first_start = start
        if end and (last_end is None or end > last_end):
            last_end = end
    if "exercises" in terms:
        last_end = _cancelled_from(terms) or last_end
    return TradeHeadline(
        currency,
        _number(size) if size else None,
        _number(rate) if rate else None,
        first_start or min(_last_dates(terms)),
        last_end or max(_last_dates(terms)),
    )


def _last_dates(terms: Terms) -> list[str]:
    """What stands for the term of a trade that has none, such as an FX forward."""
    dates = (LEG_TYPES[leg["kind"]].stored_last_date(leg) for leg in terms["legs"])
    return [day for day in dates if day] or [terms["trade_date"]]


def _cancelled_from(terms: Terms) -> str | None:
    """Where the trade ends, if a right to cancel has been exercised in full."""
    last = terms["exercises"][-1]
    return last["periods_from"] if last["right"] == "cancel" and not float(last["after"]) else None
