"""The differences between two versions of a trade."""

from events.entries.trades import VersionedTerms
from products.differences import Difference, differences


def version_differences(before: VersionedTerms, after: VersionedTerms) -> list[Difference]:
    """In their terms, and in whether the trade is cancelled."""
    return differences(_with_cancellation(before), _with_cancellation(after))


def _with_cancellation(version: VersionedTerms) -> dict[str, object]:
    return {**version["terms"], "cancelled": version.get("cancelled", False)}
