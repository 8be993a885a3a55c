"""Steering the databases' planners. A PostgreSQL session is set up to use indexes only."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy import ColumnElement, Connection, FunctionElement, func
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

_BY_HASH = "SET enable_hashjoin = on; SET enable_seqscan = on; SET enable_nestloop = off; SET work_mem = '32MB'"
_BY_INDEX = "SET enable_hashjoin = off; SET enable_seqscan = off; RESET enable_nestloop; RESET work_mem"


def unindexed(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """The column's own value, as an expression, for which neither database chooses the column's index."""
    return func.coalesce(column, column)


class UnseenValue(FunctionElement[Any]):
    """A value that PostgreSQL's planner cannot look up in its statistics. An index still finds it."""

    inherit_cache = True


@compiles(UnseenValue)
def _as_it_is(value: UnseenValue, compiler: SQLCompiler, **options: Any) -> str:
    return compiler.process(value.clauses, **options)


@compiles(UnseenValue, "postgresql")
def _as_a_subquery(value: UnseenValue, compiler: SQLCompiler, **options: Any) -> str:
    return f"(SELECT {compiler.process(value.clauses, **options)})"


@contextmanager
def joining_by_hash(connection: Connection) -> Iterator[None]:
    """For joins of every trade, which take about half as long that way. SQLite has no such choice."""
    if connection.dialect.name == "sqlite":
        yield
        return
    connection.exec_driver_sql(_BY_HASH)
    try:
        yield
    except BaseException:
        with suppress(Exception):
            connection.invalidate()  # so that the settings reach no other query
        raise
    connection.exec_driver_sql(_BY_INDEX)
