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

from products.dates.days import BEGINNING, day_of
from products.leg import Leg
from products.notation import stored_number
from products.trade import AnyLeg, Resize

Terms = dict[str, Any]  # a Trade, as written

POINT = np.dtype([("series", "u1"), ("day", "<i4"), ("value", "<f8")])
_pack_point = struct.Struct("<Bid").pack

HEADER, SHARE, RETURNED_SHARE, TAKES_EFFECT = 0, 1, 2, 3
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


def valuation_currency(terms: Terms) -> str:
    legs = [leg for leg in terms["legs"] if leg["kind"] != "payment" or leg.get("flow", "fee") != "fee"]
    currency: str = terms.get("currency") or (legs or terms["legs"])[-1]["currency"]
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
        series = series_of(leg["kind"])
        shared = {name: value for name, value in leg.items() if name not in series and name != "direction"}
        style = _style_id(orjson.dumps([shared, currency, collateral], option=orjson.OPT_SORT_KEYS))
        styles[style] = {"leg": leg, "currency": currency, "collateral": collateral}
        points.append(_pack_point(HEADER, number if leg["direction"] == "receive" else -number, style))
        for name, value in leg.items():
            if name not in series:
                continue
            if isinstance(value, dict):
                points += [_pack_point(series[name], _day(day), stored_number(step)) for day, step in value.items()]
            elif value[4:5] == "-":
                points.append(_pack_point(series[name], _day(value), 0))
            else:
                points.append(_pack_point(series[name], 0, stored_number(value)))
        points += [_pack_point(TAKES_EFFECT, _day(leg["agreed_on"]), 0)] if "agreed_on" in leg else shares
    return Packed(b"".join(points), styles)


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
