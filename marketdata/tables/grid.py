"""A CSV, TSV or Excel file as a header and numbered rows of text."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from marketdata.tables.dates import readings
from marketdata.tables.headings import Heading, heading_of, key_of, tidy
from marketdata.tables.mapping import with_mapping
from marketdata.tables.options import ReadOptions
from marketdata.tables.text import encoding_of, read_bytes, read_text, shown
from marketdata.tables.workbook import Workbook, is_workbook
from products.core.errors import RefusedError, suggestion

__all__ = ["MOST_COLUMNS", "Grid", "Source", "read_text"]

MOST_COLUMNS = 1000
LATEST_HEADER_ROW = 50
_SEPARATORS = ",;\t|"
_SCALE = re.compile(r"\bin (?:\w{3} )?(?:thousands|millions|billions|'?000s?|mm|mn|bn)\b", re.I)

NumberedRows = Iterator[tuple[int, list[str]]]


class Source:
    """A file that has been read once, so that a pipe works and every pass sees the same bytes."""

    def __init__(self, path: Path, options: ReadOptions, notices: list[str] | None = None) -> None:
        self.name, self.notices = shown(path), [] if notices is None else notices
        self.options, self.mapping = with_mapping(options)
        self.data = read_bytes(path)
        self.is_workbook = is_workbook(self.data)
        self._encoding = ""
        if not self.is_workbook:
            self._encoding = encoding_of(self.data, self.name, self.options.encoding, self.notices)

    def lines(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self.data), self._encoding, newline="")

    def first_character(self) -> str:
        return "" if self.is_workbook else tidy(self.lines().read(10_000))[:1]

    def ends_mid_line(self) -> bool:
        return not self.is_workbook and self.data[-4:].rstrip(b"\0\x1a")[-1:] not in b'\r\n"'


class _Candidate(NamedTuple):
    score: int
    header_row: int
    top: list[list[str]]  # the rows down to the header
    name: str  # the separator, or the sheet
    rows: Callable[[], Iterator[list[str]]]


class Grid:
    """The separator or sheet, and the header row, are those in which `recognises` finds the most headings."""

    def __init__(self, source: Source, recognises: Callable[[Heading], bool]) -> None:
        self.source, self._recognises = source, recognises
        self._renamed = {key_of(theirs): ours for theirs, ours in source.mapping.columns.items()}
        self.name, self.hides_formats = source.name, False
        chosen = self._choose_sheet() if source.is_workbook else self._choose_separator()
        self.separator, self.sheet = ("", chosen.name) if source.is_workbook else (chosen.name, "")
        self.header_row, self._rows = chosen.header_row, chosen.rows
        if not chosen.score:
            first = next((tidy(cell) for row in chosen.top for cell in row if tidy(cell)), "")
            raise RefusedError(
                f"{self.name}: has no header with a known column in its first {LATEST_HEADER_ROW} rows; it starts "
                f"with {first[:60]!r}. Add a header row, or describe its columns with --mapping."
                if first
                else f"{self.name}: is empty. Check that it was saved or downloaded in full."
            )
        *titles, self.header = chosen.top
        if any(map(tidy, self.header[MOST_COLUMNS:])):
            raise RefusedError(f"{self.name}: has more than the limit of {MOST_COLUMNS:,} columns.")
        self.headings = [heading_of(cell, self._renamed) for cell in self.header]
        self._check_titles(titles)

    def place(self, number: int) -> str:
        return f"{self.name}, row {number}"

    def rows(self) -> NumberedRows:
        """Those below the header, numbered as a spreadsheet shows them. It can be called again."""
        number = self.header_row
        try:
            for number, row in enumerate(islice(self._rows(), self.header_row, None), self.header_row + 1):
                yield number, row
        except csv.Error as error:
            cause = (
                f"a cell is longer than the limit of {csv.field_size_limit():,} characters, or a quote is not closed"
                if "limit" in str(error)
                else "a quotation mark is not closed, or has text after it. The file may be cut short"
            )
            raise RefusedError(f"{self.place(number + 1)}: {cause}.") from None

    def _split(self, separator: str) -> Iterator[list[str]]:
        lines = self.source.lines()
        # A space may pad a closing quote. Anything else after one is damage, which strict mode reports.
        padding = re.compile(rf'" +(?=[{separator}]|\r|$)')
        is_padded = b'" ' in self.source.data and any(map(padding.search, islice(self.source.lines(), 200)))
        return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=not is_padded)

    def _candidate(self, name: str, rows: Callable[[], Iterator[list[str]]]) -> _Candidate:
        top: list[list[str]] = []
        scores = []
        with suppress(csv.Error):
            for row in islice(rows(), LATEST_HEADER_ROW):
                cells = {cell for cell in row[:MOST_COLUMNS] if cell}
                top.append(row)
                scores.append(sum(self._recognises(heading_of(cell, self._renamed)) for cell in cells))
                if scores[-1] == len(cells) > 2 and not any(tidy(cell)[:1].isdigit() for cell in cells):
                    break
        if not any(scores):
            return _Candidate(0, 0, top, name, rows)
        # A row with a date in it is data or a title. Of others that score alike, the widest is the header.
        ranks = {n: (not _has_date(top[n]), score, sum(map(bool, top[n]))) for n, score in enumerate(scores) if score}
        chosen = max(ranks, key=ranks.__getitem__)
        return _Candidate(scores[chosen], chosen + 1, top[: chosen + 1], name, rows)

    def _choose_separator(self) -> _Candidate:
        if self.source.first_character() == "<":
            raise RefusedError(f"{self.name}: is a web page or XML, not a table. Download or save it as CSV.")
        start = self.source.lines().read(200_000)
        separators = [separator for separator in _SEPARATORS if separator in start] or [","]
        return max((self._candidate(s, partial(self._split, s)) for s in separators), key=lambda found: found.score)

    def _choose_sheet(self) -> _Candidate:
        book, wanted = Workbook(self.source.data, self.name), self.source.options.sheet
        names = book.visible
        if wanted is not None:
            names = [name for name in book.names if name.strip().casefold() == wanted.strip().casefold()]
        if not names:
            raise RefusedError(
                f"{self.name}: has no sheet {wanted or 'in view'!r}. {suggestion(wanted or '', book.names)}"
            )
        sheets = sorted((self._candidate(n, partial(book.rows, n)) for n in names), key=lambda found: -found.score)
        tables = [sheet.name for sheet in sheets if sheet.score and sheet.score >= min(sheets[0].score, 3)]
        if len(tables) > 1:
            raise RefusedError(f"{self.name}: has tables in sheets {', '.join(tables)}. Choose one with --sheet.")
        if others := [sheet.name for sheet in sheets[1:] if sheet.top]:
            self.source.notices.append(f"{self.name}: read sheet {sheets[0].name}, and not {', '.join(others)}.")
        if not book.shows_formats:
            self.hides_formats = True
            self.source.notices.append(
                f"{self.name}: in an .xls file, errors such as #N/A read as empty. Prefer .xlsx."
            )
        if len(book.names) > 1:
            self.name += f", sheet {sheets[0].name}"
        return sheets[0]

    def _check_titles(self, titles: list[list[str]]) -> None:
        """What stands above the header is skipped, so it must be neither data nor the unit of the data."""
        columns = sum(bool(heading.text) for heading in self.headings)
        for number, row in enumerate(titles, 1):
            filled = [cell for cell in map(tidy, row) if cell]
            if len(filled) >= max(3, min(0.6 * columns, 7)) and _has_date(filled) and not filled[0].startswith("#"):
                raise RefusedError(
                    f"{self.place(number)}: looks like data, but is above the header in row {self.header_row}. "
                    "Give the file one header, above all its rows."
                )
            scale = _SCALE.search(" ".join(filled))
            if scale and not any(heading.unit in ("k", "m", "bn") for heading in self.headings):
                raise RefusedError(
                    f"{self.place(number)}: says {scale[0]!r}, but not of which columns. "
                    "Put the unit in their headings, like 'Notional (m)'."
                )


def _has_date(row: list[str]) -> bool:
    return any(readings(tidy(cell)) for cell in row[:MOST_COLUMNS])
