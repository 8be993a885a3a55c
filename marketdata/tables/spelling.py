"""Turning one file's cells into the plain spelling that fields read: ISO dates, and numbers with a point."""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from marketdata.tables.dates import ORDER_NAMES, PlacedCell, plain_tenor, readings, settle_order
from marketdata.tables.grid import Grid, NumberedRows
from marketdata.tables.headings import tidy
from marketdata.tables.layout import Column
from marketdata.tables.numbers import written_number
from marketdata.tables.options import DateOrder, DecimalMark
from marketdata.tables.workbook import STORED, UNCALCULATED
from products.core.notation import LARGEST_BARE_RATE

_PLAIN = re.compile(r"-?\d+(?P<decimals>\.\d+)?(?P<unit>%|bp|m)?", re.ASCII)
_ROUNDED_ID = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")
_SPREADSHEET_ERROR = re.compile(r"#(ERROR|N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|##+)")
_MARK_NAMES = {".": "point", ",": "comma"}
_DATES = ("date", "date_or_tenor")
_NUMBERS = ("number", "rate")
_MOST_CELLS_REMEMBERED = 100_000


class _Step(NamedTuple):
    date: str
    value: str


class _SettledMark(NamedTuple):
    mark: DecimalMark
    reason: str  # for messages


def _steps(cell: str) -> list[_Step]:
    """Empty if the cell is not all DATE:VALUE pairs."""
    words = " ".join(cell.replace(";", " ").split()).replace(" :", ":").replace(": ", ":").split()
    pairs = [word.removesuffix(",").split(":") for word in words]
    return [_Step(*pair) for pair in pairs] if all(len(pair) == 2 for pair in pairs) else []


class Spelling:
    """How one file spells its dates and numbers.

    The date order and decimal mark are settled for the whole file, when a cell first depends on them. Text that is no
    date or number is passed on, for its field to accept or refuse. A fault of one cell raises ValueError, and one of
    the whole file RefusedError.
    """

    def __init__(
        self, grid: Grid, columns: Sequence[Column], rows: Callable[[], NumberedRows], usual_order: DateOrder | None
    ) -> None:
        self._grid = grid
        self._columns = columns
        self._rows = rows
        self._usual_order = usual_order
        self._options = grid.source.options
        self._has_doubted_id = False

    def plain(self, column: Column, cell: str) -> str:
        """The cell in plain spelling."""
        text = tidy(cell)
        holds = column.holds
        if not text:
            return text
        if text == UNCALCULATED:
            raise ValueError("holds a formula that has not been calculated. Open the workbook, and save it again.")
        # In a column of numbers, #N/A may be a publisher's word for a day with no value.
        if text[0] == "#" and _SPREADSHEET_ERROR.fullmatch(text) and (text != "#N/A" or holds not in _NUMBERS):
            raise ValueError(f"holds the spreadsheet error {text}. Mend the cell, and save again.")
        if holds == "text":
            return text
        if holds == "id":
            return self._id(text)
        if holds in _NUMBERS:
            return self._stored(text, column.unit) if cell[0] == STORED else self._number(text, column.unit)
        if holds == "steps":
            steps = [f"{self._date(day)}:{self._number(value, column.unit)}" for day, value in _steps(text)]
            return " ".join(steps) or text
        return plain_tenor(text) if holds == "tenor" else self._date(text)

    def _id(self, text: str) -> str:
        """As it is, unless a spreadsheet has taken it for a number."""
        if "+" in text and _ROUNDED_ID.fullmatch(text):
            raise ValueError(f"{text} has been rounded by a spreadsheet. Format the column as text, and retype it.")
        if text.endswith(".0") and text[:-2].isdigit() and not self._has_doubted_id:
            self._has_doubted_id = True
            self._grid.source.notices.append(f"{self._grid.name}: the id {text} may be {text[:-2]}, saved as a number.")
        return text

    def _date(self, text: str) -> str:
        by_order = readings(text)
        if not by_order or None in by_order:
            return by_order.get(None) or plain_tenor(text)
        if self._date_order not in by_order:
            raise ValueError(f"{text!r} is not a date with the {ORDER_NAMES[self._date_order]}.")
        return by_order[self._date_order]

    def _stored(self, text: str, unit: str) -> str:
        """A number that a workbook holds as such."""
        if unit == "%" and self._grid.hides_formats and self._may_be_formatted:
            raise self._grid.refusal(
                f"an .xls file does not tell if {text} is shown as a percentage. Save it as .xlsx."
            )
        return text if text[-1] == "%" else text + unit

    @cached_property
    def _may_be_formatted(self) -> bool:
        """Whether every number under a % heading is small enough to be a decimal that is only shown in percent."""
        numbers = (tidy(cell.text) for cell in self._number_cells() if cell.unit == "%" and cell.text[0] == STORED)
        return all(abs(Decimal(text)) <= LARGEST_BARE_RATE for text in numbers if _PLAIN.fullmatch(text))

    def _number(self, text: str, unit: str) -> str:
        """A number written as text. The common forms come first, for speed."""
        if text.isascii() and text.isdigit():
            return text + unit
        match = _PLAIN.fullmatch(text)
        if match and (not match["decimals"] or self._decimal.mark == "."):
            return text if match["unit"] else text + unit
        match = _PLAIN.fullmatch(text.replace(",", ".")) if "," in text else None
        if match and self._decimal.mark == ",":
            return match[0] if match["unit"] else match[0] + unit
        number = written_number(text, unit)
        if not number:
            return text
        if len(number.by_mark) == 2 and number.by_mark["."] == number.by_mark[","]:
            return number.by_mark["."] + number.unit
        mark, reason = self._decimal
        if mark not in number.by_mark:
            raise ValueError(f"{text!r} is not a number with a decimal {_MARK_NAMES[mark]}, {reason}.")
        return number.by_mark[mark] + number.unit

    def _date_cells(self) -> Iterator[PlacedCell]:
        return self._cells(_DATES, lambda step: step.date)

    def _number_cells(self) -> Iterator[PlacedCell]:
        return self._cells(_NUMBERS, lambda step: step.value)

    def _cells(self, kinds: tuple[str, ...], part_of: Callable[[_Step], str]) -> Iterator[PlacedCell]:
        """The cells of these kinds, and that part of each step. Most repeats are left out."""
        wanted = [(n, column) for n, column in enumerate(self._columns) if column.holds in (*kinds, "steps")]
        seen = {""}
        for number, row in self._rows():
            if len(row) > len(self._columns) and row[-1]:
                continue  # its cells may be shifted
            for position, column in wanted:
                if position >= len(row) or row[position] in seen:
                    continue
                cell = row[position]
                if len(seen) < _MOST_CELLS_REMEMBERED:
                    seen.add(cell)
                parts = map(part_of, _steps(cell)) if column.holds == "steps" else [cell]
                for part in filter(None, parts):
                    yield PlacedCell(part, self._grid.place(number), column.name, column.unit)

    @cached_property
    def _date_order(self) -> DateOrder:
        if self._options.date_order:
            return self._options.date_order
        stated = {heading.date_order for heading in self._grid.headings if heading.date_order}
        if len(stated) == 1:
            return stated.pop()
        cells = list(self._date_cells())
        # Excel in another locale turns the dates that it can into the wrong ones, and leaves the others as text.
        stored = [text[1:].split("-") for text, *_ in cells if text[0] == STORED and text.count("-") == 2]
        if all(day <= "12" for _, _, day in stored) and any(month != day for _, month, day in stored):
            raise self._grid.refusal(
                "some dates are text, and the others all have a day of 12 or less, so Excel may have swapped their "
                "days and months. Check them, then give the order of the text with `date_order`."
            )
        return settle_order((cell._replace(text=tidy(cell.text)) for cell in cells), self._usual_order)

    @cached_property
    def _decimal(self) -> _SettledMark:
        """The option settles the mark, or else the first number that only one mark fits."""
        if self._options.decimal_mark:
            return _SettledMark(self._options.decimal_mark, "which `decimal_mark` asks for")
        doubt = None
        for cell in self._number_cells():
            if cell.text[0] == STORED or cell.text.isdigit():
                continue
            text = tidy(cell.text)
            number = written_number(text, cell.unit)
            if not number:
                continue
            if len(number.by_mark) == 1:
                (mark,) = number.by_mark
                return _SettledMark(mark, f"which {text!r} has ({cell.where}). Use one mark in a file")
            # Between commas, a point is a decimal point unless something shows otherwise.
            is_standard = self._grid.separator == "," and "," not in cell.text
            if not doubt and not is_standard and number.by_mark["."] != number.by_mark[","]:
                doubt = cell.refusal(
                    f"{text!r} is ambiguous, and no number in the file settles the decimal mark. Give "
                    f"`decimal_mark='.'` for {number.by_mark['.']} or `decimal_mark=','` for {number.by_mark[',']}."
                )
        if doubt:
            raise doubt
        return _SettledMark(".", "which the file is taken to have")
