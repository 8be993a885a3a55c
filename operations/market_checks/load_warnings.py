"""The warnings of a load: the items that it has put on the queue."""

from collections.abc import Iterable, Sequence

from operations.controls.items import QueueItem

_MOST_SHOWN = 8


def warnings_of(raised: Sequence[QueueItem], loaded: Iterable[tuple[str, int]]) -> list[str]:
    """In order of date, and then as the files have them: `loaded` is the subject and day of each value.

    Of very many, the latest are shown, since they bear on the next close.
    """
    if not raised:
        return []
    order = {key: number for number, key in enumerate(dict.fromkeys(loaded))}
    items = sorted(raised, key=lambda item: (item.day, order.get((item.subject, item.day), len(order))))
    warnings = [item.message for item in items[-_MOST_SHOWN:]]
    if len(items) > _MOST_SHOWN:
        warnings.append(f"{len(items) - _MOST_SHOWN:,} earlier ones are in `report('queue')`.")
    return warnings
