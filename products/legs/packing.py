"""Terms as packed numbers, which load into columns without a Python object for each leg.

A leg is a run of points (series, day, value). Its first point holds its number, sign and style; each of its other
points holds one per-trade field or one step.
"""

import struct
from functools import cache, lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple, get_args

import numpy as np
import orjson

from products.core.dates.days import BEGINNING, day_of
from products.core.notation import REMEMBERED_VALUES, stored_number
from products.legs.leg import Leg
from products.trade import AnyLeg, Exercised, Resize

Terms = dict[str, Any]  # a Trade, as written

POINT = np.dtype([("series", "u1"), ("day", "<i4"), ("value", "<f8")])
_pack_point = struct.Struct("<Bid").pack

HEADER, SHARE, RETURNED_SHARE, TAKES_EFFECT = 0, 1, 2, 3
# Both are dated by the exercise. One holds the share that is left, and the other the first start that it reaches.
EXERCISED, EXERCISED_FROM = 4, 5
_FIRST_FIELD = 8

LEG_TYPES: dict[str, type[Leg]] = {
    get_args(leg.model_fields["kind"].annotation)[0]: leg for leg in get_args(get_args(AnyLeg)[0])
}
_day = lru_cache(maxsize=None)(day_of)


class Packed(NamedTuple):
    points: bytes
    styles: dict[int, dict[str, Any]]  # by id: a leg of that style, with its trade's currency and collateral


@cache
def series_of(kind: str) -> dict[str, int]:
    return {name: number for number, name in enumerate(LEG_TYPES[kind].PER_TRADE, _FIRST_FIELD)}


@lru_cache(maxsize=4096)
def _series_among(kind: str, *names: str) -> list[tuple[str, int]]:
    series = series_of(kind)
    return [(name, series[name]) for name in names if name in series]


@lru_cache(maxsize=REMEMBERED_VALUES)
def _point(series: int, text: str) -> bytes:
    return _pack_point(series, _day(text), 0) if text[4:5] == "-" else _pack_point(series, 0, stored_number(text))


def valuation_currency(terms: Terms) -> str:
    for leg in reversed(terms["legs"]):
        if leg["kind"] != "payment" or leg.get("flow", "fee") != "fee":
            break
    else:
        leg = terms["legs"][-1]
    currency: str = terms.get("currency") or leg["currency"]
    return currency


@lru_cache(maxsize=4096)
def _style_id(shared_terms: bytes) -> int:
    # 48 bits, so that a float holds it exactly.
    return int.from_bytes(blake2b(shared_terms, digest_size=6).digest())


def pack(terms: Terms) -> Packed:
    currency = valuation_currency(terms)
    collateral = terms.get("collateral") or currency
    shares = _share_points(terms) if "resizes" in terms or "held_from" in terms else []
    points: list[bytes] = []
    styles = {}
    for number, leg in enumerate(terms["legs"], 1):
        shared, own = leg.copy(), []
        if "exercises" in terms and is_under_right(leg, terms["exercises"][0]["right"]):
            own += _exercise_points(terms)
            if "notional" in leg and "start" in leg:
                # A partial exercise is a step in the notional, and steps are only looked for in legs that have some.
                shared.setdefault("notional_steps", {leg["start"]: leg["notional"]})
        sign = 1 if shared.pop("direction") == "receive" else -1
        for name, series in _series_among(leg["kind"], *shared):
            value = shared.pop(name)
            if type(value) is str:
                own.append(_point(series, value))
            elif type(value) is list:
                own += [_point(series, day) for day in value]
            else:
                own += [_pack_point(series, _day(day), stored_number(step)) for day, step in value.items()]
        style = _style_id(orjson.dumps((shared, currency, collateral), option=orjson.OPT_SORT_KEYS))
        styles[style] = {"leg": leg, "currency": currency, "collateral": collateral}
        points.append(_pack_point(HEADER, sign * number, style))
        points += own
        points += [_pack_point(TAKES_EFFECT, _day(leg["agreed_on"]), 0)] if "agreed_on" in leg else shares
    return Packed(b"".join(points), styles)


def is_under_right(leg: dict[str, Any], right: str) -> bool:
    """Whether an exercise uses the leg up: the right itself, and the swap that it enters or cancels."""
    kind: str = leg["kind"]
    return kind in ("right", "credit_option") or (
        kind != "payment" and bool(leg.get("on_exercise")) == (right == "enter")
    )


def _exercise_points(terms: Terms) -> list[bytes]:
    left, by_day = 1.0, {}
    for done in map(Exercised.read, terms["exercises"]):
        left *= float(done.after / done.before)
        by_day[day_of(done.date)] = {EXERCISED: left, EXERCISED_FROM: day_of(done.periods_from)}
    return [_pack_point(series, day, value) for day, values in by_day.items() for series, value in values.items()]


def _share_points(terms: Terms) -> list[bytes]:
    """The share of each flow that the trade holds, as steps that take effect the day after their dates."""
    held_from = _day(terms["held_from"]) if "held_from" in terms else BEGINNING
    steps = {BEGINNING: 0.0, held_from: 1.0}
    returned: dict[int, float] = {}
    share = 1.0
    for resize in map(Resize.read, terms.get("resizes", ())):
        day, before = day_of(resize.date), share
        share *= float(resize.after / resize.before)
        steps[max(day, held_from)] = share
        if resize.moves_principal and day > held_from:
            returned[day] = returned.get(day, 0.0) + before - share
    return [
        *(_pack_point(SHARE, day, value) for day, value in sorted(steps.items())),
        *(_pack_point(RETURNED_SHARE, day, value) for day, value in returned.items()),
    ]
