"""Choosing the rows of one page of a sorted list of trades.

To skip rows, a database must keep them all in order. So a page near the end is counted from the end.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, UnaryExpression, func

from persistence.journal.view import Row


class Order(NamedTuple):
    """By a column, with its empty values last, and then by trade id."""

    column: ColumnElement[Any]
    trade_id: ColumnElement[Any]
    is_descending: bool
    may_be_empty: bool

    def keys(self, backwards: bool = False) -> list[UnaryExpression[Any]]:
        key = self.column.desc() if self.is_descending != backwards else self.column.asc()
        if self.may_be_empty:  # it slows SQLite's sort by a third
            key = key.nulls_first() if backwards else key.nulls_last()
        if self.column is self.trade_id:
            return [key]
        return [key, self.trade_id.desc() if backwards else self.trade_id.asc()]


class Page(NamedTuple):
    """At most `size` rows, after the first `offset`."""

    offset: int
    size: int
    is_late: bool  # it is likely to be in the second half. That only chooses how it is found

    def rows(self, rows_of: Callable[[Select[Any]], list[Row]], query: Select[Any], order: Order) -> list[Row]:
        """Of that query, in that order. `rows_of` runs a query."""
        if not self.is_late:
            return rows_of(query.order_by(*order.keys()).offset(self.offset).limit(self.size))
        ((count,),) = rows_of(query.with_only_columns(func.count(), maintain_column_froms=True))
        end = min(self.offset + self.size, count)
        if end <= self.offset:
            return []
        return rows_of(query.order_by(*order.keys(backwards=True)).offset(count - end).limit(end - self.offset))[::-1]
