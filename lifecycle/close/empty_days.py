"""Refusing to close days on which there is nothing to value, since their dates are probably mistyped."""

from events.entries.close import DayClosed
from lifecycle.close.marking import BLOCKED, STALE
from persistence.journal.view import View
from persistence.queries.close_queries import Close, Closes, first_day_of_data, has_live_value
from persistence.queries.market_queries import latest_quote_day
from products.core.dates.days import iso
from products.core.errors import RefusedError

_DAYS_IN_SHORTEST_MONTH = 28
_ANYWAY = "To close it all the same, add `allow_empty=True`."


def refuse_empty_start(view: View, days: list[int]) -> None:
    """A range must not start before the store's first trade or quote."""
    if days[0] in Closes(view).by_day:
        return
    first = first_day_of_data(view)
    if first is None:
        raise RefusedError(f"there are no trades and no quotes, so every day is empty. {_ANYWAY}", field="from_date")
    if days[0] < first:
        raise RefusedError(
            f"{iso(days[0])} is before the first trade or quote, of {iso(first)}. Check the date. {_ANYWAY}",
            field="from_date",
        )


def refuse_if_empty(view: View, close: Close, previous: Close | None) -> None:
    """Judges a day's first close, before it is committed. A market that is carried over a holiday counts as quotes."""
    if close.trades and not close.blocked:
        return
    last_quoted = latest_quote_day(view, close.day)
    if previous and 0 < close.blocked == close.trades:
        _refuse_far_from_quotes(close, previous, last_quoted or 0)
    has_market = bool(view.entry(close.sequence).event_as(DayClosed).market)
    if has_market or has_live_value(view, close.close_id, (STALE, BLOCKED)):
        return
    latest = f" The last before it are of {iso(last_quoted)}." if last_quoted else ""
    raise RefusedError(
        f"{close.date} has no quotes, so nothing could be valued.{latest} Check the date, or load its quotes with "
        f"`load_quotes()`. {_ANYWAY}"
    )


def _refuse_far_from_quotes(close: Close, previous: Close, last_quoted: int) -> None:
    gap = close.day - previous.day
    if gap >= _DAYS_IN_SHORTEST_MONTH and last_quoted < close.day - _DAYS_IN_SHORTEST_MONTH // 2:
        raise RefusedError(
            f"{close.date} has no quotes, and is {gap} days after the last close, {previous.date}. "
            f"Check the date, or load its quotes with `load_quotes()`. {_ANYWAY}"
        )
