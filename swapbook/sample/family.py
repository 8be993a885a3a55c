"""What one family of products adds to the demo's catalogue."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from swapbook.sample.market import Row
from swapbook.sample.trades import Ticket


@dataclass(frozen=True)
class Family:
    """Its trades, and the market that they need. Those that are slow to value are traded in the last few days."""

    tickets: Sequence[Ticket]
    reference: str = ""  # TOML
    quotes: Callable[[date], Iterable[Row]] = lambda day: ()  # curve, tenor and value, for each day of the history
    fixings: Callable[[], Iterable[Row]] = lambda: ()  # date, index and value
    notices: Sequence[Row] = ()  # date, subject, type, amount and price
    simulated: Sequence[str] = ()  # products that the demo values on few paths
