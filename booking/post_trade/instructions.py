"""What can be done to a booked trade. Each version records its instruction beside the terms that resulted."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from products.core.fields import Amount, AsWord, BusinessDays, Code, Date, Name, PositiveAmount, Rate, Record


class Instruction(Record):
    TYPE: ClassVar[str]  # of its journal entry


class Amendment(Instruction):
    TYPE: ClassVar[str] = "amendment"

    changes: Annotated[dict[Name, Any], Field(min_length=1, max_length=200)]  # None puts a field back to its default
    effective: Date | None = None  # None: a correction, from inception


class Cancellation(Instruction):
    TYPE: ClassVar[str] = "cancellation"


class Reversal(Instruction):
    TYPE: ClassVar[str] = "reversal"

    version: int


class Inheritance(Instruction):
    """A split-off trade's new starting terms, after a change to its parent. Its own changes apply on top."""

    TYPE: ClassVar[str] = "inheritance"

    terms: dict[str, Any]


class Dated(Instruction):
    date: Date


class Termination(Dated):
    TYPE: ClassVar[str] = "termination"

    notional: PositiveAmount | None = None  # None: all that is outstanding
    fee: Amount | None = None  # received on the date, in the currency of the trade's PV


class Increase(Dated):
    TYPE: ClassVar[str] = "increase"

    notional: PositiveAmount
    fee: Amount | None = None


class Novation(Dated):
    TYPE: ClassVar[str] = "novation"

    to: Name
    notional: PositiveAmount | None = None  # None: all
    new_trade_id: Name | None = None  # of the part that moves; None: all moves, and the trade keeps its id


class Exercise(Dated):
    TYPE: ClassVar[str] = "exercise"

    notional: PositiveAmount | None = None  # None: all
    rate: Rate | None = None  # the swap rate of a cash settlement
    amount: PositiveAmount | None = None  # of a cash settlement, paid to the holder; it stands in place of the rate
    new_trade_id: Name | None = None  # of the swap that it books


class Transfer(Dated):
    TYPE: ClassVar[str] = "transfer"

    book: Name


class IndexTransition(Dated):
    """Periods that start on or after the date pay the overnight `index`, with `spread` on top of their own."""

    TYPE: ClassVar[str] = "index_transition"

    index: Code
    spread: Rate
    from_index: Code | None = None  # needed only if the trade has more than one
    averaging: Annotated[Literal["compounded", "weighted"], AsWord] = "compounded"
    lookback_days: BusinessDays = 2
    observation_shift: bool = True
