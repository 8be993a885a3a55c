"""Changing how much of a trade is held, and splitting a part off as a trade of its own."""

from datetime import date
from decimal import Decimal
from typing import Literal

from booking.rules.draft import Draft, changed, is_agreed_payment, with_defaults
from products.core.errors import RefusedError
from products.trade import Resize, Trade

Cause = Literal["termination", "increase", "novation", "succession"]
_NOT_PASSED_TO_A_PART = ("uti", "their_id", "earlier_counterparties", "earlier_books", "history_adjustments")


def running_notional(draft: Draft, day: date) -> Decimal:
    """What is outstanding after the day. A trade that is not running then is refused."""
    draft.refuse_before_trade(day)
    outstanding = draft.outstanding(day)
    if outstanding <= 0:
        is_option = any(leg.IS_EXERCISED for leg in draft.legs)
        ended = "expired, matured, or been exercised or terminated" if is_option else "matured or been terminated"
        raise RefusedError(f"nothing is outstanding after {day}: the trade has {ended} by then.")
    return outstanding


def part_of(outstanding: Decimal, notional: Decimal | None, day: date) -> Decimal:
    """The part that an instruction's notional means. None, or all of it to the cent, means exactly all."""
    rounded = round(outstanding, 2)
    if notional is None or notional == rounded:
        return outstanding
    if notional > outstanding:
        raise RefusedError(f"{notional:,f} is more than the {rounded:,f} outstanding on {day}.", field="notional")
    return notional


def resized(trade: Trade, day: date, before: Decimal, after: Decimal, cause: Cause) -> Trade:
    """The trade with every flow that is paid after the day scaled by `after` / `before`."""
    if after:
        for leg in trade.legs:
            if fault := leg.resize_fault(day):
                raise RefusedError(fault)
    if fault := trade.legs[0].size_fault(after):
        raise RefusedError(fault, field="notional")
    resize = Resize.model_construct(date=day, before=before, after=after, cause=cause)
    return changed(trade, resizes=(*trade.resizes, resize))


def split_off(trade: Trade, trade_id: str, day: date, before: Decimal, part: Decimal, cause: Cause) -> Trade:
    """A new trade that holds `part` / `before` of every flow that is paid after the day."""
    legs = tuple(leg for leg in trade.legs if not is_agreed_payment(leg))
    linked = changed(trade, trade_id=trade_id, trade_date=day, held_from=day, parent=trade.trade_id, legs=legs)
    linked = changed(with_defaults(linked, *_NOT_PASSED_TO_A_PART), opening_pv=opening_pv_of_part(trade, day))
    return resized(linked, day, before, part, cause)


def opening_pv_of_part(parent: Trade, day: date) -> Decimal | None:
    """The parent's opening value covers a part that is split off by its take-on. A later part has no opening value."""
    is_covered = parent.opening_pv is not None and day <= (parent.taken_on or date.min)
    return Decimal(0) if is_covered else None
