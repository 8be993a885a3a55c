"""A table for a terminal. It is never cut to the window's width: a number that lost digits would be a wrong one."""

from collections.abc import Sequence
from typing import Any, TextIO

from rich.cells import cell_len

from reporting.output.totals import total_rows
from reporting.report import Column, Remarked, Report, Row


def shown_as(value: Any, column: Column) -> str:
    """A cell as people read it."""
    if isinstance(value, str):
        return f"{value} ({value.remark})" if isinstance(value, Remarked) else value
    if value is None or (column.hides_zero and not value):
        return ""
    match column.kind:
        case "cash":
            return f"{value:,f}"
        case "value":
            return f"{round(value, 2) + 0:,.2f}"  # adding 0 takes the sign off a zero
        case "rate":
            return f"{value * 100:.5f}%"
        case "number":
            return f"{value:.10g}"
    return str(value)


def shown_columns(report: Report) -> list[Column]:
    """Those that a table for people has."""
    return [column for column in report.columns if not column.is_detail]


def shown_rows(report: Report, rows: Sequence[Row]) -> list[list[str]]:
    """Some of a report's rows, or its totals, as the text of its `shown_columns`."""
    shown = [(position, column) for position, column in enumerate(report.columns) if not column.is_detail]
    return [[shown_as(row[position], column) for position, column in shown] for row in rows]


def write_table(report: Report, stream: TextIO) -> None:
    layout = shown_columns(report)
    header = [column.name for column in layout]
    body = shown_rows(report, report.rows)
    totals = shown_rows(report, total_rows(report))
    widths = [max(map(_width, cells)) for cells in zip(header, *body, *totals, strict=True)]
    are_numeric = [column.is_numeric for column in layout]

    def line(cells: list[str]) -> str:
        padded = (
            cell.rjust(width) if is_numeric else cell + " " * (width - _width(cell))
            for cell, width, is_numeric in zip(cells, widths, are_numeric, strict=True)
        )
        return "  ".join(padded).rstrip() + "\n"

    stream.write(f"{report.title}\n\n")
    if not body:
        stream.write(f"{report.if_empty}\n")
        return
    rule = line(["-" * width for width in widths])
    stream.writelines([line(header), rule, *map(line, body)])
    if totals:
        stream.writelines([rule, *map(line, totals)])


def _width(text: str) -> int:
    """In a terminal's cells, of which some characters take two."""
    return len(text) if text.isascii() else cell_len(text)
