"""Changing a leg from a date on, so that earlier periods stay as they were."""

from datetime import date
from typing import Any

import numpy as np

from booking.draft import Draft
from booking.instructions import IndexTransition
from products.dates.days import EARLIEST_DATE, day_of, iso
from products.errors import RefusedError
from products.notation import parse_number, parse_rate, percent
from products.packing import LEG_TYPES
from products.portfolio import Portfolio
from products.rates.legs import FloatingLeg, InterestLeg
from products.rates.periods import build_periods

LegTerms = dict[str, Any]

_STEPPED = ("notional", "rate", "spread")
_FROM_INCEPTION_ONLY = ("start", "currency", "direction", "first_regular", "initial_exchange", "initial_fx_rate")
_SCHEDULE = ("end", "frequency", "payment_frequency", "calendar", "business_day", "stub", "roll", "last_regular")
_OF_FIRST_PERIOD = ("first_regular", "first_period_rate", "front_stub_index", "initial_exchange", "periods_from")


def change_leg_from(draft: Draft, position: int, changes: LegTerms, effective: date) -> bool:
    """Returns whether any period of the leg was late enough to change."""
    leg = draft.legs[position]
    leg_type = LEG_TYPES[leg["kind"]]
    if fixed := [name for name in changes if name in _FROM_INCEPTION_ONLY and changes[name] != leg.get(name)]:
        raise RefusedError(f"{fixed[0]}: cannot change from a date. Leave out --effective to correct it.")
    boundary = _first_start_from(draft, leg, effective) if issubclass(leg_type, InterestLeg) else effective.isoformat()
    if boundary is None and changes.get("end") and "periods_until" not in leg and effective.isoformat() <= leg["end"]:
        boundary = leg["end"]  # an extension
    if boundary is None:
        return False
    changes = dict(changes)
    for name in _STEPPED:
        if f"{name}_steps" in leg_type.model_fields and (name in changes or f"{name}_steps" in changes):
            _step(leg, name, changes, effective.isoformat(), boundary)
    changes = {name: value for name, value in changes.items() if leg.get(name) != value}
    if not changes:
        return True
    if not issubclass(leg_type, InterestLeg):
        raise RefusedError(
            f"{next(iter(changes))}: cannot change from a date on a {leg['kind']} leg. Leave out --effective."
        )
    _continue_leg(draft, position, changes, boundary)
    return True


def _first_start_from(draft: Draft, leg: LegTerms, effective: date) -> str | None:
    block: Any = Portfolio.of([draft.terms | {"legs": [leg]}]).blocks[0]
    periods = build_periods(block, draft.reference)
    starts = periods.start[periods.is_held & (periods.start >= day_of(effective))]
    return iso(np.min(starts)) if len(starts) else None


def _step(leg: LegTerms, name: str, changes: LegTerms, effective: str, boundary: str) -> None:
    """Takes the field and its steps out of `changes`, and makes them steps of the leg."""
    field = f"{name}_steps"
    steps = leg.get(field, {})
    later = {day: value for day, value in steps.items() if day > boundary}
    if field in changes:
        given = LEG_TYPES[leg["kind"]].read({**leg, field: changes.pop(field) or {}}).written().get(field, {})
        later = {day: value for day, value in given.items() if day >= effective}
    elif later:
        raise RefusedError(
            f"{name}: the leg has steps after {effective}. Also set {field}, to the later steps or to nothing."
        )
    new_level = {effective: changes.pop(name) or "0"} if name in changes else {}
    leg[field] = {**{day: value for day, value in steps.items() if day < effective}, **new_level, **later}


def _continue_leg(draft: Draft, position: int, changes: LegTerms, boundary: str) -> None:
    leg = draft.legs[position]
    changed = {name: value for name, value in {**leg, **changes}.items() if value is not None}
    is_first_period = boundary == _first_start_from(draft, leg, EARLIEST_DATE)
    if any(name in changes for name in _SCHEDULE) and (not is_first_period or "periods_from" in leg):
        changed = _rescheduled(changed, boundary)
    elif not is_first_period:
        changed["periods_from"] = boundary
    if is_first_period:
        draft.legs[position] = changed
        return
    if boundary == leg["end"]:
        leg.pop("final_exchange", None)
    leg["periods_until"] = boundary
    draft.add_leg(changed, continues=position)


def _rescheduled(leg: LegTerms, start: str) -> LegTerms:
    """A leg of its own from `start`, since its new schedule would not pass through the old one's dates."""
    if "fx_link" in leg or "periods_until" in leg or (leg.get("intermediate_exchange") and leg.get("notional_steps")):
        raise RefusedError("this leg's schedule cannot change from a date. Terminate the trade and book its new terms.")
    leg = {name: value for name, value in leg.items() if name not in _OF_FIRST_PERIOD}
    for name in _STEPPED:
        steps = leg.pop(f"{name}_steps", {})
        if earlier := [value for day, value in sorted(steps.items()) if day <= start]:
            leg[name] = earlier[-1]
        if later := {day: value for day, value in steps.items() if start < day <= str(leg["end"])}:
            leg[f"{name}_steps"] = later
    return leg | {"start": start}


def transition_index(draft: Draft, transition: IndexTransition) -> None:
    floating = {row: leg for row, leg in enumerate(draft.legs) if leg["kind"] in ("term", "overnight")}
    indices = sorted({leg["index"] for leg in floating.values()} - {transition.index})
    retired = transition.from_index or (indices[0] if len(indices) == 1 else None)
    if retired not in indices:
        choices = f"Give --from-index {' or '.join(indices)}." if indices else "It has no other index to move from."
        raise RefusedError(f"which index is being retired? {choices}")
    moved = False
    for position, leg in floating.items():
        if leg["index"] != retired or not (boundary := _first_start_from(draft, leg, transition.date)):
            continue
        changes: LegTerms = dict.fromkeys(leg.keys() - FloatingLeg.model_fields.keys())
        changes |= {"kind": "overnight", "index": transition.index, "averaging": transition.averaging}
        changes |= {"lookback_days": transition.lookback_days, "rate_decimals": None}
        changes["observation_shift"] = transition.observation_shift and transition.lookback_days > 0
        # The adjustment is part of the index's replacement, so gearing applies to it too.
        added = transition.spread * parse_number(leg.get("gearing", 1))
        changes["spread"] = percent(parse_rate(leg.get("spread", 0)) + added)
        changes["spread_steps"] = {
            day: percent(parse_rate(step) + added) for day, step in leg.get("spread_steps", {}).items()
        }
        _continue_leg(draft, position, changes, boundary)
        moved = True
    if not moved:
        raise RefusedError(f"no {retired} period starts on or after {transition.date}. Give an earlier date.")
    draft.validate()
