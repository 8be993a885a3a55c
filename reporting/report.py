"""A report: named columns and plain rows, which any format can be written from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

# cash is an exact Decimal, and value an amount from a model. A rate is a decimal, and a date is ISO text.
Kind = Literal["text", "date", "integer", "cash", "value", "rate", "number"]


class Column(NamedTuple):
    name: str
    kind: Kind = "text"
    total: Literal["all", "by_currency"] | None = None  # how a table for people adds it up
    is_detail: bool = False  # left out of a table for people, to keep it narrow


def columns(
    kind: Kind, names: str, total: Literal["all", "by_currency"] | None = None, detail: bool = False
) -> list[Column]:
    return [Column(name, kind, total, detail) for name in names.split()]


@dataclass(frozen=True)
class Report:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]  # None is an empty cell
    notes: Sequence[str] = ()  # for people; data formats leave them out
    needs_attention: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def frame(self) -> "pd.DataFrame":
        """Amounts are floats, and dates are ISO text."""
        import pandas as pd

        frame = pd.DataFrame([tuple(row) for row in self.rows], columns=self.names, dtype=object)
        kinds = {"text": "str", "date": "str", "integer": "Int64"}
        for name, kind, *_ in self.columns:
            frame[name] = frame[name].astype(kinds.get(kind, "float64")).where(frame[name].notna())  # type: ignore[call-overload]
        frame.attrs = {"title": self.title, "notes": list(self.notes)}
        return frame
