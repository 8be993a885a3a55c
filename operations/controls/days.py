"""The day as of which the queue is seen."""

from lifecycle.payments.settlement import settlement_outlook
from persistence.journal.view import View
from persistence.queries.trade_queries import Selection


def current_day(view: View) -> int:
    """The day that the store has reached: its last close or sweep, or else its latest quotes, or else today."""
    return settlement_outlook(view, Selection()).day
