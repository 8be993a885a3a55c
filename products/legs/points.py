"""The packed form of a leg: numbers that load into columns without a Python object for each leg.

A leg is a run of points (series, day, value). Its first point holds its number, sign and style. Each of its other
points holds one per-trade field, one step of such a field, or one effect of a post-trade event.
"""

import struct
from functools import cache, lru_cache

import numpy as np

from products.core.dates.days import day_of
from products.core.notation import REMEMBERED_VALUES, stored_number
from products.legs.leg import Leg, LegTerms

POINT = np.dtype([("series", "u1"), ("day", "<i4"), ("value", "<f8")])
POINT_FORMAT = "<Bid"  # the same, for `struct`
pack_point = struct.Struct(POINT_FORMAT).pack

# The series that every kind of leg has. These numbers are stored.
HEADER = 0  # its day is the leg's number, negative if we pay; its value is the id of the leg's style
SHARE = 1  # the part of the original size that the trade holds of the flows paid after that day
RETURNED_SHARE = 2  # the part of the original size that a termination removes on that day
TAKES_EFFECT = 3  # a post-trade fee counts from that day's close
EXERCISED = 4  # the part of the leg that is left by the exercise on that day
EXERCISED_FROM = 5  # the first period start that the exercise on that day reaches
_FIRST_FIELD = 8  # the series of a leg's own fields count from here

stored_day = lru_cache(maxsize=None)(day_of)


@cache
def series_numbers(leg_type: type[Leg]) -> dict[str, int]:
    """The series that holds each per-trade field of a kind of leg."""
    return {name: number for number, name in enumerate(leg_type.PER_TRADE, _FIRST_FIELD)}


@lru_cache(maxsize=4096)
def _series_among(leg_type: type[Leg], *names: str) -> list[tuple[str, int]]:
    series = series_numbers(leg_type)
    return [(name, series[name]) for name in names if name in series]


@lru_cache(maxsize=REMEMBERED_VALUES)
def _point(series: int, text: str) -> bytes:
    is_date = text[4:5] == "-"
    return pack_point(series, stored_day(text), 0) if is_date else pack_point(series, 0, stored_number(text))


def take_field_points(leg_type: type[Leg], terms: LegTerms) -> list[bytes]:
    """Removes the per-trade fields from a serialised leg, and returns their points. What is left is its style."""
    points = []
    for name, series in _series_among(leg_type, *terms):
        value = terms.pop(name)
        if type(value) is str:
            points.append(_point(series, value))
        elif type(value) is list:
            points += [_point(series, day) for day in value]
        else:
            points += [pack_point(series, stored_day(day), stored_number(step)) for day, step in value.items()]
    return points
