"""The few terms by which people know a trade, as the store keeps them for the blotter.

This runs for every trade that is booked or verified, so it asks the legs' classes about the JSON and validates nothing.
"""

from typing import NamedTuple

from products.core.notation import stored_number
from products.legs.leg import Terms
from products.registry import LEG_TYPES


class Headline(NamedTuple):
    """A trade in one line. Dates are unadjusted, as ISO text."""

    currency: str  # of the notional
    notional: float | None  # of the first leg, as booked, with no sign
    rate: float | None  # the first fixed rate, coupon or strike, as a decimal
    start: str
    end: str


def headline(terms: Terms) -> Headline:
    legs = terms["legs"]
    currency, size = LEG_TYPES[legs[0]["kind"]].stored_size(legs[0])
    rate = None
    starts = []
    ends = []
    for leg in legs:
        if "on_exercise" in leg and "on_exercise" not in legs[0]:
            continue  # an extension that may never happen
        leg_rate, start, end = LEG_TYPES[leg["kind"]].stored_rate_and_term(leg)
        rate = rate or leg_rate
        if start:
            starts.append(start)
        if end:
            ends.append(end)
    return Headline(
        currency,
        stored_number(size) if size else None,
        stored_number(rate) if rate else None,
        min(starts or _last_dates(terms)),
        _cancelled_from(terms) or max(ends or _last_dates(terms)),
    )


def _last_dates(terms: Terms) -> list[str]:
    """What stands for the term of a trade that has none, such as an FX forward."""
    dates = (LEG_TYPES[leg["kind"]].stored_last_date(leg) for leg in terms["legs"])
    return [day for day in dates if day] or [terms["trade_date"]]


def _cancelled_from(terms: Terms) -> str | None:
    """Where the trade ends, if a right to cancel has been exercised in full."""
    if "exercises" not in terms:
        return None
    last = terms["exercises"][-1]
    return last["periods_from"] if last["right"] == "cancel" and not float(last["after"]) else None
