"""Choosing the window of history that a report uses."""

from lifecycle.market.quote_history import QuoteHistory, QuoteReturns
from reporting.options.scenarios import SHORTEST_COVARIANCE_WINDOW, USUAL_WINDOW


def covariance_window(history: QuoteHistory, window: int | None) -> QuoteReturns:
    """The latest daily moves: `window` of them in full, or else as many as there are, up to the usual number."""
    return history.latest(window or USUAL_WINDOW, window or SHORTEST_COVARIANCE_WINDOW)
