"""A report: named columns and plain rows, which any format can be written from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

if TYPE_CHECKING:
    import pandas as pd

# cash is an exact Decimal, and value an amount from a model. A rate is a decimal, and a date is ISO text.
Kind = Literal["text", "date", "integer", "cash", "value", "rate", "number"]
Total = Literal["all", "by_currency"]
Row = Sequence[Any]  # a cell for each column; None is an empty one

_FRAME_TYPES = {"text": "str", "date": "str", "integer": "Int64"}


class Column(NamedTuple):
    """A column's name, the kind of its cells, and how a table for people shows it."""

    name: str
    kind: Kind = "text"
    total: Total | None = None  # how a table for people adds it up
    is_detail: bool = False  # left out of a table for people, to keep it narrow
    hides_zero: bool = False  # a zero means that the column does not apply, so a table for people leaves it empty
    percent_places: int = 5  # of a rate, in a table for people

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("text", "date")


class Remarked(str):
    """A cell of text that people are shown with a remark beside it. Data formats have only the text."""

    remark: str


def remarked(text: str, remark: str) -> Remarked:
    cell = Remarked(text)
    cell.remark = remark
    return cell


def columns(
    kind: Kind, names: str, total: Total | None = None, detail: bool = False, hides_zero: bool = False
) -> list[Column]:
    """Several columns that are alike, from their names with spaces between them."""
    return [Column(name, kind, total, detail, hides_zero) for name in names.split()]


@dataclass(frozen=True)
class Report:
    """A table with a title. Its notes name remedies as Python does, and the way in that shows them rewords them."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    notes: Sequence[str] = ()  # for people; data formats leave them out
    needs_attention: bool = False
    if_empty: str = "None."  # what people read in place of no rows

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def cells(self, name: str) -> list[Any]:
        """One column, from the first row to the last."""
        position = self.names.index(name)
        return [row[position] for row in self.rows]

    def records(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each row's cells in these columns."""
        return zip(*map(self.cells, names), strict=True)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=[*self.notes, *notes])

    def hiding_empty(self, *names: str) -> Self:
        """Makes a detail of each of these columns that has nothing in it, and shows the rest of them."""
        layout = [
            column._replace(is_detail=all(row[position] is None for row in self.rows))
            if column.name in names
            else column
            for position, column in enumerate(self.columns)
        ]
        return replace(self, columns=layout)

    def frame(self, parse_dates: bool = False) -> "pd.DataFrame":
        """Amounts are floats. Dates are ISO text, or with `parse_dates` datetime64."""
        import pandas as pd

        frame = pd.DataFrame([tuple(row) for row in self.rows], columns=self.names, dtype=object)
        for column in self.columns:
            cells = frame[column.name]
            if parse_dates and column.kind == "date":
                frame[column.name] = cells.to_numpy().astype("datetime64[s]")  # nanoseconds end in 2262
                continue
            frame[column.name] = cells.astype(_FRAME_TYPES.get(column.kind, "float64")).where(cells.notna())  # type: ignore[call-overload]
        frame.attrs = {"title": self.title, "notes": list(self.notes)}
        return frame
