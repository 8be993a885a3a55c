"""The deals that make up a trade. Each should be worth about nothing on its day, once its fee is counted."""

from typing import NamedTuple

from persistence.queries.trade_check_queries import TradeLine
from products.portfolio import Version

BOOKING = "booking"
CORRECTION = "correction"


class Deal(NamedTuple):
    """A trade as it was struck, or a change to it."""

    line: TradeLine
    what: str  # BOOKING, CORRECTION, or the types of the instructions
    day: int
    after: Version  # the terms that it gave
    before: Version | None = None  # the terms that it changed
    is_on_any_market: bool = False  # a change of rate is worth much the same on any day's quotes

    @property
    def is_resizing(self) -> bool:
        """Whether it adds to the trade or takes from it, so that only that part was priced."""
        return self.before is not None and not self.is_on_any_market
