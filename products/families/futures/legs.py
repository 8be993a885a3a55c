"""The terms of a position in an interest rate future."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator

from products.core.dates.days import date_of, day_of, iso
from products.core.errors import Problem, RefusedError
from products.core.fields import Code, Date, PositiveAmount
from products.families.futures.contracts import FuturesContract
from products.legs.leg import Leg
from products.legs.statement import CONTRACT_COLUMNS
from products.reference.catalogue import Reference
from products.reference.futures_rules import FuturesPrice

MOST_CONTRACTS = 999_999  # so that a notional of a million is never taken for a number of contracts
_LONGEST_MOVE_DAYS = 7


def whole_contracts(count: Decimal) -> Decimal:
    if count > MOST_CONTRACTS or count % 1:
        raise ValueError(f"{count:,f} is not a number of contracts. Give a whole number, up to {MOST_CONTRACTS:,}.")
    return count


Contracts = Annotated[PositiveAmount, AfterValidator(whole_contracts)]


def contract_called(name: str, reference: Reference) -> FuturesContract:
    """Refuses a name that is not a contract's, as the field `contract`."""
    try:
        return FuturesContract(name, reference)
    except RefusedError as error:
        raise error.within("contract") from None


class FutureLeg(Leg):
    """An interest rate future. Each day the buyer, who receives, gets contracts x point value x the rise in price."""

    PER_TRADE: ClassVar[tuple[str, ...]] = ("notional", "trade_price", "margin_from", "final_price")
    IS_BOUGHT: ClassVar[bool] = True
    STATED_COLUMNS: ClassVar[frozenset[str]] = CONTRACT_COLUMNS

    kind: Literal["future"]
    contract: Code  # such as SR3:2026-03
    start: Date  # of the rate's period, as is the end
    end: Date
    notional: Contracts  # the number of contracts
    trade_price: FuturesPrice  # 100 less the rate in percent
    margin_from: Date  # the day of the deal, which a part that is split off keeps
    final_price: FuturesPrice | None = None  # the exchange's, in place of the one that the fixings give

    def problems(self, reference: Reference) -> Iterator[str]:
        contract = contract_called(self.contract, reference)
        series = contract.series
        if series.name != self.contract:
            yield Problem(f"{self.contract} is an alias, which may change. Write {series.name}.", "contract")
        if series.definition.currency != self.currency:
            yield Problem(f"{series.name} is in {series.definition.currency}.", "currency")
        # A holiday that is declared later may move a term rate's period.
        if max(abs(day_of(self.start) - contract.start), abs(day_of(self.end) - contract.end)) > _LONGEST_MOVE_DAYS:
            yield Problem(f"the period of {series.name} is from {iso(contract.start)} to {iso(contract.end)}.", "start")
        if self.margin_from > date_of(contract.last_trading_day):
            yield Problem(
                f"{series.name} last trades on {iso(contract.last_trading_day)}. Name a later month.", "contract"
            )
        if self.on_exercise:
            yield Problem("an option on a future is not supported.", "on_exercise")

    @classmethod
    def size_fault(cls, notional: Decimal) -> str | None:
        if notional % 1 or notional > MOST_CONTRACTS:
            return f"a future is sized in contracts. Give a whole number, up to {MOST_CONTRACTS:,}."
        return None

    def notional_per_unit(self, column: str) -> Decimal | None:
        """Its notional counts contracts."""
        return Decimal(1) if column == "quantity" else None


LEGS: tuple[type[Leg], ...] = (FutureLeg,)
