"""A table for people. It is fitted to a terminal but never cut: a number that lost digits would be a wrong one."""

import re
from collections.abc import Sequence
from shutil import get_terminal_size
from typing import Any, TextIO

from products.core.visible_text import as_visible_text
from reporting.output.fitting import TextColumn, fitted_lines, table_lines, wrapped
from reporting.output.totals import total_rows
from reporting.report import Column, Remarked, Report, Row

_LINE_ENDS_AND_TABS = re.compile(r"[\t\n\r\u2028\u2029]+")  # in a cell, they would pass for another row or column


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
            return f"{value * 100:.{column.percent_places}f}%"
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
    """In a file or a pipe, each row is one line, however long."""
    window = get_terminal_size().columns if stream.isatty() else None
    title = as_visible_text(report.title)
    lines = [*(wrapped(title, window) if window else [title]), ""]
    if not report.rows:
        lines.append(report.if_empty)
    elif window:
        lines += fitted_lines(_text_columns(report), window)
    else:
        lines += table_lines(_text_columns(report))
    stream.writelines(f"{line}\n" for line in lines)


def _text_columns(report: Report) -> list[TextColumn]:
    totals = total_rows(report)

    def texts(rows: Sequence[Row], position: int, column: Column) -> list[str]:
        shown = (shown_as(row[position], column) for row in rows)
        return [text if text.isprintable() else _LINE_ENDS_AND_TABS.sub(" ", as_visible_text(text)) for text in shown]

    return [
        TextColumn([column.name], texts(report.rows, at, column), texts(totals, at, column), column.is_numeric)
        for at, column in enumerate(report.columns)
        if not column.is_detail
    ]
