"""Reading the few columns of every trade and mark by which the blotter searches, sorts and totals them."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Select, select

from persistence.journal.view import Row, View
from persistence.sql.tables import marks, trade_labels, trade_versions

_VERSIONS_IN_ONE_CHUNK = 25_000
_MARKS_IN_ONE_CHUNK = 2_500  # few, since the thread that fetches them holds up the server's pages
_version = trade_versions.c


def _in_chunks(
    view: View, query: Select[Any], key: ColumnElement[Any], after: object, size: int
) -> Iterator[list[Row]]:
    """In order of `key`, which is unique and is the query's first column."""
    query = query.order_by(key).limit(size)
    while rows := view.rows(query.where(key > after)):
        yield rows
        if len(rows) < size:
            return
        after = rows[-1][0]


def version_columns(view: View, names: Sequence[str], after: int) -> Iterator[list[Row]]:
    """The sequence and the named columns of each version that was recorded after an entry, in that order."""
    query = select(_version.sequence, *(_version[name] for name in names)).where(view.known(trade_versions))
    return _in_chunks(view, query, _version.sequence, after, _VERSIONS_IN_ONE_CHUNK)


def version_columns_of(view: View, names: Sequence[str], trade_id: str) -> list[Row]:
    """As `version_columns`, for all the versions of one trade."""
    query = select(_version.sequence, *(_version[name] for name in names)).where(_version.trade_id == trade_id)
    return [row for row in view.rows(query.order_by(_version.version)) if row[0] <= view.known_at]


def labels_between(view: View, first: int, last: int) -> list[Row]:
    """The sequence, kind and text of each label of the versions from one entry through another."""
    return view.rows(select(trade_labels).where(trade_labels.c.sequence.between(first, last)))


def _of_marks(close_id: int, names: Sequence[str]) -> Select[Any]:
    return select(marks.c.trade_id, *(marks.c[name] for name in names)).where(marks.c.close_id == close_id)


def mark_columns(view: View, close_id: int, names: Sequence[str]) -> Iterator[list[Row]]:
    """The trade's id and the named columns of each mark of a close."""
    return _in_chunks(view, _of_marks(close_id, names), marks.c.trade_id, "", _MARKS_IN_ONE_CHUNK)


def mark_columns_of(view: View, close_id: int, names: Sequence[str], trade_ids: Sequence[str]) -> list[Row]:
    """As `mark_columns`, for those of these trades that have a mark."""
    return list(view.rows_of(_of_marks(close_id, names), marks.c.trade_id, trade_ids))
