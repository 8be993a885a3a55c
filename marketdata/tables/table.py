"""Rows by column name."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from marketdata.tables.grid import read_grid
from marketdata.tables.options import ReadOptions
from products.errors import RefusedError, suggestion


class Row(NamedTuple):
    place: str  # the file and row, for messages
    cells: dict[str, str]  # without the empty ones


def read_table(path: Path, columns: Collection[str], options: ReadOptions) -> list[Row]:
    header, *rows = read_grid(path, options) or [[]]
    names = [name.lower() for name in header]
    if unknown := [name for name in names if name not in columns and name not in options.ignore_columns]:
        raise RefusedError(*(f"{path}: {name!r} is not a column. {suggestion(name, columns)}" for name in unknown))
    return [
        Row(
            f"{path}, row {number}",
            {name: cell for name, cell in zip(names, row, strict=False) if cell and name in columns},
        )
        for number, row in enumerate(rows, 2)
        if any(row)
    ]
