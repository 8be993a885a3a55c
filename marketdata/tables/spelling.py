"""Turning one file's cells into the plain spelling that fields read: ISO dates, and numbers with a point."""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property

from marketdata.tables.dates import ORDER_NAMES, plain_tenor, readings, settle_order
from marketdata.tables.grid import Grid, NumberedRows
from marketdata.tables.headings import tidy
from marketdata.tables.layout import Column
from marketdata.tables.numbers import spelt
from marketdata.tables.options import DateOrder, DecimalMark
from marketdata.tables.workbook import STORED, UNCALCULATED
from products.core.errors import RefusedError
from products.core.notation import LARGEST_BARE_RATE

_PLAIN = re.compile(r"-?\d+(\.\d+)?(%|bp|m)?", re.ASCII)
_ROUNDED_ID = re.compile(r"\d([.,]\d+)?[eE]\+\d\d")
_SPREADSHEET_ERROR = re.compile(r"#(ERROR|N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|##+)")
_MARK_NAMES = {".": "point", ",": "comma"}
_DATES, _NUMBERS = ("date", "date_or_tenor"), ("number", "rate")


def _steps(cell: str) -> list[tuple[str, str]]:
    """Empty if the cell is not all DATE:VALUE pairs."""
    words = " ".join(cell.replace(";", " ").split()).replace(" :", ":").replace(": ", ":").split()
    pairs = [word.removesuffix(",").split(":") for word in words]
    return [(pair[0], pair[1]) for pair in pairs] if all(len(pair) == 2 for pair in pairs) else []


class Spelling:
    """The date order and decimal mark are settled for the whole file, when a cell first depends on them.

    Text that is no date or number is passed on, for its field to accept or refuse. A fault of one cell raises
    ValueError, and one of the whole file RefusedError.
    """

    def __init__(
        self, grid: Grid, columns: Sequence[Column], rows: Callable[[], NumberedRows], usual_order: DateOrder | None
    ) -> None:
        self._grid, self._columns, self._rows, self._usual_order = grid, columns, rows, usual_order
        self._options, self._has_doubted_id = grid.source.options, False

    def plain(self, column: Column, cell: str) -> str:
        text, holds = tidy(cell), column.holds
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
            if "+" in text and _ROUNDED_ID.fullmatch(text):
                raise ValueError(f"{text} has been rounded by a spreadsheet. Format the column as text, and retype it.")
            if text.endswith(".0") and text[:-2].isdigit() and not self._has_doubted_id:
                self._has_doubted_id = True
                self._grid.source.notices.append(
                    f"{self._grid.name}: the id {text} may be {text[:-2]}, saved as a number."
                )
            return text
        if holds in _NUMBERS:
            return self._stored(text, column.unit) if cell[0] == STORED else self._number(text, column.unit)
        if holds == "steps":
            steps = [f"{self._date(day)}:{self._number(value, column.unit)}" for day, value in _steps(text)]
            return " ".join(steps) or text
        return plain_tenor(text) if holds == "tenor" else self._date(text)

    def _date(self, text: str) -> str:
        found = readings(text)
        if not found or None in found:
            return found.get(None) or plain_tenor(text)
        if self._date_order not in found:
            raise ValueError(f"{text!r} is not a date with the {ORDER_NAMES[self._date_order]}.")
        return found[self._date_order]

    def _stored(self, text: str, unit: str) -> str:
        if unit == "%" and self._grid.hides_formats and self._may_be_formatted:
            raise RefusedError(
                f"{self._grid.name}: an .xls file does not tell if {text} is shown as a percentage. Save it as .xlsx."
            )
        return text if text[-1] == "%" else text + unit

    @cached_property
    def _may_be_formatted(self) -> bool:
        numbers = (tidy(cell) for _, cell, unit in self._cells(_NUMBERS, 1) if unit == "%" and cell[0] == STORED)
        return all(abs(Decimal(text)) <= LARGEST_BARE_RATE for text in numbers if _PLAIN.fullmatch(text))

    def _number(self, text: str, unit: str) -> str:
        if text.isascii() and text.isdigit():
            return text + unit
        if (match := _PLAIN.fullmatch(text)) and (not match[1] or self._decimal_mark[0] == "."):
            return text if match[2] else text + unit
        if "," in text and (match := _PLAIN.fullmatch(text.replace(",", "."))) and self._decimal_mark[0] == ",":
            return match[0] if match[2] else match[0] + unit
        if not (number := spelt(text, unit)):
            return text
        if len(number.by_mark) == 2 and number.by_mark["."] == number.by_mark[","]:
            return number.by_mark["."] + number.unit
        mark, reason = self._decimal_mark
        if mark not in number.by_mark:
            raise ValueError(f"{text!r} is not a number with a decimal {_MARK_NAMES[mark]}, {reason}.")
        return number.by_mark[mark] + number.unit

    def _cells(self, kinds: tuple[str, ...], part_of_step: int) -> Iterator[tuple[str, str, str]]:
        """The place, text and unit of the cells of these kinds. Most repeats are left out."""
        wanted = [(n, column) for n, column in enumerate(self._columns) if column.holds in (*kinds, "steps")]
        seen: set[str] = {""}
        for number, row in self._rows():
            for position, column in wanted if len(row) <= len(self._columns) or not row[-1] else ():
                if position < len(row) and (cell := row[position]) not in seen:
                    if len(seen) < 100_000:
                        seen.add(cell)
                    place = f"{self._grid.place(number)}: {column.name}"
                    parts = [step[part_of_step] for step in _steps(cell)] if column.holds == "steps" else [cell]
                    yield from ((place, part, column.unit) for part in parts if part)

    @cached_property
    def _date_order(self) -> DateOrder:
        stated = {heading.date_order for heading in self._grid.headings if heading.date_order}
        if order := self._options.date_order or (stated.pop() if len(stated) == 1 else None):
            return order
        cells = [(place, cell) for place, cell, _ in self._cells(_DATES, 0)]
        # Excel in another locale turns the dates that it can into the wrong ones, and leaves the others as text.
        stored = [cell[1:].split("-") for _, cell in cells if cell[0] == STORED and cell.count("-") == 2]
        if all(day <= "12" for _, _, day in stored) and any(month != day for _, month, day in stored):
            raise RefusedError(
                f"{self._grid.name}: some dates are text, and the others all have a day of 12 or less, so Excel may "
                "have swapped their days and months. Check them, then give the order of the text with --date-order."
            )
        try:
            return settle_order(((place, tidy(cell)) for place, cell in cells), self._usual_order)
        except ValueError as error:
            raise RefusedError(str(error)) from None

    @cached_property
    def _decimal_mark(self) -> tuple[DecimalMark, str]:
        """With the reason, for messages."""
        if self._options.decimal_mark:
            return self._options.decimal_mark, "which --decimal-mark asks for"
        doubt = ""
        for place, cell, unit in self._cells(_NUMBERS, 1):
            number = None if cell[0] == STORED or cell.isdigit() else spelt(tidy(cell), unit)
            if number and len(number.by_mark) == 1:
                return next(iter(number.by_mark)), f"which {tidy(cell)!r} has ({place}). Use one mark in a file"
            # Between commas, a point is a decimal point unless something shows otherwise.
            is_standard = self._grid.separator == "," and "," not in cell
            if number and not doubt and not is_standard and len(set(number.by_mark.values())) > 1:
                doubt = (
                    f"{place}: {tidy(cell)!r} is ambiguous, and no number in the file settles the decimal mark. Give "
                    f"--decimal-mark point for {number.by_mark['.']} or --decimal-mark comma for {number.by_mark[',']}."
                )
        if doubt:
            raise RefusedError(doubt)
        return ".", "which the file is taken to have"
