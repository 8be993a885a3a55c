"""Terminations, increases, novations and transfers."""

from datetime import date
from decimal import Decimal
from typing import Any

from booking.post_trade.draft import Draft
from booking.post_trade.instructions import Increase, Novation, Termination, Transfer
from booking.post_trade.premiums import fix_premiums
from products.core.errors import RefusedError
from products.core.notation import plain
from products.legs.packing import LEG_TYPES, Terms, valuation_currency
from products.legs.ticket import payment


def running_notional(draft: Draft, day: date) -> Decimal:
    if day.isoformat() < draft.terms["trade_date"]:
        raise RefusedError(f"{day} is before the trade date, {draft.terms['trade_date']}. Check the date.")
    outstanding = draft.outstanding(day)
    if outstanding <= 0:
        is_option = any(LEG_TYPES[leg["kind"]].IS_EXERCISED for leg in draft.legs)
        ended = "expired, matured, or been exercised or terminated" if is_option else "matured or been terminated"
        raise RefusedError(f"nothing is outstanding after {day}: the trade has {ended} by then.")
    return outstanding


def part_of(outstanding: Decimal, notional: Decimal | None, day: date) -> Decimal:
    if notional is None or round(outstanding, 2) == notional:
        return outstanding
    if notional > outstanding:
        raise RefusedError(f"notional: {notional:,f} is more than the {round(outstanding, 2):,f} outstanding on {day}.")
    return notional


def resized(terms: Terms, day: date, before: Decimal, after: Decimal, cause: str) -> Terms:
    if after and any(on > day.isoformat() for leg in terms["legs"] for on in leg.get("rebalancing_payments", ())):
        raise RefusedError(
            f"a rebalancing payment after {day} was agreed for the old size. "
            "Remove it from rebalancing_payments, and agree it again afterwards."
        )
    if fault := LEG_TYPES[terms["legs"][0]["kind"]].size_fault(after):
        raise RefusedError(f"notional: {fault}")
    resize = {"date": day.isoformat(), "before": plain(before), "after": plain(after), "cause": cause}
    return terms | {"resizes": [*terms.get("resizes", ()), resize]}


def split_off(draft: Draft, day: date, before: Decimal, part: Decimal, cause: str, **header: Any) -> Terms:
    """The terms of a new trade that holds `part` of every flow paid after `day`."""
    terms = {
        name: value
        for name, value in draft.copy_of_terms().items()
        if not name.startswith(("earlier_", "uti", "their_"))
    }
    terms["legs"] = [leg for leg in terms["legs"] if "agreed_on" not in leg]
    link = {"parent": draft.terms["trade_id"], "trade_date": day.isoformat(), "held_from": day.isoformat()}
    return resized(terms, day, before, part, cause) | link | header


def _add_fee(draft: Draft, fee: Decimal | None, day: date) -> None:
    moves_principal = any(leg.get("initial_exchange") and leg.get("final_exchange") for leg in draft.legs)
    was_novated = day.isoformat() in draft.terms.get("earlier_counterparties", ())
    if (was_novated and (fee or moves_principal)) or (
        moves_principal and draft.terms.get("held_from") == day.isoformat()
    ):
        raise RefusedError(
            f"it was novated on {day}, so that day's cash is with the earlier counterparty. "
            "Give a later date, or record this before the novation."
        )
    if fee:
        draft.add_leg(payment(fee, valuation_currency(draft.terms), day, agreed_on=day))
    draft.validate()


def terminate(draft: Draft, termination: Termination) -> None:
    day, before = termination.date, running_notional(draft, termination.date)
    fix_premiums(draft.terms, day, draft.reference)
    draft.terms = resized(draft.terms, day, before, before - part_of(before, termination.notional, day), "termination")
    _add_fee(draft, termination.fee, day)


def increase(draft: Draft, addition: Increase) -> None:
    before = running_notional(draft, addition.date)
    fix_premiums(draft.terms, addition.date, draft.reference)
    draft.terms = resized(draft.terms, addition.date, before, before + addition.notional, "increase")
    _add_fee(draft, addition.fee, addition.date)


def novate(draft: Draft, novation: Novation) -> None:
    day, before = novation.date, running_notional(draft, novation.date)
    if novation.new_trade_id is None:
        if part_of(before, novation.notional, day) != before:
            raise RefusedError(f"{novation.notional:,f} is no longer all of the {round(before, 2):,f} outstanding.")
        _move(draft, "counterparty", "earlier_counterparties", novation.to, day)
        return
    if novation.to == draft.terms["counterparty"]:
        raise RefusedError(f"the counterparty is {novation.to} already.")
    part = part_of(before, novation.notional, day)
    header = {"trade_id": novation.new_trade_id, "counterparty": novation.to}
    draft.split_off[novation.new_trade_id] = split_off(draft, day, before, part, "novation", **header)
    draft.terms = resized(draft.terms, day, before, before - part, "novation")
    draft.validate()


def transfer(draft: Draft, move: Transfer) -> None:
    running_notional(draft, move.date)
    _move(draft, "book", "earlier_books", move.book, move.date)


def _move(draft: Draft, field: str, history: str, name: str, day: date) -> None:
    if draft.terms[field] == name:
        raise RefusedError(f"the {field} on {day} is {name} already.")
    # Of two moves on one day, the holder in between never held a flow.
    draft.terms[history] = {day.isoformat(): draft.terms[field], **draft.terms.get(history, {})}
    draft.terms[field] = name
    draft.validate()
