"""Reading how long trades have been blocked."""

from collections.abc import Sequence

from sqlalchemy import func, select

from persistence.journal.view import View
from persistence.sql.tables import closes, exceptions


def first_blocked(view: View, close_ids: Sequence[int]) -> dict[tuple[str, str], str]:
    """The date of the first of these closes in which each trade had each kind of exception."""
    key = exceptions.c.trade_id, exceptions.c.kind
    query = select(*key, func.min(closes.c.close_date)).where(closes.c.close_id == exceptions.c.close_id)
    return {row[:2]: row[2] for row in view.rows(query.where(exceptions.c.close_id.in_(close_ids)).group_by(*key))}
