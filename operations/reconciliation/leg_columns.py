"""Which of a trade's legs a column of a statement describes, and what they say in it."""

from collections.abc import Callable
from functools import cache
from typing import Any

from operations.reconciliation.column_values import value_of
from operations.reconciliation.positions import Position
from products.registry import LEG_TYPES

Leg = dict[str, Any]
Values = tuple[Any, ...]
_FLOATING = ("overnight", "term", "cms")


def is_cap(leg: Leg) -> bool:
    return str(leg.get("formula", leg["kind"])).endswith("_cap")


def plain_kind(leg: Leg) -> str:
    """A leg such as an amortising one, a quanto or a cap has the columns of the plain leg that it is built on."""
    if is_credit(leg):
        return "credit"
    kind: str = leg["kind"].removeprefix("amortising_").removeprefix("funding_").removeprefix("quanto_")
    kind = "fixed" if kind in ("spreadlock", "prdc") else kind.removeprefix("equity_")
    return kind.removeprefix("structured_").removesuffix("_cap") if is_cap(leg) else kind


def is_credit(leg: Leg) -> bool:
    return str(leg["kind"]).startswith("credit")


def _of_kinds(*kinds: str, most: int | None = None) -> Callable[[list[Leg]], list[Leg]]:
    return lambda legs: [leg for leg in legs if plain_kind(leg) in kinds][:most]


def _first_with_rate(legs: list[Leg]) -> list[Leg]:
    return [leg for leg in legs[: 2 if legs[0]["kind"].startswith(("cms", "quanto_")) else 1] if "rate" in leg]


def _with_spread(legs: list[Leg]) -> list[Leg]:
    if legs[0]["kind"] in ("equity", "longevity"):
        return _of_kinds("longevity", *_FLOATING, most=1)(legs)
    is_cross_currency = legs[0]["currency"] != legs[-1]["currency"]
    return _of_kinds(*_FLOATING, most=1)(legs[:1] if is_cross_currency else legs)


_SCHEDULE = "frequency payment_frequency payment_lag calendar business_day stub roll first_regular last_regular"
_CREDIT = "upfront upfront_date restructuring event_lookback_days settlement fixed_recovery"
LEGS_OF: dict[str, Callable[[list[Leg]], list[Leg]]] = {
    name: choose
    for names, choose in (
        ("notional_steps", lambda legs: [leg for leg in legs[:1] if "notional" in leg]),
        ("rate rate_steps", _first_with_rate),
        ("spread spread_steps first_period_rate last_period_rate averaging", _with_spread),
        ("gearing", lambda legs: legs[:1] if "formula" in legs[0] else _with_spread(legs)),
        (_SCHEDULE, _of_kinds("fixed", *_FLOATING, "fra", "credit")),
        ("initial_exchange intermediate_exchange final_exchange", _of_kinds("fixed", *_FLOATING)),
        ("fixed_frequency fixed_day_count", _of_kinds("fixed")),
        ("floating_frequency floating_day_count compounding", _of_kinds(*_FLOATING)),
        ("lookback_days observation_shift lockout_days", _of_kinds("overnight")),
        ("reset_frequency front_stub_index back_stub_index discounting", _of_kinds("term", "fra", most=1)),
        (_CREDIT, _of_kinds("credit")),
        ("seniority credit_events curve_label", _of_kinds("credit", "bond_trs")),
        ("contract trade_price", _of_kinds("future")),
        ("second_rate", lambda legs: _of_kinds("fixed")(legs[1:2])),
        ("second_spread", lambda legs: _of_kinds(*_FLOATING)(legs[1:2])),
    )
    for name in names.split()
}


@cache
def _field_and_default(kind: str, column: str) -> tuple[str, Any]:
    fields = LEG_TYPES[kind].model_fields
    name = column if column in fields else column.partition("_")[2]
    has_default = name in fields and not fields[name].is_required()
    return name, fields[name].get_default(call_default_factory=True) if has_default else None


def _on_leg(leg: Leg, column: str) -> Any:
    written = leg.get(*_field_and_default(leg["kind"], column))
    try:
        return value_of(column, written)
    except ValueError:  # a leg can say more than a ticket, and then no cell agrees with it
        return str(written)


def leg_of(position: Position, column: str) -> Leg | None:
    return next(iter(LEGS_OF[column](position.legs)), None)


def said_by_legs(position: Position, column: str) -> Values:
    """Legs that differ have no one value, and give all of theirs as one."""
    legs = LEGS_OF[column](position.legs)
    found = tuple(dict.fromkeys(_on_leg(leg, column) for leg in legs))
    if found == (None,) and column == "payment_frequency":
        return None, *said_by_legs(position, "frequency")
    if found == (None,) and column == "roll":
        anchor = "start" if legs[0].get("stub", "").endswith("back") else "end"
        return None, value_of(
            column, (legs[0].get("last_regular") or legs[0].get("first_regular") or legs[0][anchor])[8:]
        )
    return found if len(found) < 2 else (found,)
