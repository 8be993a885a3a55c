"""Reading the few columns of trades and marks by which the blotter lists them."""

from collections.abc import Iterator, Sequence

from sqlalchemy import select

from persistence.journal.view import Row, View
from persistence.sql.tables import marks, trade_labels, trade_versions

_VERSIONS_IN_ONE_CHUNK = 25_000
_version = trade_versions.c


def version_columns(view: View, names: Sequence[str], after: int) -> Iterator[list[Row]]:
    """The sequence and the named columns of each version that was recorded after an entry, in that order."""
    query = select(_version.sequence, *(_version[name] for name in names)).where(view.known(trade_versions))
    query = query.order_by(_version.sequence).limit(_VERSIONS_IN_ONE_CHUNK)
    while rows := view.rows(query.where(_version.sequence > after)):
        yield rows
        after = rows[-1][0]


def version_columns_of(view: View, names: Sequence[str], trade_id: str) -> list[Row]:
    """As `version_columns`, for all the versions of one trade."""
    query = select(_version.sequence, *(_version[name] for name in names)).where(_version.trade_id == trade_id)
    return [row for row in view.rows(query.order_by(_version.version)) if row[0] <= view.known_at]


def labels_between(view: View, first: int, last: int) -> list[Row]:
    """The sequence, kind and text of each label of the versions from one entry through another."""
    return view.rows(select(trade_labels).where(trade_labels.c.sequence.between(first, last)))


def mark_columns_of(view: View, close_id: int, names: Sequence[str], trade_ids: Sequence[str]) -> list[Row]:
    """The trade's id and the named columns of its mark, for those of these trades that have one in the close."""
    query = select(marks.c.trade_id, *(marks.c[name] for name in names)).where(marks.c.close_id == close_id)
    return list(view.rows_of(query, marks.c.trade_id, trade_ids))
