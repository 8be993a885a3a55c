"""The columns in which a stated trade differs from one of ours, as opposed to being written differently."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from operations.reconciliation.column_values import shown, value_of
from operations.reconciliation.leg_columns import is_credit, leg_of
from operations.reconciliation.our_columns import (
    in_terms,
    is_in_terms,
    level_on,
    on_ticket,
    period_starts,
    spellings,
    term_name,
)
from operations.reconciliation.positions import Position
from products.core.dates.days import date_of, day_of
from products.core.errors import RefusedError
from products.families.credit.dates import maturity_on
from products.families.fx.conventions import cross_currency_convention
from products.families.fx_linked.legs import OPTION_KINDS
from products.legs.ticket import date_after
from products.registry import read_ticket, ticket_type
from products.trade import trade_of

Stated = dict[str, Any]
_STEPS = ("notional_steps", "rate_steps", "spread_steps")
_AMORTISATION = ("amortisation", "final_notional", "amortisation_rate")
_ZERO_IF_EMPTY = ("spread", "second_spread", "upfront", "lookback_days", "lockout_days")
# An empty cell says nothing if the row gives the same term in one of these columns.
_SAID_INSTEAD = {
    "frequency": ("fixed_frequency", "floating_frequency"),
    "fixed_frequency": ("frequency",),
    "floating_frequency": ("frequency",),
    "notional_steps": ("amortisation",),
    **dict.fromkeys(_AMORTISATION, ("notional_steps",)),
}
_NEVER_IMPLIED = ("trade_date", "product", "convention", "direction", "notional", "end", "currency", "entity")
_CENT = Decimal("0.01")


class Difference(NamedTuple):
    column: str
    ours: Any
    theirs: Any


def _legs_with(position: Position, changes: dict[str, Any]) -> list[dict[str, Any]] | None:
    """What our ticket would book with these changes, or None if it would be refused."""
    ticket = (position.booked.ticket or {}) | changes
    try:
        fields = ticket_type(ticket.get("product")).model_fields
        values = {name: v for name, v in ticket.items() if v is not None and (name in fields or name in changes)}
        legs: list[dict[str, Any]] = trade_of(read_ticket(values), position.reference).written()["legs"]
    except RefusedError:
        return None
    return legs


def _as_written(value: Any) -> Any:
    return value if value is None or isinstance(value, bool | date) else str(shown(value))


def _steps_agree(position: Position, column: str, theirs: Sequence[tuple[date, Decimal]]) -> bool:
    """Period by period, since many dates reach the same period. They may leave out steps that are past."""
    leg = leg_of(position, column)
    if leg is None or not (theirs or column in leg):
        return not theirs
    name, day = column.removesuffix("_steps"), position.day
    first, ours = value_of(name, leg.get(name, "0")), value_of(column, leg.get(column, {}))
    share, slack = (position.share, _CENT) if name == "notional" else (Decimal(1), Decimal(0))
    starts = period_starts(position, leg) or sorted({start for start, _ in (*ours, *theirs)})
    current = level_on(max((start for start in starts if start <= day), default=date.min), first, ours)
    for start in starts:
        level, stated = level_on(start, first, ours), level_on(start, None, theirs)
        if stated is None:
            if start > day and level not in (current, level_on(day, first, ours)):
                return False
        elif abs(stated - level * share) > slack and (start > day or stated != level):
            return False
    return True


def _tenor_agrees(position: Position, column: str, stated: Stated) -> bool:
    tenor, leg, ours = stated[column], position.legs[0], in_terms(position, column)
    if is_credit(leg):
        dealt = (*in_terms(position, "trade_date"), *on_ticket(position, "trade_date"))
        dealt = (date.fromisoformat(leg["expiry"]),) if "expiry" in leg else dealt
        return column == "end" and any(date_of(maturity_on(day_of(day), tenor)) in ours for day in dealt)
    if column == "end" and "start" in leg and "calendar" in leg:
        calendar = position.reference.calendar(leg["calendar"])
        starts = (*in_terms(position, "start")[:1], stated.get("start"))
        ends = (date_after(s, tenor, c, "end") for s in starts if isinstance(s, date) for c in (None, calendar))
        if any(end in ours for end in ends):
            return True
    terms = position.booked.terms
    if position.booked.ticket:
        legs = _legs_with(position, {column: tenor})
    else:
        plain = {name: terms[name] for name in ("trade_id", "trade_date", "counterparty", "book", "product")}
        given = {name: _as_written(value) for name, value in stated.items() if name != "currency"}
        legs = _legs_with(position, plain | given)
    if not legs:
        return False
    return date.fromisoformat(legs[0].get(column) or legs[0 if column == "end" else 2]["date"]) in ours


def _convention_fits(position: Position, name: str) -> bool:
    """A trade that was booked leg by leg names no convention, but has the indices and currencies of one."""
    if position.legs[0]["kind"] == "payment":
        return name == "".join(leg["currency"] for leg in position.legs[:2])
    if position.legs[0]["kind"] in OPTION_KINDS:
        return bool(name == position.legs[0]["pair"])
    reference, is_one_currency = position.reference, position.legs[0]["currency"] == position.legs[-1]["currency"]
    theirs = (reference.convention(name) if is_one_currency else cross_currency_convention(name, reference)).leg_terms()
    ours = [leg for leg in position.legs if not leg["kind"].startswith("quanto_")]
    indices = [{leg["index"] for leg in legs if "index" in leg} for legs in (ours, theirs)]
    currencies = [{leg["currency"] for leg in legs} for legs in (position.legs, theirs)]
    return indices[0] <= indices[1] and currencies[0] == currencies[1]


class TermComparison:
    """Only the statement's own columns are compared. `unchecked` counts the cells that could not be."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._columns, self.unchecked = columns, Counter[str]()
        self._is_implied: dict[tuple[Any, ...], bool] = {}

    def differences(self, position: Position, stated: Stated) -> list[Difference]:
        found = []
        for column in self._columns:
            theirs = stated.get(column)
            if theirs is None:
                if self._empty_agrees(position, column, stated):
                    continue
            elif theirs in on_ticket(position, column) or self._agrees(position, column, stated):
                continue
            found.append(Difference(column, self._ours(position, column, stated), theirs))
        return found

    def _ours(self, position: Position, column: str, stated: Stated) -> Any:
        values = in_terms(position, column, f"{column}_steps" in stated) or on_ticket(position, column)
        if values and term_name(position, column) == "notional_steps":
            return tuple((day, round(level * position.share, 2)) for day, level in values[0])
        return values[0] if values else None

    def _agrees(self, position: Position, column: str, stated: Stated) -> bool:
        theirs, ours = stated[column], in_terms(position, column, f"{column}_steps" in stated)
        if (name := term_name(position, column)) in _STEPS:
            return (theirs in ours and position.share == 1) or _steps_agree(position, name, theirs)
        if theirs in ours or (not theirs and not any(ours) and (ours or not on_ticket(position, column))):
            return True  # a sheet of mixed trades may hold 0 or false where a column does not apply
        try:
            if column in ("start", "end") and isinstance(theirs, str):
                return _tenor_agrees(position, column, stated)
            if column == "convention" and ours == (None,):
                return _convention_fits(position, theirs)
        except (RefusedError, ValueError):
            return False
        if column.endswith("fx_rate") and ours:
            # The second amount was rounded to cash, so the rate that it implies is not quite the agreed one.
            return bool(abs(theirs - ours[0]) * in_terms(position, "notional")[0] <= _CENT)
        if column in ("first_regular", "last_regular", "upfront_date", "fee_date") and any(ours):
            return isinstance(ours[0], date) and theirs in spellings(position, ours[0].isoformat())
        if is_in_terms(name):
            return False
        if not position.booked.ticket:
            self.unchecked[column] += 1
            return True
        changes = {column: _as_written(theirs)}
        if column in _AMORTISATION:
            changes = {"notional_steps": None} | {n: _as_written(stated[n]) for n in _AMORTISATION if n in stated}
        return (legs := _legs_with(position, changes)) is not None and legs == _legs_with(position, {})

    def _empty_agrees(self, position: Position, column: str, stated: Stated) -> bool:
        """An empty cell stands for the convention's value. Where there is none, it says nothing."""
        booked = position.booked
        ticket = booked.ticket or {}
        if column in _NEVER_IMPLIED or not stated.keys().isdisjoint(_SAID_INSTEAD.get(column, ())):
            return True
        if column in _STEPS:
            is_amended = column.removesuffix("_steps") in booked.dated and column not in ticket
            return is_amended or _steps_agree(position, column, ())
        if ticket and column not in ticket and column not in booked.on_legs:
            return True
        if column in _ZERO_IF_EMPTY and not all(in_terms(position, column) or (0,)):
            return True
        if not ticket or column in booked.on_legs:
            return column not in _ZERO_IF_EMPTY
        if column == "start":
            legs = _legs_with(position, {column: None})
            start = legs and (legs[0].get("start") or legs[-1]["date"])
            return not start or date.fromisoformat(start) in in_terms(position, column)
        # Whether a word or number is the convention's does not depend on the trade's own dates and sizes.
        own = position.trade_id if column == "roll" or column.endswith(("_date", "_regular")) else None
        key = column, str(ticket[column]), ticket["product"], ticket.get("convention"), frozenset(ticket), own
        if key not in self._is_implied:
            names = {"fee": ("fee", "fee_date"), "amortisation": _AMORTISATION}.get(column, (column,))
            self._is_implied[key] = _legs_with(position, dict.fromkeys(names)) in (None, _legs_with(position, {}))
        return self._is_implied[key]
