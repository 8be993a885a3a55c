"""A close's marks beside who held each trade, in one pass."""

from collections.abc import Iterator, Sequence

from sqlalchemy import select

from persistence.journal.view import Row, View
from persistence.sql.tables import marks, trade_versions

_ROWS_IN_ONE_CHUNK = 10_000


def held_marks(view: View, close_id: int, names: Sequence[str]) -> Iterator[list[Row]]:
    """In order of trade id: that id, the valued version's counterparty, book and `earlier`, and the named columns."""
    versions = trade_versions.c
    is_valued = (versions.trade_id == marks.c.trade_id) & (versions.version == marks.c.version)
    query = (
        select(marks.c.trade_id, versions.counterparty, versions.book, versions.earlier, *(marks.c[n] for n in names))
        .select_from(marks.join(trade_versions, is_valued))
        .where(marks.c.close_id == close_id)
        .order_by(marks.c.trade_id)
        .limit(_ROWS_IN_ONE_CHUNK)
    )
    last = ""
    while rows := view.rows(query.where(marks.c.trade_id > last)):
        yield rows
        last = rows[-1][0]
