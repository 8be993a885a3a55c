"""Reading the exceptions of past closes."""

from collections.abc import Sequence

from sqlalchemy import Text, cast, func, select

from persistence.journal.view import View
from persistence.sql.tables import closes, exceptions, journal


def first_blocked(view: View, close_ids: Sequence[int]) -> dict[tuple[str, str], str]:
    """The date of the first of these closes in which each trade had each kind of exception."""
    key = exceptions.c.trade_id, exceptions.c.kind
    query = select(*key, func.min(closes.c.close_date)).where(closes.c.close_id == exceptions.c.close_id)
    return {row[:2]: row[2] for row in view.rows(query.where(exceptions.c.close_id.in_(close_ids)).group_by(*key))}


def closes_mentioning(view: View, word: str) -> set[int]:
    """The ids of the closes whose entries hold that word. The database looks, so that no other entry is parsed."""
    payload = select(cast(journal.c.payload, Text)).where(journal.c.sequence == closes.c.sequence).scalar_subquery()
    query = select(closes.c.close_id).where(view.known(closes), payload.contains(word, autoescape=True))
    return {close_id for (close_id,) in view.rows(query)}
