"""Phrases that many titles and notes share."""

from collections.abc import Sequence

SEE_EXCEPTIONS = "See `report('exceptions')`."
_MOST_NAMED = 5


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(names: Sequence[str]) -> str:
    """The first few names, and a count of the rest."""
    named = ", ".join(names[:_MOST_NAMED])
    unnamed = len(names) - _MOST_NAMED
    return f"{named} and {unnamed:,} more" if unnamed > 0 else named


def blocked_risk_notes(blocked: int) -> list[str]:
    """For a measure of risk on a close in which this many trades could not be valued."""
    if not blocked:
        return []
    return [f"{blocked:,} blocked trades count as last valued, or not at all. {SEE_EXCEPTIONS}"]
