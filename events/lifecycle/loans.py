"""The lifecycle events of total return swaps on loans."""

from typing import NotRequired

from events.event_type import EventType
from events.lifecycle.base import FixedAmount, LifecycleEvent, NotionalStep


class LoanBalanceChange(NotionalStep):
    """A change in a swap's part of a loan, for which no cash moves."""

    loan: str
    """The reference loan."""


class LoanPaydown(LoanBalanceChange, FixedAmount):
    """A repayment at par. The amount is par less the price at which that part was carried."""


LoanMovement = LoanBalanceChange | LoanPaydown


class Drawdown(LifecycleEvent[LoanMovement]):
    """A loan was drawn, which added to the swap at par."""

    TYPE = EventType.DRAWDOWN


class Prepayment(LifecycleEvent[LoanMovement]):
    """Part of a loan was repaid early, at par."""

    TYPE = EventType.PREPAYMENT


class Repayment(LifecycleEvent[LoanMovement]):
    """All that was left of a loan was repaid, at par."""

    TYPE = EventType.REPAYMENT


class BalanceAdjustment(LifecycleEvent[LoanMovement]):
    """A notice set a loan's balance. The difference counts as drawn or repaid at par."""

    TYPE = EventType.BALANCE_ADJUSTMENT


class LoanDefault(LifecycleEvent[LoanMovement]):
    """A loan defaulted. Its cash is on the `price_reset` that settles it."""

    TYPE = EventType.DEFAULT


class LoanPriceReturn(FixedAmount):
    """The change in a loan's price, which the swap pays."""

    loan: str
    """The reference loan."""
    notional: float
    """The swap's part of the loan's balance."""
    price_before: NotRequired[float]
    """The price at which it was carried, per 100. The settlement of a default has none."""
    price: float
    """The new price, or the recovery price, per 100."""


class PriceReset(LifecycleEvent[LoanPriceReturn]):
    """A loan was priced again at the end of a period, or settled at its recovery price."""

    TYPE = EventType.PRICE_RESET
