"""These names have moved. Import them from their own modules."""

from products.legs.leg import Terms
from products.legs.points import EXERCISED, EXERCISED_FROM, HEADER, POINT, SHARE, series_numbers
from products.packing import pack, valuation_currency
from products.registry import LEG_TYPES

__all__ = [
    "EXERCISED",
    "EXERCISED_FROM",
    "HEADER",
    "LEG_TYPES",
    "POINT",
    "SHARE",
    "Terms",
    "pack",
    "valuation_currency",
]


def series_of(kind: str) -> dict[str, int]:
    return series_numbers(LEG_TYPES[kind])


def is_under_right(leg: Terms, right: str) -> bool:
    return LEG_TYPES[leg["kind"]].is_used_up_by(right, on_exercise=leg.get("on_exercise", False))
