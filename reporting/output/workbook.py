"""An Excel workbook, with a sheet for each report. Text is written as text, and never becomes a formula or a link."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import IO, Any

import xlsxwriter

from products.core.errors import RefusedError
from reporting.report import Column, Report

MOST_ROWS = 1_048_575  # below the header
_LONGEST_SHEET_NAME = 28  # Excel allows 31, and a number may be added
_NOT_IN_A_SHEET_NAME = re.compile(r"[\[\]:*?/\\']")
_ROWS_MEASURED = 1000  # for the width of a column
_NUMBER_FORMATS = {"cash": "#,##0.00#", "value": "#,##0.00", "rate": "0.00000%", "date": "yyyy-mm-dd"}


def write_workbook(reports: Sequence[Report], stream: IO[bytes]) -> None:
    for report in reports:
        if len(report.rows) > MOST_ROWS:
            raise RefusedError(
                f"{len(report.rows):,} rows are more than a sheet can hold. Use `format='csv'`, or a filter."
            )
    with xlsxwriter.Workbook(stream, {"constant_memory": True}) as workbook:
        names: set[str] = set()
        for report in reports:
            name = _NOT_IN_A_SHEET_NAME.sub(" ", report.title.partition(",")[0])[:_LONGEST_SHEET_NAME].strip()
            if name.lower() in names:
                name += f" {len(names) + 1}"
            names.add(name.lower())
            _write_sheet(workbook, workbook.add_worksheet(name), report)


def _write_sheet(workbook: Any, sheet: Any, report: Report) -> None:
    formats = [
        workbook.add_format({"num_format": _NUMBER_FORMATS.get(column.kind, "General")}) for column in report.columns
    ]
    bold = workbook.add_format({"bold": True, "bottom": 1})
    for position, column in enumerate(report.columns):
        sheet.set_column(position, position, _width(column, [row[position] for row in report.rows[:_ROWS_MEASURED]]))
        sheet.write_string(0, position, column.name, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(report.rows), len(report.columns) - 1)
    for number, row in enumerate(report.rows, 1):
        for position, (column, value) in enumerate(zip(report.columns, row, strict=True)):
            if value is None:
                continue
            if column.kind == "date":
                sheet.write_datetime(number, position, date.fromisoformat(value), formats[position])
            elif isinstance(value, int | float | Decimal):
                sheet.write_number(number, position, float(value), formats[position])
            elif value.startswith("<r>") and value.endswith("</r>"):
                # XlsxWriter takes such a string for its own markup, and would write it unescaped.
                sheet.write_rich_string(number, position, value[0], value[1], value[2:])
            else:
                sheet.write_string(number, position, value)


def _width(column: Column, values: list[Any]) -> int:
    """In characters, with room for the header's filter button."""
    longest = max(
        (len(f"{value:,.2f}" if isinstance(value, float | Decimal) else str(value)) for value in values), default=0
    )
    return min(max(longest, len(column.name) + 2, 10) + 2, 80)
