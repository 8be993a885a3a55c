"""What the quotes and fixings reports share: the choice of dates, and each value beside the one that it replaced."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from persistence.queries.market_revisions import Origin, Revision
from products.core.dates.days import iso
from products.core.errors import RefusedError
from reporting.report import Column, Report, Row, columns

EARLIEST = "0001-01-01"
LATEST = "9999-12-31"
_OF_CORRECTIONS = ("old_value", "corrected_by", "reason")
CORRECTION_COLUMNS = (
    Column("old_value", "number"),
    *columns("text", "corrected_by reason"),
    Column("recorded_at", is_detail=True),
    Column("sequence", "integer", is_detail=True),
)


class Revised(NamedTuple):
    """A revision, with the one before it if it is a correction."""

    new: Revision
    old: Revision | None

    def correction_cells(self, origin: Origin) -> Row:
        """The cells of `CORRECTION_COLUMNS`."""
        correction = (self.old.value, origin.user, origin.reason or None) if self.old else (None, None, None)
        return (*correction, origin.recorded_at, self.new.sequence)


def revised(revisions: Iterable[Revision], only_corrections: bool) -> list[Revised]:
    """The latest revision of each value; or else every correction. `revisions` are in the order of loading."""
    latest: dict[tuple[str, str, str], Revised] = {}
    corrections = []
    for new in revisions:
        key = new.date, new.name, new.tenor
        earlier = latest.get(key)
        latest[key] = Revised(new, earlier.new if earlier else None)
        if earlier:
            corrections.append(latest[key])
    return corrections if only_corrections else list(latest.values())


def first_date(first: int | None, last: str, default: str) -> str:
    """The date from which to list."""
    if first is None:
        return default
    if iso(first) > last:
        raise RefusedError(f"`from_date={iso(first)!r}` is after {last}. Give an earlier date.")
    return iso(first)


def dated_report(subject: str, first: str, last: str, layout: Sequence[Column], rows: Sequence[Row]) -> Report:
    """A table for people has the columns of corrections only if there is one."""
    dates = f" of {first}" if first == last else ""
    if first not in (last, EARLIEST):
        dates += f" from {first}"
    if last not in (first, LATEST):
        dates += f" through {last}"
    return Report(subject + dates, layout, rows).hiding_empty(*_OF_CORRECTIONS)
