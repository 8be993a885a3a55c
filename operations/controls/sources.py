"""The sources of the items that are cheap to derive. Such an item is never stored, so mending its cause removes it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from operations.controls.items import QueueItem
from persistence.journal.view import View


class Source(NamedTuple):
    """A function that finds items as they stand at the end of a day. Each close calls it, so it must be quick."""

    find: Callable[[View, int], Iterable[QueueItem]]
    kinds: tuple[str, ...]  # all that it can give


SOURCES: list[Source] = []
