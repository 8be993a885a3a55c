"""A cache of one result, for pricers that are asked several things about each market in turn."""

from collections.abc import Callable
from typing import Generic, TypeVar

from valuation.market.market import Market, Trace

Result = TypeVar("Result")


class LastResult(Generic[Result]):
    """What was worked out from the latest market, with the trace of the data that it used or lacked."""

    def __init__(self) -> None:
        self._last: tuple[Market, Result, Trace] | None = None

    def of(self, market: Market, compute: Callable[[Market], Result]) -> Result:
        """Computes only for a new market, but tells the market each time what the result depends on."""
        if self._last is None or self._last[0] is not market:
            with market.traced() as trace:
                self._last = market, compute(market), trace
        _, result, trace = self._last
        market.note(trace)
        return result
