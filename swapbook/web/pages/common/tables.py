"""Arranging a report for a page: the rows and the order that the address asks for, and columns that a page adds."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import compress
from operator import itemgetter
from types import NoneType
from typing import Any

import numpy as np
from fastapi import Request

from products.core.errors import RefusedError, suggestion
from reporting.report import Column, Report
from reporting.report import Row as Cells
from swapbook.web.pages.common.layout import given

Row = Mapping[str, Any]  # cells by their columns' names
ONLY = "only."  # leads the name of a column in a page's query
_NUMBERS = (int, float, Decimal)


def named_rows(report: Report) -> list[Row]:
    names = report.names
    return [dict(zip(names, row, strict=True)) for row in report.rows]


def rows_where(report: Report, is_wanted: Callable[[Row], bool]) -> Report:
    pairs = zip(report.rows, named_rows(report), strict=True)
    return replace(report, rows=[row for row, named in pairs if is_wanted(named)])


def queue_counts(rows: Iterable[Row]) -> Counter[str]:
    """The single items in some rows of the queue, by kind. A row that is a group counts as its members."""
    counts = Counter[str]()
    for row in rows:
        counts[row["kind"]] += row["items"] or 1
    return counts


def narrowing(request: Request) -> dict[str, str]:
    return {key.removeprefix(ONLY): text for key, text in request.query_params.items() if key.startswith(ONLY) and text}


def _position(report: Report, name: str) -> int:
    if name not in report.names:
        raise RefusedError(f"this report has no column {name[:60]!r}. {suggestion(name, report.names)}")
    return report.names.index(name)


def arranged(request: Request, report: Report) -> Report:
    """`only.COLUMN` is a cell's text, or for dates `FIRST..LAST`. `sort` is a column; empty cells come last."""
    rows = report.rows
    for name, text in narrowing(request).items():
        at = _position(report, name)
        cells = list(map(itemgetter(at), rows))
        rows = list(compress(rows, _matches(cells, text, is_date=report.columns[at].kind == "date")))
    if order := given(request, "sort"):
        at = _position(report, order.removeprefix("-"))
        rows = _sorted(rows, at, is_descending=order.startswith("-"))
    return replace(report, rows=rows)


def _matches(cells: list[Any], text: str, is_date: bool) -> Iterable[bool]:
    first, _, last = text.partition("..") if is_date else (text, "", "")
    last = last or first
    distinct = set(cells) - {None}
    if all(isinstance(cell, str) for cell in distinct):
        # A large report repeats its names and dates, so each is judged once. Equal numbers may be spelt apart.
        return map({cell for cell in distinct if first <= cell <= last}.__contains__, cells)
    return [cell is not None and first <= str(cell) <= last for cell in cells]


def _sorted(rows: Sequence[Cells], at: int, is_descending: bool) -> list[Cells]:
    cells = list(map(itemgetter(at), rows))
    kinds = set(map(type, cells)) - {NoneType}
    if kinds and all(issubclass(kind, float) for kind in kinds):
        amounts = np.array(cells, dtype=float)  # an empty cell is NaN, which numpy sorts last
        order = np.argsort(-amounts if is_descending else amounts, kind="stable")
        return list(map(rows.__getitem__, order.tolist()))
    # Cells of one kind are their own keys, which sorts a large report several times faster.
    is_of_one_kind = kinds <= {str} or all(issubclass(kind, _NUMBERS) for kind in kinds)
    keys = cells if is_of_one_kind else list(map(_rank, cells))
    filled = [row for row, cell in enumerate(cells) if cell is not None]
    empty = [row for row, cell in enumerate(cells) if cell is None]
    filled.sort(key=keys.__getitem__, reverse=is_descending)
    return list(map(rows.__getitem__, filled + empty))


def _is_number(value: object) -> bool:
    return isinstance(value, _NUMBERS)


def _rank(value: Any) -> tuple[bool, Any]:
    """A column may hold both numbers and text, as a break's values do. Its numbers come first."""
    return (False, value) if _is_number(value) else (True, str(value))


def with_column(report: Report, column: Column, cells: Iterable[object], after: str) -> Report:
    at = report.names.index(after) + 1
    rows = [(*row[:at], cell, *row[at:]) for row, cell in zip(report.rows, cells, strict=True)]
    return replace(report, columns=[*report.columns[:at], column, *report.columns[at:]], rows=rows)


def difference(first: object, second: object) -> Decimal | None:
    """The first less the second, exactly, if both are numbers."""
    return Decimal(str(first)) - Decimal(str(second)) if _is_number(first) and _is_number(second) else None


def with_difference(report: Report, first: str, second: str) -> Report:
    """With the column `difference` after these two, which become columns of figures. It is hidden if it is empty."""
    layout = [column._replace(kind="cash") if column.name in (first, second) else column for column in report.columns]
    cells = [difference(*pair) for pair in report.records(first, second)]
    column = Column("difference", "cash", is_detail=not any(cells))
    return with_column(replace(report, columns=layout), column, cells, after=second)
