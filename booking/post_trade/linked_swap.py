"""The swap that an exercise books."""

from contextlib import suppress
from datetime import date
from decimal import Decimal

from booking.post_trade.dated_changes import periods_of, rescheduled
from booking.post_trade.draft import Draft
from products.core.dates.days import MONTH_OF, day_in_month, day_of, iso
from products.core.errors import RefusedError
from products.core.notation import plain
from products.families.rates.periods import Periods
from products.legs.packing import Terms
from products.legs.ticket import LegTerms

_SIZES = ("notional", "known_amount")
_INHERITED = ("counterparty", "book", "convention", "collateral")
_OF_THE_LAST_PERIOD = ("last_regular", "last_period_rate", "back_stub_index", "periods_until")


def linked_swap(draft: Draft, trade_id: str, on: date, first: date, until: date | None, share: Decimal) -> Terms:
    """It has `share` of the periods that start in [first, until), of the legs that wait for an exercise."""
    legs = []
    for waiting in draft.copy_of_terms()["legs"]:
        if waiting.pop("on_exercise", False) and (leg := _within(draft, waiting, first, until)):
            legs.append(_scaled(leg, share, draft.reference.currency(leg["currency"]).minor_unit))
    return header_of_link(draft, trade_id, on, "swap") | {"legs": legs}


def header_of_link(draft: Draft, trade_id: str, on: date, product: str) -> Terms:
    """All but the legs of a trade that an exercise books."""
    kept = {name: draft.terms[name] for name in _INHERITED if name in draft.terms}
    link = {"trade_id": trade_id, "trade_date": on.isoformat(), "product": product, "parent": draft.terms["trade_id"]}
    return kept | link


def _scaled(leg: LegTerms, share: Decimal, digits: int) -> LegTerms:
    def scaled(size: str) -> str:
        return size if share == 1 else plain(round(Decimal(size) * share, digits))

    for name in _SIZES:
        if name in leg:
            leg[name] = scaled(leg[name])
        if steps := leg.get(f"{name}_steps"):
            leg[f"{name}_steps"] = {day: scaled(size) for day, size in steps.items()}
    return leg


def _outline(periods: Periods) -> list[list[float]]:
    held = periods.rows(periods.is_held)
    return [column.tolist() for column in (held.start, held.end, held.pay, held.fraction, held.notional, held.margin)]


def _within(draft: Draft, leg: LegTerms, first: date, until: date | None) -> LegTerms | None:
    """With a start and end of its own if those give the same periods, and otherwise as a part of the old schedule."""
    periods = periods_of(draft, leg)
    is_early, is_late = periods.start < day_of(first), periods.start >= day_of(until or date.max)
    wanted = periods.rows(periods.is_held & ~is_early & ~is_late)
    if not len(wanted):
        return None
    # The unadjusted dates, unless a holiday has moved one into another month.
    start, end = map(iso, day_in_month(MONTH_OF[[wanted.start[0], wanted.end[-1]]], wanted.roll_day[0]).tolist())
    own = dict(leg)
    if not wanted.is_last[-1]:
        own = {name: value for name, value in own.items() if name not in _OF_THE_LAST_PERIOD} | {"end": end}
    with suppress(RefusedError):
        opening = {name: value for name, value in own.items() if name.startswith(("first_", "front_"))}
        own = rescheduled(own, leg["start"]) | opening if wanted.is_first[0] else rescheduled(own, start)
        if _outline(periods_of(draft, own)) == _outline(wanted):
            return own
    if (periods.is_held & is_early).any():
        leg["periods_from"] = first.isoformat()
    if until and (periods.is_held & is_late).any():
        leg["periods_until"] = until.isoformat()
    return leg
