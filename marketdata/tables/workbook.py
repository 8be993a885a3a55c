"""The sheets of an Excel workbook as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from products.core.errors import RefusedError

STORED = "\0"  # leads a number or date that the workbook holds as such, which no local format can change
UNCALCULATED = "#UNCALCULATED"
LARGEST_UNPACKED_BYTES = 1024**3
LARGEST_PACKING_RATIO = 200
MOST_CELLS = 50_000_000
_ZIP = b"PK\3\4"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CELL = rb"<(?:\w+:)?c\s"
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]{1,7})(\d{1,10})["']""")
_FILLED_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]+)\d+["'][^<>/]*>""")
_ROW = re.compile(rb"""row\s[^<>]*?\br=["'](\d+)""")
_ERROR = re.compile(rb"""\st=["']e["']""")
_NO_RESULT = re.compile(rb"</f>(?:<v\s*/>|<v></v>)?</c>")

# By row and column: % for a percentage, or text that stands for a cell with no usable value.
_CellNotes = dict[int, dict[int, str]]


class _Sheet(NamedTuple):
    cells: Any  # calamine's sheet
    notes: _CellNotes


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def _column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()[:8])))


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.replace(STORED, "\ufffd")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int):
        # Excel shows 15 digits. What lies beyond them is the noise of binary arithmetic.
        digits = f"{value:.15g}"
        if value == 0 or abs(value) >= 1e-4:
            return STORED + digits
        return f"{STORED}{Decimal(digits):f}"  # without an exponent
    return STORED + value.isoformat()[:10] if isinstance(value, date) else str(value)


class Workbook:
    """An Excel file.

    The values come from calamine. It does not tell of formats or errors, so those are looked up in the XML.
    """

    def __init__(self, data: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name = name
        with self._refusing_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
            if self._archive:
                self._check_archive(self._archive, len(data))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.shows_formats = self._archive is not None
        self._sheets: dict[str, _Sheet] = {}

    def _refusal(self, text: str) -> RefusedError:
        return RefusedError(text).at(self._name)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (RefusedError, KeyboardInterrupt, SystemExit, GeneratorExit):
            raise
        except BaseException:  # a panic in calamine is not an Exception
            raise self._refusal(
                "cannot be opened as a workbook. It is damaged, cut short or has a password. "
                "Save it again as .xlsx or CSV."
            ) from None

    def _check_archive(self, archive: zipfile.ZipFile, packed: int) -> None:
        """Refuses a zip file that would unpack to far too much, or that is no workbook."""
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > min(LARGEST_UNPACKED_BYTES, max(LARGEST_PACKING_RATIO * packed, 10 * 1024**2)):
            raise self._refusal(
                f"unpacks to {unpacked:,} bytes, and the limit is 1 GB or {LARGEST_PACKING_RATIO} times "
                "its size. Save it as CSV."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise self._refusal("is not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
        if archive.testzip():  # also catches a member that is larger than it claims
            raise zipfile.BadZipFile

    def _elements(self, member: str, path: str) -> list[Any]:
        from xml.etree.ElementTree import fromstring

        if not self._archive or member not in self._archive.namelist():
            return []
        xml = self._archive.read(member)
        if b"<!DOCTYPE" in xml.replace(b"\0", b""):
            raise zipfile.BadZipFile
        return fromstring(xml).findall(path)

    def _sheet_xml(self, sheet: str) -> bytes:
        if not self._archive:
            return b""
        entries = self._elements("xl/workbook.xml", ".//{*}sheet")
        entry = next(entry for entry in entries if entry.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = self._elements("xl/_rels/workbook.xml.rels", "{*}Relationship")
        target = next(each.get("Target") for each in links if each.get("Id") == link)
        return self._archive.read(target[1:] if target.startswith("/") else f"xl/{target.removeprefix('xl/')}")

    def _percent_styles(self) -> list[bytes]:
        """The cell styles that show a number as a percentage. A quoted or escaped % sign does not scale it."""
        formats = {"9", "10"} | {
            custom.get("numFmtId")
            for custom in self._elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", custom.get("formatCode", ""))
        }
        styles = self._elements("xl/styles.xml", "{*}cellXfs/{*}xf")
        return [b"%d" % number for number, style in enumerate(styles) if style.get("numFmtId") in formats]

    def _cell_notes(self, xml: bytes) -> _CellNotes:
        patterns = {"#ERROR": _ERROR, UNCALCULATED: _NO_RESULT}
        if styles := self._percent_styles():
            patterns = {"%": re.compile(rb"""\ss=["'](?:%b)["'][^<>/]*>""" % b"|".join(styles))} | patterns
        notes: _CellNotes = {}
        for note, pattern in patterns.items():
            for match in pattern.finditer(xml):
                is_formula = pattern is _NO_RESULT
                start = xml.rfind(b"<c " if is_formula else b"<", 0, match.start())
                tag = xml[start : xml.find(b">", start)]
                is_empty_text = is_formula and b't="str"' in tag
                if re.match(_CELL, tag) and not is_empty_text:
                    is_absent = pattern is _ERROR and b">#N/A<" in xml[start : xml.find(b"c>", start)]
                    letters, row = _ADDRESS.findall(tag)[0]
                    notes.setdefault(int(row) - 1, {})[_column_number(letters) - 1] = "#N/A" if is_absent else note
        return notes

    def _load(self, name: str) -> _Sheet:
        xml = self._sheet_xml(name)
        width = max(map(_column_number, {match[1] for match in _FILLED_COLUMN.finditer(xml)}), default=0)
        last_rows = (int(match[1]) for match in _ROW.finditer(xml))
        if width * max(last_rows, default=0) > MOST_CELLS:
            raise self._refusal(
                f"sheet {name!r} spans more than the limit of {MOST_CELLS:,} cells. "
                "Delete stray cells far from the table, or save it as CSV."
            )
        notes = self._cell_notes(xml)
        del xml
        return _Sheet(self._book.get_sheet_by_name(name), notes)

    def rows(self, name: str) -> Iterator[list[str]]:
        """From the sheet's first row. Cells that are merged downwards each take the value."""
        with self._refusing_damage():
            if name not in self._sheets:
                self._sheets[name] = self._load(name)
            sheet, notes = self._sheets[name]
            if sheet.start is None:
                return
            last_row_of_merge = {start: end[0] for start, end in sheet.merged_cell_ranges or () if end[0] > start[0]}
            carried: dict[int, tuple[int, str]] = {}  # by column: the last row of a merged cell, and its value
            for number, values in enumerate(sheet.iter_rows()):
                row = [""] * (sheet.end[1] + 1 - len(values)) + [_text(value) for value in values]
                if number in notes:
                    _apply_notes(row, notes[number])
                for column, cell in enumerate(row if last_row_of_merge else ()):
                    if (number, column) in last_row_of_merge:
                        carried[column] = last_row_of_merge[number, column], cell
                    elif column in carried and number <= carried[column][0]:
                        row[column] = carried[column][1]
                yield row


def _apply_notes(row: list[str], notes: dict[int, str]) -> None:
    """Writes the row's percentages and errors as Excel shows them."""
    for column, note in notes.items():
        row += [""] * (column + 1 - len(row))
        if note != "%":
            row[column] = note
        elif re.fullmatch(STORED + r"-?[\d.]+", row[column]):
            row[column] = f"{STORED}{Decimal(row[column][1:]).scaleb(2):f}%"
