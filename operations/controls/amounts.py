"""What is at stake, in base currency."""

from decimal import Decimal
from math import isfinite

from lifecycle.market.markets import Markets
from persistence.journal.view import View
from valuation.market.fx import spot_rate


class BaseAmounts:
    """Converts at one day's spot rates. The market is read only when another currency needs it."""

    def __init__(self, view: View, day: int) -> None:
        self._view = view
        self._day = day
        self._rates = {view.base_currency: 1.0}

    def of(self, amount: Decimal, currency: str) -> float | None:
        """None if the day has no such rate."""
        if currency not in self._rates:
            self._rates[currency] = spot_rate(Markets(self._view).on(self._day), currency, self._view.base_currency)
        value = float(amount) * self._rates[currency]
        return value if isfinite(value) else None
