"""The one error that users see, and the kinds of it that a program may tell apart."""

from collections.abc import Iterable
from difflib import get_close_matches

MAX_PROBLEMS_SHOWN = 100


class RefusedError(Exception):
    """A request was refused and nothing was written. `problems` holds one message for each cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        shown = list(self.problems[:MAX_PROBLEMS_SHOWN])
        if len(self.problems) > MAX_PROBLEMS_SHOWN:
            shown.append(f"... and {len(self.problems) - MAX_PROBLEMS_SHOWN:,} more.")
        return "\n".join(shown)

    def at(self, place: str) -> "RefusedError":
        """The same problems, each led by the file, row or trade where it was met."""
        return type(self)(*(f"{place}: {problem}" for problem in self.problems))


class MissingError(RefusedError):
    """What the request names is not in the store."""


class StaleError(RefusedError):
    """The request was made against a version that has since been replaced."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, or all of them when they are few."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if near := get_close_matches(name.casefold()[:100], by_folded, n=3):
        return f"Did you mean {' or '.join(by_folded[match] for match in near)}?"
    if 0 < len(by_folded) <= 30:
        return f"Choose from {', '.join(sorted(by_folded.values()))}."
    return "Check the spelling."
