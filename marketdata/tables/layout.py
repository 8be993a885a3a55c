"""The columns that a kind of file may have, and which of them a file's headings name."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, get_args

from marketdata.tables.grid import Grid
from marketdata.tables.headings import Heading, key_of
from marketdata.tables.options import DateOrder
from products.core.errors import Problem, RefusedError, suggestion
from products.core.fields import Cell, Record
from products.core.remedies import option_of

Holds = Literal["text", "id", "date", "date_or_tenor", "tenor", "number", "rate", "steps"]


class Column(NamedTuple):
    """What one column of a file holds, under our name for it."""

    name: str
    holds: Holds
    unit: str = ""  # of cells that state none


SKIPPED = Column("", "text")  # a column that is known to be of no use, such as a publisher's footnotes


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a reader expects of a kind of file."""

    columns: Mapping[str, Holds]
    synonyms: Mapping[str, str] = field(default_factory=dict)  # for each column, other names with commas between
    words: Mapping[str, dict[str, str]] = field(default_factory=dict)  # for a column, other words and ours for each
    required: tuple[str, ...] = ()
    other: Callable[[Heading], Column | None] = lambda heading: None  # for headings that are data, such as tenors
    usual_date_order: DateOrder | None = None  # of a publisher; used when the dates themselves do not settle it
    allows_short_rows: bool = False

    @cached_property
    def _names(self) -> dict[str, str]:
        """Our name for each heading, by its key. A column's own name outranks another's synonym."""
        synonyms = {key_of(word): name for name, words in self.synonyms.items() for word in words.split(",")}
        of_our_columns = {key: name for key, name in synonyms.items() if name in self.columns}
        return of_our_columns | {key_of(name): name for name in self.columns}

    def column(self, heading: Heading) -> Column | None:
        """None if the heading is not known, or has a unit that its column cannot take."""
        name = self._names.get(heading.key)
        if name is None:
            return self.other(heading)
        takes_unit = self.columns[name] in ("number", "rate", "steps")
        return Column(name, self.columns[name], heading.unit) if takes_unit or not heading.unit else None

    def recognises(self, heading: Heading) -> bool:
        return self.column(heading) not in (None, SKIPPED)

    def match(self, grid: Grid) -> list[Column]:
        """A column for each heading. No heading is dropped unless the user or the layout says so."""
        options = grid.source.options
        ignored = {key_of(name) for name in options.ignore_columns}
        columns: list[Column] = []
        faults: list[str] = []
        first_heading: dict[str, str] = {}
        for heading in grid.headings:
            is_skipped = not heading.text or key_of(heading.text) in ignored or heading.key in ignored
            column = SKIPPED if is_skipped else self.column(heading)
            if column is None:
                faults.append(
                    f"{heading.name[:60]!r} is not a column. {suggestion(heading.name, self.columns)} Rename it, "
                    f"map it with `mapping`, or skip it with {option_of('ignore_columns', [heading.text[:60]])}."
                )
            elif column.name in first_heading:
                faults.append(
                    f"{first_heading[column.name]!r} and {heading.text!r} both give {column.name}. "
                    "Remove one, or skip it with `ignore_columns`."
                )
            elif column.name:
                first_heading[column.name] = heading.text
            columns.append(column or SKIPPED)
        faults += [
            f"has no {name} column. Add it, or give every row one value with `defaults={{{name!r}: VALUE}}`."
            for name in self.required
            if name not in first_heading and name not in options.defaults
        ]
        problems = [Problem(fault, place=grid.place(grid.header_row)) for fault in faults]
        problems += [Problem(fault, "defaults") for fault in self._unknown(options.defaults)]
        problems += [Problem(f"values: {fault}", "mapping") for fault in self._unknown(grid.source.mapping.values)]
        if problems:
            raise RefusedError(*problems)
        return columns

    def _unknown(self, names: Iterable[str]) -> Iterator[str]:
        for name in names:
            if name not in self.columns:
                yield f"{name!r} is not a column. {suggestion(name, self.columns)}"


def _cells_in(annotation: object) -> Iterator[Cell]:
    """The `Cell` annotations in a type. The outermost comes first: that of steps, before those of their parts."""
    parts = get_args(annotation)
    yield from (part for part in parts if isinstance(part, Cell))
    for part in parts:
        yield from _cells_in(part)


def columns_of(records: Iterable[type[Record]]) -> dict[str, Holds]:
    """The fields of these records as columns, each read as its `Cell` says."""
    columns: dict[str, Holds] = {}
    for record in records:
        for name, info in record.model_fields.items():
            cells = (*(part for part in info.metadata if isinstance(part, Cell)), *_cells_in(info.annotation))
            if columns.get(name, "text") in ("text", "date"):
                columns[name] = cells[0].holds if cells else columns.get(name, "text")
    return columns
