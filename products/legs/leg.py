"""What every leg has, and the simplest leg: one payment."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from products.core.fields import AsWord, Code, Date, Direction, PositiveAmount, Record
from products.reference.catalogue import Reference


def bought_or_sold(is_received: bool) -> str:
    return "buy" if is_received else "sell"


def received_or_paid(is_received: bool) -> str:
    return "receive" if is_received else "pay"


class Leg(Record):
    """One stream of flows.

    `PER_TRADE` names the numbers, dates and steps that differ from trade to trade. Legs that agree in all other fields
    share a style and are priced together. Stores refer to these by position, so only ever append to the tuple.
    """

    PER_TRADE: ClassVar[tuple[str, ...]] = ()
    IS_BOUGHT: ClassVar[bool] = False  # a desk buys or sells it, rather than receiving or paying
    IS_OPTION: ClassVar[bool] = False  # a change of size leaves its premium owed
    IS_EXERCISED: ClassVar[bool] = False  # it ends by exercise or expiry
    MAY_END_FIRST: ClassVar[bool] = False  # the leg against it may run on, and then gives the trade's size
    NOTIONAL_FOLLOWS_MARKET: ClassVar[bool] = False  # it rests on fixings or notices
    HAS_PERIODS: ClassVar[bool] = False  # it has `start`, `periods_from` and `periods_until`, so another can follow it

    kind: str
    direction: Direction
    currency: Code
    on_exercise: bool = False  # it has no flows of its own: it is what the trade's right enters

    def problems(self, reference: Reference) -> Iterator[str]:
        """Faults that only show against the reference data. An unknown name is raised."""
        reference.currency(self.currency)
        yield from ()

    def problems_among(self, legs: "Sequence[Leg]") -> Iterable[str]:
        """Faults that only show against the trade's other legs. It is one of `legs`."""
        return ()

    @property
    def own_right(self) -> str | None:
        """The right that its own terms give, if the trade has no leg for it."""
        return None

    def our_side(self, is_received: bool) -> str:
        """What a desk calls our side of a trade that starts with this leg."""
        return bought_or_sold(is_received) if self.IS_BOUGHT else received_or_paid(is_received)

    @property
    def notional_currency(self) -> str:
        """The currency in which its size is fixed, which need not be the one that it pays."""
        return self.currency

    def for_simulation(self) -> Self:
        """The leg as it is valued on simulated future dates, for which no notices have come."""
        return self

    def notice_subjects(self, observed: set[str], reference: Reference) -> set[str]:
        """Which of the subjects that its pricer observes take notices."""
        return observed

    @classmethod
    def size_fault(cls, notional: Decimal) -> str | None:
        """Why a trade that starts with this leg cannot be resized to that notional."""
        return None


class CheckedLeg(Leg):
    """It is refused with the first of its faults."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if fault := next(self._faults(), None):
            raise ValueError(fault)
        return self

    @abstractmethod
    def _faults(self) -> Iterator[str]: ...


class PaymentLeg(Leg):
    PER_TRADE: ClassVar[tuple[str, ...]] = ("date", "amount", "agreed_on")

    kind: Literal["payment"]
    flow: Annotated[Literal["fee", "principal", "premium", "interest"], AsWord] = "fee"
    date: Date
    amount: PositiveAmount
    calendar: Code | None = None  # None: paid on the date as it stands; otherwise on the following business day
    agreed_on: Date | None = None  # set on a post-trade fee: it counts from that close on, and never shrinks

    def problems(self, reference: Reference) -> Iterator[str]:
        digits = reference.currency(self.currency).minor_unit
        if self.calendar:
            reference.calendar(self.calendar)
        if self.amount != round(self.amount, digits):
            yield f"amount: {self.amount} cannot be paid in {self.currency}. Give at most {digits} decimal places."

    def our_side(self, is_received: bool) -> str:
        return f"{bought_or_sold(is_received)} {self.currency}"
