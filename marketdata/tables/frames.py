"""A pandas frame as rows of text, so that it is read by the same rules as a workbook."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from marketdata.tables.headings import key_of
from marketdata.tables.workbook import MOST_CELLS, MOST_COLUMNS, STORED, cell_text
from products.core.errors import Problem, RefusedError
from products.core.notation import decimal_of

_LARGEST_EXACT_FLOAT = 1e15  # beyond it, a float may be an id that has been rounded
_LARGEST_PLAIN_EXPONENT = 40  # a Decimal beyond it is not written out in full, and its field refuses it
_SHORT_FLOAT = (
    "is a float of under 64 bits, which holds about 7 digits, so its last ones may be lost already. "
    "Read the source again as float64, as text or as Decimal."
)


@dataclass(frozen=True)
class FrameTable:
    """A frame that stands in for a file. Messages number its rows from 0, as `iloc` does."""

    frame: Any  # a pandas DataFrame
    name: str = "frame"
    is_of_tickets: bool = False  # then each cell is read as it would be in a mapping of a trade's fields

    def __str__(self) -> str:
        return self.name

    @property
    def has_nested_cells(self) -> bool:
        """Whether it holds lists or mappings, as full terms do, and so is no flat table."""
        objects = self.frame.select_dtypes(include=np.object_, exclude="string").to_numpy().flat
        return any(isinstance(cell, Mapping | list | tuple) for cell in objects)

    def check_tickets(self, notices: list[str]) -> None:
        """Refuses a short float that has lost digits, and tells of a moment in a time zone, however deep they lie."""
        for label, column in self.frame.items():
            heading = _heading(label)
            if column.dtype.kind in "iub" or column.dtype == np.float64:
                continue
            is_short = _holds_short_floats(column)
            moments = []
            shorts = []
            for row, cell in enumerate(column.tolist()):
                for value in _values_in(cell):
                    if isinstance(value, np.float32 | np.float16) or (is_short and isinstance(value, float)):
                        if _shows_lost_digits(float(value)):
                            raise RefusedError(Problem(_SHORT_FLOAT, heading, f"{self.name}, row {row}"))
                        shorts.append(np.float32(value))
                    elif _is_moment(value):
                        moments.append(value)
            notices += short_float_warnings({heading: shorts}, self.name)
            if moments:
                notices.append(
                    f"{self.name}: {heading}: each time is taken as the day in its own zone, "
                    f"so {moments[0].isoformat()} is {moments[0].date()}. Give dates if another zone is meant."
                )

    def fingerprint(self) -> int:
        """The same for two frames of the same content."""
        return hash(self.frame.to_csv())

    def rows(self, is_known: Callable[[str], bool], notices: list[str]) -> list[list[str]]:
        """The header, and then the rows. `is_known` says whether the reader has a use for a heading."""
        frame = self.frame
        if frame.columns.nlevels > 1:
            raise self._refusal("has several levels of column names. Give each column one name.")
        if frame.size > MOST_CELLS or len(frame.columns) > MOST_COLUMNS:
            raise self._refusal(f"is beyond the limit of {MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells. Split it.")
        named = [(_heading(label), column) for label, column in frame.items()]
        if self.is_of_tickets:
            named = [(heading, column) for heading, column in named if is_known(heading) or column.notna().any()]
        named[:0] = self._index_columns([heading for heading, _ in named], is_known, notices)
        texts = [self._texts(heading, column) for heading, column in named]
        return [[heading for heading, _ in named], *map(list, zip(*texts, strict=True))]

    def _index_columns(
        self, headings: Sequence[str], is_known: Callable[[str], bool], notices: list[str]
    ) -> Iterator[tuple[str, Any]]:
        """A level of the index is a column if its name is a known one that no column has.

        One of dates with no name is `date`, unless some column may be that or the table is of trades.
        """
        keys = set(map(key_of, headings))
        index = self.frame.index
        for position, name in enumerate(index.names):
            level = index.get_level_values(position)
            if name is None:
                holds_dates = level.inferred_type in ("datetime64", "datetime", "date", "period")
                is_plain_date = is_known("date") and not is_known("trade_date")  # a trade has many dates
                if holds_dates and is_plain_date and not any("date" in key for key in keys):
                    yield "date", level
            elif key_of(str(name)) in keys:
                continue
            elif is_known(str(name)):
                yield str(name), level
            else:
                notices.append(f"{self.name}: the index {str(name)[:60]!r} is no known column, and was not read.")

    def _texts(self, heading: str, column: Any) -> list[str]:
        """NaN, NaT, NA and None are all an empty cell."""
        text_of = _ticket_text if self.is_of_tickets else _text
        if _holds_short_floats(column) and not self.is_of_tickets:
            raise RefusedError(Problem(_SHORT_FLOAT, heading, self.name))
        texts = []
        for row, (value, is_missing) in enumerate(zip(column.tolist(), column.isna().tolist(), strict=True)):
            try:
                texts.append("" if is_missing else text_of(value))
            except ValueError as error:
                raise RefusedError(Problem(str(error), heading, f"{self.name}, row {row}")) from None
        return texts

    def _refusal(self, text: str) -> RefusedError:
        return RefusedError(Problem(text, place=self.name))


TableInput = Path | FrameTable


def is_frame(value: object) -> bool:
    """It does not load pandas: whoever has a frame has done that. Another thread may be part of the way through."""
    frame_type = getattr(sys.modules.get("pandas"), "DataFrame", None)
    return frame_type is not None and isinstance(value, frame_type)


def _heading(label: object) -> str:
    return label.isoformat()[:10] if isinstance(label, date) else str(label)


def _holds_short_floats(column: Any) -> bool:
    values_type = getattr(column.dtype, "categories", column).dtype
    return bool(values_type.kind == "f" and getattr(values_type, "itemsize", 8) < 8)


def _shows_lost_digits(short: float) -> bool:
    """A float32 holds 5,000,000 and 12,345,678 as they were written, but 0.0425 as 0.0425000004."""
    return isfinite(short) and float(str(np.float32(short))) != short


def short_float_warnings(fields: Mapping[str, object], place: str) -> Iterator[str]:
    """One for each field with a float32 of over 7 digits, which may be what was written or may have been rounded."""
    for name, cell in fields.items():
        shorts = (float(str(value)) for value in _values_in(cell) if isinstance(value, np.float32))
        if long := next((short for short in shorts if isfinite(short) and float(f"{short:.7g}") != short), None):
            yield f"{place}: {name}: {long:,} {_SHORT_FLOAT}"


def _is_moment(value: object) -> bool:
    """Whether it is a time of day in a zone, whose date depends on where it is seen from."""
    return isinstance(value, datetime) and value.tzinfo is not None and value.time() != time.min


def _values_in(cell: object) -> Iterator[Any]:
    """The cell itself, or all that its lists and mappings hold. One that holds itself is gone through once."""
    waiting, seen = [cell], set()
    while waiting:
        value = waiting.pop()
        if not isinstance(value, Mapping | list | tuple):
            yield value
        elif id(value) not in seen:
            seen.add(id(value))
            waiting.extend(value.values() if isinstance(value, Mapping) else value)


def _ticket_text(value: object) -> str:
    """A float keeps every digit, so that a trade is the same whether it comes in a frame or in a mapping."""
    if isinstance(value, datetime):
        value = value.date()
    elif isinstance(value, float | np.floating):
        value = float(value)
        if abs(value) < _LARGEST_EXACT_FLOAT and float(f"{value:.15g}") != value:
            value = decimal_of(value)
    return _text(value)


def _text(value: object) -> str:
    """A float keeps 15 digits, as in a workbook, and so loses the noise of binary arithmetic. Others are exact."""
    if isinstance(value, np.float32 | np.float16):
        raise ValueError(_SHORT_FLOAT)
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, date):
        return _date_text(value)
    if isinstance(value, Decimal):
        return STORED + (f"{value:f}" if abs(value.adjusted()) < _LARGEST_PLAIN_EXPONENT else str(value))
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{STORED}{value}"
    if isinstance(value, Mapping | list | tuple | set | bytes):
        raise ValueError(f"holds a {type(value).__name__}. Give text, a number or a date.")
    return cell_text(value)


def _date_text(value: date) -> str:
    """As in a file, a time of day is dropped, unless it has a zone: then the day depends on where it is seen from."""
    if _is_moment(value):
        raise ValueError(
            f"{value.isoformat()} is a moment, whose day depends on the time zone. "
            "Give dates, as from .dt.tz_convert(ZONE).dt.date."
        )
    return value.isoformat()[:10]
