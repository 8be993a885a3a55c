"""Inserting many rows by the drivers' own bulk paths, which are several times faster than SQLAlchemy's."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from sqlite3 import SQLITE_LIMIT_VARIABLE_NUMBER
from typing import Any

from sqlalchemy import Connection, TableClause

_ROWS_IN_ONE_STATEMENT = 200


def insert_rows(connection: Connection, table: TableClause, rows: Iterable[Sequence[Any]]) -> None:
    _insert(connection, table.name, [column.name for column in table.columns], {}, rows)


def insert_columns(
    connection: Connection, table: TableClause, columns: Mapping[str, list[Any] | int], count: int
) -> None:
    """A whole number stands for a column that is the same in every row."""
    is_sqlite = connection.dialect.name == "sqlite"
    constants = {name: value for name, value in columns.items() if isinstance(value, int) and is_sqlite}
    varying = {
        n: [value] * count if isinstance(value, int) else value for n, value in columns.items() if n not in constants
    }
    _insert(connection, table.name, list(varying), constants, zip(*varying.values(), strict=True))


def _insert(
    connection: Connection, table: str, names: list[str], constants: Mapping[str, int], rows: Iterable[Sequence[Any]]
) -> None:
    target = f"{table} ({', '.join(map(_quoted, (*names, *constants)))})"
    cursor: Any = connection.connection.cursor()
    try:
        if connection.dialect.name != "sqlite":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            return
        row_text = f"({', '.join((*'?' * len(names), *(f'{value:d}' for value in constants.values())))})"
        most = min(_ROWS_IN_ONE_STATEMENT, cursor.connection.getlimit(SQLITE_LIMIT_VARIABLE_NUMBER) // len(names))
        values = chain.from_iterable(rows)
        while batch := list(islice(values, most * len(names))):
            # OR FAIL spares SQLite a journal for each statement. A failure rolls the whole transaction back anyway.
            cursor.execute(
                f"INSERT OR FAIL INTO {target} VALUES {', '.join([row_text] * (len(batch) // len(names)))}", batch
            )
    finally:
        cursor.close()


def _quoted(name: str) -> str:
    return f'"{name}"'
