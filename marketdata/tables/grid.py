"""A CSV or Excel file as rows of text."""

import csv
import io
from datetime import date
from pathlib import Path

from marketdata.tables.options import ReadOptions
from products.errors import RefusedError

LARGEST_FILE_BYTES = 1024**3
Grid = list[list[str]]


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_FILE_BYTES:
            raise RefusedError(f"{path}: is larger than the limit of 1 GB. Split it.")
        return path.read_bytes()
    except OSError as error:
        raise RefusedError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def read_text(path: Path, options: ReadOptions) -> str:
    try:
        return read_bytes(path).decode(options.encoding or "utf-8-sig")
    except (UnicodeError, LookupError):
        raise RefusedError(f"{path}: is not UTF-8. Name its encoding with --encoding.") from None


def read_grid(path: Path, options: ReadOptions) -> Grid:
    if path.suffix.lower() in (".xlsx", ".xls"):
        from python_calamine import CalamineWorkbook

        sheet = CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path))).get_sheet_by_index(0)
        return [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    return [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(read_text(path, options), newline=""))]


def _text(cell: object) -> str:
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
