"""An item of the queue: one thing that needs a person."""

from hashlib import sha256
from typing import Literal, NamedTuple

Severity = Literal["high", "medium", "low"]
SEVERITIES: tuple[Severity, ...] = ("high", "medium", "low")  # the gravest first
_DIGITS_OF_AN_ID = 12


def group_id(sum_of_numbers: int) -> str:
    """A group's id follows from its members', so it never stands for an item that its reader was not shown."""
    return f"G{sum_of_numbers % 16**_DIGITS_OF_AN_ID:0{_DIGITS_OF_AN_ID}X}"


class QueueItem(NamedTuple):
    """One thing that needs a person, or a group of such things."""

    kind: str
    severity: Severity  # high stops a sign-off
    subject: str
    day: int  # that it is about
    amount: float | None  # at stake, in base currency
    message: str  # ends with the remedy, whose options are named between backticks
    key: str = ""  # tells apart the items of one kind, subject and day
    facts: str = ""  # what an acknowledgement accepts: the item comes back when this changes
    trade_id: str | None = None  # if it is about one trade. Many such items of one kind are shown as a group
    counterparty: str | None = None  # if it is about one, and not about a trade
    book: str | None = None  # likewise
    is_ongoing: bool = False  # it is found afresh each day, so its day is no part of its id
    since: int | None = None  # the day from which it ages, if that is not its own
    members: tuple["QueueItem", ...] = ()  # of a group

    @property
    def id(self) -> str:
        """What a user calls it. It starts with a letter, so that no spreadsheet takes it for a number."""
        if self.members:
            return group_id(sum(member.number for member in self.members))
        return f"Q{self.number:0{_DIGITS_OF_AN_ID}X}"

    @property
    def number(self) -> int:
        """A single item's id, as a number."""
        day = "" if self.is_ongoing else str(self.day)
        text = "\n".join((self.kind, self.subject, day, self.key))
        return int(sha256(text.encode()).hexdigest()[:_DIGITS_OF_AN_ID], 16)

    @property
    def first_day(self) -> int:
        """From which it ages."""
        return self.day if self.since is None else self.since

    @property
    def singles(self) -> tuple["QueueItem", ...]:
        """A group's members, or else the item alone."""
        return self.members or (self,)
