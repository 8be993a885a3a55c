"""Comparing two sets of terms, field by field."""

from collections.abc import Iterator
from typing import NamedTuple

from products.legs.leg import Terms


class Difference(NamedTuple):
    """One field that differs between two sets of terms."""

    field: str  # such as legs.2.spread
    before: str | None  # None: absent, or at its default
    after: str | None


def _flattened(value: object, path: str = "") -> Iterator[tuple[str, str]]:
    """Each value as text, by its dotted path. Items of a list of records count from 1."""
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
    old = dict(_flattened(before))
    new = dict(_flattened(after))
    compared = (Difference(field, old.get(field), new.get(field)) for field in old | new)
    return [difference for difference in compared if difference.before != difference.after]


def summary(changes: list[Difference], most: int = 6) -> str:
    """The first few differences in one line, and a count of the rest."""
    shown = [f"{field} {before or '(none)'} -> {after or '(none)'}" for field, before, after in changes[:most]]
    if len(changes) > most:
        shown.append(f"and {len(changes) - most} more")
    return "; ".join(shown)
