"""What the store knows as a new instruction is being recorded."""

from collections.abc import Callable
from dataclasses import dataclass, field

from booking.instructions import Instruction
from booking.post_trade.history import TradeHistory
from booking.rules.draft import Draft
from lifecycle.market.markets import Markets
from persistence.journal.unit_of_work import UnitOfWork


@dataclass(frozen=True)
class Proposal:
    """The trade before the new instruction, and what its author is to be told."""

    work: UnitOfWork
    history: TradeHistory
    markets: Markets
    replay: Callable[[], Draft]  # gives the trade with the instructions that stand
    replay_with: Callable[[Instruction], Draft]  # gives it with one more
    warnings: list[str] = field(default_factory=list)
