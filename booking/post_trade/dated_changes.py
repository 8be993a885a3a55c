"""Changing a leg from a date on, so that earlier periods stay as they were."""

from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from booking.post_trade.draft import Draft
from booking.post_trade.instructions import IndexTransition
from products.core.dates.days import EARLIEST_DATE, day_of, iso
from products.core.errors import RefusedError
from products.core.notation import parse_number, parse_rate, percent, plain
from products.families.rates.floating_legs import FloatingLeg
from products.families.rates.legs import InterestLeg
from products.families.rates.periods import Periods, build_periods
from products.legs.packing import LEG_TYPES
from products.legs.portfolio import Portfolio
from products.legs.ticket import LegTerms
from products.trade import Trade

STEPPED = ("notional", "rate", "spread")
_BOUNDS = ("cap_rate", "floor_rate", "range_low", "range_high")  # these have steps too, but no step can remove one
_FROM_INCEPTION_ONLY = (
    *("start", "currency", "direction", "first_regular", "initial_exchange", "initial_fx_rate"),
    *("known_amount", "first_fixing", "lock_date"),
)
_SCHEDULE = (
    *("end", "frequency", "payment_frequency", "calendar", "business_day", "stub", "roll", "last_regular"),
    *("first_payment", "last_regular_payment"),
)
_OF_FIRST_PERIOD = (
    *("first_regular", "first_period_rate", "front_stub_index", "initial_exchange", "periods_from"),
    *("first_payment", "first_fixing"),
)


def change_leg_from(draft: Draft, position: int, changes: LegTerms, effective: date) -> bool:
    """Returns whether any period of the leg was late enough to change."""
    leg = draft.legs[position]
    leg_type = LEG_TYPES[leg["kind"]]
    own = leg_type.FIXED_AT_INCEPTION if issubclass(leg_type, InterestLeg) else ()
    if fixed := [name for name in changes if name in (*_FROM_INCEPTION_ONLY, *own) and changes[name] != leg.get(name)]:
        raise RefusedError(f"{fixed[0]}: cannot change from a date. Leave out --effective to correct it.")
    is_resized = any(name in changes and changes[name] != leg.get(name) for name in ("notional", "notional_steps"))
    if is_resized and leg.get("final_exchange") and any(LEG_TYPES[one["kind"]].MAY_END_FIRST for one in draft.legs):
        # The legs have different periods, so one principal could change without the other.
        raise RefusedError("notional: cannot change from a date where principals are paid. Use terminate or increase.")
    boundary = _first_start_from(draft, leg, effective) if issubclass(leg_type, InterestLeg) else effective.isoformat()
    if boundary is None and changes.get("end") and "periods_until" not in leg and effective.isoformat() <= leg["end"]:
        boundary = leg["end"]  # an extension
    if boundary is None:
        return False
    if leg["kind"] == "payment" and leg["date"] < effective.isoformat():
        return False
    if leg.get("fx_link", {}).get("settlement") == "value_neutral":
        raise RefusedError("earlier value-neutral rebalancings would move. Terminate the trade and book its new terms.")
    if leg["kind"] in ("credit", "credit_basket") and effective.isoformat() > leg["end"]:
        return False
    changes = dict(changes)
    for name in STEPPED:
        if f"{name}_steps" in leg_type.model_fields and (name in changes or f"{name}_steps" in changes):
            share = draft.known_share if name == "notional" else Decimal(1)
            _step(leg, name, changes, effective.isoformat(), boundary, share)
    for name in _BOUNDS:
        if name in changes or f"{name}_steps" in changes:
            changes |= _bound_from(leg, name, changes, effective.isoformat(), boundary)
    changes = {name: value for name, value in changes.items() if leg.get(name) != value}
    if not changes:
        return True
    if not issubclass(leg_type, InterestLeg):
        raise RefusedError(
            f"{next(iter(changes))}: cannot change from a date on a {leg['kind']} leg. Leave out --effective."
        )
    if not _move_end(draft, position, changes, boundary):
        _continue_leg(draft, position, changes, boundary)
    return True


def periods_of(draft: Draft, leg: LegTerms) -> Periods:
    """As agreed, whatever has been exercised."""
    trade = Trade.read(draft.terms | {"legs": [leg | {"on_exercise": False}], "exercises": ()})
    trade.check(draft.reference)
    block: Any = Portfolio.of([trade.written()]).blocks[0]
    return build_periods(block, draft.reference)


def _move_end(draft: Draft, position: int, changes: LegTerms, boundary: str) -> bool:
    """A new end on the leg's own cycle needs no second leg. Returns whether it was one."""
    leg = draft.legs[position]
    if changes.keys() != {"end"} or leg.keys() & {"last_period_rate", "back_stub_index", "periods_until"}:
        return False
    moved = _updated_leg(leg, changes)
    earlier = [
        [
            column[periods.start < day_of(boundary)].tolist()
            for column in (periods.start, periods.pay, periods.end, periods.fraction)
        ]
        for periods in (periods_of(draft, leg), periods_of(draft, moved))
    ]
    if earlier[0] == earlier[1]:
        draft.legs[position] = moved
    elif moved["end"] <= boundary:
        raise RefusedError(
            f"end: {moved['end']} would cut a period that starts before {boundary}. Use 'swapbook terminate'."
        )
    return earlier[0] == earlier[1]


def _updated_leg(leg: LegTerms, changes: LegTerms) -> LegTerms:
    """Steps go with the periods that a new end removes."""
    changed = {name: value for name, value in {**leg, **changes}.items() if value is not None}
    for field in changed.keys() & {f"{name}_steps" for name in (*STEPPED, *_BOUNDS)} if "end" in changes else ():
        changed[field] = {day: value for day, value in changed[field].items() if day <= str(changes["end"])}
    return changed


def _first_start_from(draft: Draft, leg: LegTerms, effective: date) -> str | None:
    periods = periods_of(draft, leg)
    starts = periods.start[periods.is_held & (periods.start >= day_of(effective))]
    return iso(np.min(starts)) if len(starts) else None


def _step(leg: LegTerms, name: str, changes: LegTerms, effective: str, boundary: str, share: Decimal) -> None:
    """Takes the field and its steps out of `changes`, and makes them steps of the leg.

    A notional is given as it is to be outstanding, but is stored as before any resize, which leaves `share` of it.
    """
    field = f"{name}_steps"
    steps = leg.get(field, {})
    later = {day: value for day, value in steps.items() if day > boundary}
    if field in changes:
        given = LEG_TYPES[leg["kind"]].read({**leg, field: changes.pop(field) or {}}).written().get(field, {})
        if early := [day for day, value in given.items() if day < effective and steps.get(day) != value]:
            raise RefusedError(f"{field}: {early[0]} is before {effective}. Leave out --effective to correct it.")
        later = {day: value for day, value in given.items() if day >= effective}
    elif later:
        raise RefusedError(
            f"{name}: the leg has steps after {effective}. Also set {field}, to the later steps or to nothing."
        )
    earlier = {day: value for day, value in steps.items() if day < effective}
    if name in changes:
        new = LEG_TYPES[leg["kind"]].read(_updated_leg(leg, {name: changes.pop(name)}))
        later = {effective: new.written().get(name, "0%"), **later}
    if share != 1:
        later = {day: plain(round(Decimal(value) / share, 12)) for day, value in later.items()}
    if later.get(effective) == [leg.get(name, "0%"), *earlier.values()][-1]:
        del later[effective]
    leg[field] = earlier | later


def _bound_from(leg: LegTerms, name: str, changes: LegTerms, effective: str, boundary: str) -> LegTerms:
    """A level and its steps for the leg that continues, where an earlier step must not override a new level."""
    field = f"{name}_steps"
    steps = leg.get(field, {})
    if field not in changes:
        if any(day > boundary for day in steps):
            raise RefusedError(
                f"{name}: the leg has steps after {effective}. Also set {field}, to the later steps or to nothing."
            )
        return {field: None}
    in_force = [leg.get(name), *(value for day, value in sorted(steps.items()) if day < effective)][-1]
    given = LEG_TYPES[leg["kind"]].read(_updated_leg(leg, changes)).written().get(field, {})
    if early := [day for day, value in given.items() if day < effective and steps.get(day) != value]:
        raise RefusedError(f"{field}: {early[0]} is before {effective}. Leave out --effective to correct it.")
    later = {day: value for day, value in given.items() if day >= effective}
    return {name: changes.get(name, in_force), field: later or None}


def _continue_leg(draft: Draft, position: int, changes: LegTerms, boundary: str) -> None:
    leg = draft.legs[position]
    changed, periods = _updated_leg(leg, changes), periods_of(draft, leg)
    is_first_period = boundary == _first_start_from(draft, leg, EARLIEST_DATE)
    if "compounding" in leg and not periods.opens_payment[periods.start == day_of(boundary)].all():
        raise RefusedError(
            f"{boundary} is inside a compounded payment. Give the date on which a payment period starts."
        )
    until = boundary
    if any(name in changes for name in _SCHEDULE) and (not is_first_period or "periods_from" in leg):
        changed = rescheduled(changed, boundary)
        if not is_first_period:
            # Mid-period, so that a holiday which moves the boundary cannot give one period to both legs.
            previous = int(periods.start[periods.start < day_of(boundary)].max())
            until = iso((previous + day_of(boundary) + 1) // 2)
    elif not is_first_period:
        changed["periods_from"] = boundary
    if is_first_period:
        draft.legs[position] = changed
        return
    if boundary == leg["end"]:
        leg.pop("final_exchange", None)
    leg["periods_until"] = until
    draft.add_leg(changed, continues=position)


def rescheduled(leg: LegTerms, start: str) -> LegTerms:
    """A leg of its own from `start`, since its new schedule would not pass through the old one's dates."""
    can_restart = not issubclass(leg_type := LEG_TYPES[leg["kind"]], InterestLeg) or leg_type.CAN_RESTART
    if not can_restart or leg.keys() & {"fx_link", "periods_until", "initial_exchange", "intermediate_exchange"}:
        raise RefusedError("this leg's schedule cannot change from a date. Terminate the trade and book its new terms.")
    leg = {name: value for name, value in leg.items() if name not in _OF_FIRST_PERIOD}
    for name in (*STEPPED, *_BOUNDS):
        steps = leg.pop(f"{name}_steps", {})
        if earlier := [value for day, value in sorted(steps.items()) if day <= start]:
            leg[name] = earlier[-1]
        if later := {day: value for day, value in steps.items() if start < day <= str(leg["end"])}:
            leg[f"{name}_steps"] = later
    return leg | {"start": start}


def _index_bounds_less(leg: LegTerms, adjustment: Decimal) -> LegTerms:
    """What bounded the old index must bound the new one and its adjustment together."""
    names = ("index_floor", "cap_rate", "floor_rate") if leg.get("bounds") == "index" else ("index_floor",)
    lowered: LegTerms = {}
    for name in names:
        if name in leg:
            lowered[name] = percent(parse_rate(leg[name]) - adjustment)
        if steps := leg.get(f"{name}_steps"):
            lowered[f"{name}_steps"] = {day: percent(parse_rate(step) - adjustment) for day, step in steps.items()}
    return lowered


def transition_index(draft: Draft, transition: IndexTransition) -> None:
    if any("formula" in leg for leg in draft.legs):
        raise RefusedError("a structured coupon cannot move to another index. Terminate it and book its new terms.")
    floating = {row: leg for row, leg in enumerate(draft.legs) if leg["kind"] in ("term", "overnight")}
    currency = draft.reference.index(transition.index).currency
    indices = sorted({leg["index"] for leg in floating.values() if leg["currency"] == currency} - {transition.index})
    if not floating:
        raise RefusedError("has no floating leg to move. For an FRA, terminate it and book a one-period swap.")
    retired = transition.from_index or (indices[0] if len(indices) == 1 else None)
    if retired not in indices:
        choices = (
            f"Give --from-index {' or '.join(indices)}."
            if indices
            else f"It has no other {currency} index to move from."
        )
        raise RefusedError(f"which index is being retired? {choices}")
    moved = False
    for position, leg in floating.items():
        if leg["index"] != retired or not (boundary := _first_start_from(draft, leg, transition.date)):
            continue
        if "power" in leg and transition.spread:
            raise RefusedError(
                "a spread cannot be added inside a power coupon. Terminate the trade and book its new terms."
            )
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
        _continue_leg(draft, position, changes | _index_bounds_less(leg, transition.spread), boundary)
        moved = True
    if not moved:
        raise RefusedError(f"no {retired} period starts on or after {transition.date}. Give an earlier date.")
    for leg in draft.legs:
        if leg["kind"] == "right" and leg["index"] == retired:
            leg["index"] = transition.index
    draft.validate()
