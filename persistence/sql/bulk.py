"""Inserting many rows by the drivers' own bulk paths, which are several times faster than SQLAlchemy's."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice, repeat
from sqlite3 import SQLITE_LIMIT_VARIABLE_NUMBER
from typing import Any

from sqlalchemy import Connection, TableClause

_ROWS_IN_ONE_STATEMENT = 200


def insert_rows(connection: Connection, table: TableClause, rows: Iterable[Sequence[Any]]) -> None:
    _insert(connection, table.name, [column.name for column in table.columns], {}, rows)


def insert_columns(
    connection: Connection, table: TableClause, columns: Mapping[str, list[Any] | int | str], count: int
) -> None:
    """A single value stands for a column that is the same in every row. Columns hold numbers, text or bytes."""
    if connection.dialect.name != "sqlite":
        _copy_columns(connection, table.name, columns, count)
        return
    constants = {name: value for name, value in columns.items() if not isinstance(value, list)}
    varying = {name: value for name, value in columns.items() if isinstance(value, list)}
    _insert(connection, table.name, list(varying), constants, zip(*varying.values(), strict=True))


def _copy_columns(connection: Connection, table: str, columns: Mapping[str, list[Any] | int | str], count: int) -> None:
    """In binary, since writing floats as text and reading them back would take most of the time."""
    names = ", ".join(map(_quoted, columns))
    values = (value if isinstance(value, list) else repeat(value, count) for value in columns.values())
    cursor: Any = connection.connection.cursor()
    try:
        types = [column.type_code for column in cursor.execute(f"SELECT {names} FROM {table} LIMIT 0").description]
        with cursor.copy(f"COPY {table} ({names}) FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types(types)
            for row in zip(*values, strict=True):
                copy.write_row(row)
    finally:
        cursor.close()


def _insert(
    connection: Connection,
    table: str,
    names: list[str],
    constants: Mapping[str, int | str],
    rows: Iterable[Sequence[Any]],
) -> None:
    target = f"{table} ({', '.join(map(_quoted, (*names, *constants)))})"
    cursor: Any = connection.connection.cursor()
    try:
        if connection.dialect.name != "sqlite":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            return
        row_text = f"({', '.join((*'?' * len(names), *map(_literal, constants.values())))})"
        most = min(_ROWS_IN_ONE_STATEMENT, cursor.connection.getlimit(SQLITE_LIMIT_VARIABLE_NUMBER) // len(names))
        values = chain.from_iterable(rows)
        while batch := list(islice(values, most * len(names))):
            # OR FAIL spares SQLite a journal for each statement. A failure rolls the whole transaction back anyway.
            cursor.execute(
                f"INSERT OR FAIL INTO {target} VALUES {', '.join([row_text] * (len(batch) // len(names)))}", batch
            )
    finally:
        cursor.close()


def _literal(value: int | str) -> str:
    return f"{value:d}" if isinstance(value, int) else "'" + value.replace("'", "''") + "'"


def _quoted(name: str) -> str:
    return f'"{name}"'
