"""A deal in an interest rate future in one row."""

from typing import Annotated, ClassVar, Literal

from products.core.dates.days import date_of
from products.core.fields import AsWord, Code
from products.families.futures.legs import Contracts, contract_called
from products.legs.leg import LegTerms
from products.legs.ticket import Ticket
from products.reference.catalogue import Reference
from products.reference.futures_rules import FuturesPrice


class FutureTicket(Ticket):
    QUOTED: ClassVar[tuple[str, ...]] = ()  # its fair price is a figure

    contract: Code
    direction: Annotated[Literal["buy", "sell"], AsWord]
    quantity: Contracts
    trade_price: FuturesPrice
    final_price: FuturesPrice | None = None

    def legs(self, reference: Reference) -> list[LegTerms]:
        contract = contract_called(self.contract, reference)
        leg = {
            "kind": "future",
            "direction": "receive" if self.direction == "buy" else "pay",
            "currency": contract.series.definition.currency,
            "contract": contract.series.name,
            "start": date_of(contract.start),
            "end": date_of(contract.end),
            "notional": self.quantity,
            "margin_from": self.trade_date,
        }
        return [leg | self.given("trade_price", "final_price")]


TICKETS: dict[str, type[Ticket]] = {"future": FutureTicket}
