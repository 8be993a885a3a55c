"""What a bank's statement holds, in whichever format it came."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple


class BankLine(NamedTuple):
    place: str  # the file and row or entry
    date: str  # the value date, or failing that the booking date
    currency: str
    amount: Decimal  # received by us
    party: str = ""  # as the bank names it
    reference: str = ""
    text: str = ""  # anything else that may name a trade or a counterparty
    trade_id: str = ""
    is_reversal: bool = False


@dataclass
class BankStatement:
    """Several files add up to one."""

    names: list[str] = field(default_factory=list)
    lines: list[BankLine] = field(default_factory=list)
    currencies: set[str] = field(default_factory=set)  # of its accounts, even if they had no entries
    first_dates: list[str] = field(default_factory=list)  # of the periods that it says it covers
    not_booked: int = 0
    notices: list[str] = field(default_factory=list)
