"""Comparing two sets of terms, field by field."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from products.legs.leg import Terms


class Difference(NamedTuple):
    field: str  # such as legs.2.spread
    before: str | None  # None: absent, or at its default
    after: str | None


def _flattened(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{path}{name}.")
    elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        for number, inner in enumerate(value, 1):
            yield from _flattened(inner, f"{path}{number}.")
    elif isinstance(value, list):
        yield path[:-1], " ".join(map(str, value))
    else:
        yield path[:-1], str(value).lower() if isinstance(value, bool) else str(value)


def differences(before: Terms, after: Terms) -> list[Difference]:
    old, new = dict(_flattened(before)), dict(_flattened(after))
    return [
        Difference(field, old.get(field), new.get(field)) for field in old | new if old.get(field) != new.get(field)
    ]


def summary(found: list[Difference], most: int = 6) -> str:
    shown = [f"{field} {before or '(none)'} -> {after or '(none)'}" for field, before, after in found[:most]]
    return "; ".join(shown) + (f"; and {len(found) - most} more" if len(found) > most else "")
