"""Turning FIELD=VALUE changes into changes of terms.

A ticket's field changes whatever the ticket derives from it. `legs.2.spread` reaches one field of one leg.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from booking.post_trade.dated_changes import change_leg_from
from booking.post_trade.draft import Draft
from booking.post_trade.instructions import Amendment
from products.core.errors import RefusedError, suggestion
from products.legs.packing import LEG_TYPES, Terms
from products.registry import read_ticket, ticket_type

LegChanges = dict[int, dict[str, Any]]  # by position; None removes a field

_LEG_FIELD = re.compile(r"legs\.(\d{1,3})\.(\w+)(?:\.([\w-]+))?", re.ASCII)
HEADER_FIELDS = ("trade_date", "counterparty", "book", "currency", "collateral", "uti", "their_id")
_OF_ONE_LEG_ONLY = ("rate", "rate_steps", "spread", "spread_steps", "gearing", "index")
_AMORTISATION = ("amortisation", "final_notional", "amortisation_rate")
_DATED_COMMAND = {"counterparty": "novate", "book": "transfer"}


def amend(draft: Draft, amendment: Amendment) -> None:
    changes = dict(amendment.changes)
    for name in ("trade_id", "product"):
        if name in changes:
            raise RefusedError(f"{name}: cannot be amended. Cancel the trade and book another.")
    header = {name: changes.pop(name) for name in HEADER_FIELDS if name in changes}
    if amendment.effective and header:
        name = next(iter(header))
        remedy = f"Use 'swapbook {_DATED_COMMAND[name]}'" if name in _DATED_COMMAND else "Leave out --effective"
        raise RefusedError(f"{name}: cannot change from a date. {remedy}.")
    by_path = {name: changes.pop(name) for name in list(changes) if name.startswith("legs.")}

    by_leg: LegChanges = defaultdict(dict)
    if draft.ticket is not None:
        fields = ticket_type(draft.ticket["product"]).model_fields
        on_ticket = {name: changes.pop(name) for name in list(changes) if name in fields}
        on_ticket |= {name: value for name, value in header.items() if name in fields}
        _through_ticket(draft, on_ticket, by_leg, is_dated=amendment.effective is not None)
    for name, value in changes.items():
        for position in _legs_with(draft, name):
            by_leg[position][name] = value
    for path, value in by_path.items():
        _by_path(draft, path, value, by_leg)

    draft.terms = _updated(draft.terms, header)
    if amendment.effective:
        if not draft.known_share:
            raise RefusedError(f"nothing is outstanding after {amendment.effective}. Give an earlier date.")
        changed = [
            change_leg_from(draft, position, leg, amendment.effective) for position, leg in sorted(by_leg.items())
        ]
        if by_leg and not any(changed):
            raise RefusedError(f"no period starts on or after {amendment.effective}. Give an earlier date.")
    else:
        for position, leg in by_leg.items():
            draft.legs[position] = _updated(draft.legs[position], leg)
    draft.validate()


def _updated(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in {**values, **changes}.items() if value is not None}


def _through_ticket(draft: Draft, changes: dict[str, Any], by_leg: LegChanges, is_dated: bool) -> None:
    """Only what the change itself moves is carried over, so a convention that has since changed does not leak in."""
    assert draft.ticket is not None
    if not changes:
        return
    if is_dated:
        draft.ticket = _with_explicit_steps(draft, draft.ticket, changes)
    old_ticket, new_ticket = read_ticket(draft.ticket), read_ticket(_updated(draft.ticket, changes))
    before, after = (ticket.trade(draft.reference).written() for ticket in (old_ticket, new_ticket))
    draft.ticket = new_ticket.written()
    if "convention" in after:
        draft.terms["convention"] = after["convention"]
    if _shape(before) != _shape(after) and is_dated:
        raise RefusedError(
            "this would add, remove or replace a leg, which cannot happen from a date. Leave out --effective."
        )
    touched: set[str] = set()
    for booked_as, new in enumerate(after["legs"]):
        if booked_as >= len(before["legs"]):
            draft.legs.append(new)
            draft.booked_as.append(booked_as)
            continue
        old = before["legs"][booked_as]
        moved = {name: new.get(name) for name in old | new if old.get(name) != new.get(name)}
        # A field that is named is set even if the ticket had that value, since the leg may have been amended by itself.
        named = changes.keys() & LEG_TYPES[new["kind"]].model_fields.keys() - touched.intersection(_OF_ONE_LEG_ONLY)
        moved |= {name: new.get(name) for name in sorted(named) if new["kind"] != "payment"}
        touched |= named
        for position in (row for row, origin in enumerate(draft.booked_as) if origin == booked_as and moved):
            by_leg[position] |= moved
    if len(after["legs"]) < len(before["legs"]):
        del draft.legs[len(after["legs"]) :], draft.booked_as[len(after["legs"]) :]


def _with_explicit_steps(draft: Draft, ticket: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A rule works from inception, so from a date it gives way to the steps that it made."""
    for name in (*_AMORTISATION, "fx_rate"):
        if name in changes:
            raise RefusedError(f"{name}: cannot change from a date. Set the notional or notional_steps instead.")
    if "amortisation" not in ticket:
        return ticket
    steps = read_ticket(ticket).trade(draft.reference).written()["legs"][0].get("notional_steps")
    return _updated(ticket, {**dict.fromkeys(_AMORTISATION), "notional_steps": steps})


def _shape(terms: Terms) -> list[str]:
    return [leg["kind"] for leg in terms["legs"]]


def _legs_with(draft: Draft, name: str) -> list[int]:
    """The legs that a bare field name means: the only one that has the field, or all if they agree on it."""
    fields = [LEG_TYPES[leg["kind"]].model_fields for leg in draft.legs]
    positions = [row for row, known in enumerate(fields) if name in known and draft.booked_as[row] is not None]
    if not positions:
        ticket_fields = ticket_type(draft.ticket["product"]).model_fields if draft.ticket else ()
        known = {*HEADER_FIELDS, *ticket_fields, *(field for leg in fields for field in leg)}
        raise RefusedError(f"{name}: is not a field of this trade. {suggestion(name, known)}")
    as_booked = [row for row in positions if draft.booked_as[row] == row]
    disagree = any(draft.legs[row].get(name) != draft.legs[positions[0]].get(name) for row in as_booked)
    if disagree or (name in _OF_ONE_LEG_ONLY and len(as_booked) > 1):
        choices = " or ".join(f"legs.{row + 1}.{name}" for row in as_booked)
        raise RefusedError(f"{name}: more than one leg has it. Write {choices}.")
    return positions


def _by_path(draft: Draft, path: str, value: Any, by_leg: LegChanges) -> None:
    match = _LEG_FIELD.fullmatch(path)
    if not match or not 1 <= int(match[1]) <= len(draft.legs):
        raise RefusedError(f"{path}: write it like legs.1.rate, with a leg from 1 to {len(draft.legs)}.")
    if (line := draft.booked_as[int(match[1]) - 1]) != int(match[1]) - 1:
        # The numbers of added legs shift when an earlier event is recorded or reversed.
        remedy = "Reverse that event." if line is None else f"Write legs.{line + 1}.{match[2]}, which reaches it."
        raise RefusedError(f"{path}: that leg was added by an event. {remedy}")
    position, name = int(match[1]) - 1, match[2]
    leg = draft.legs[max(row for row, origin in enumerate(draft.booked_as) if origin == position)]
    if name not in (known := LEG_TYPES[leg["kind"]].model_fields):
        raise RefusedError(f"{path}: is not a field of a {leg['kind']} leg. {suggestion(name, known)}")
    if match[3]:
        outer = by_leg[position].get(name, leg.get(name, {}))
        if not isinstance(outer, dict):
            raise RefusedError(f"{path}: {name} has no parts. Write legs.{position + 1}.{name}.")
        value = _updated(outer, {match[3]: value})
    for row, origin in enumerate(draft.booked_as):
        if row == position or (origin == position and row > position):
            by_leg[row][name] = value
