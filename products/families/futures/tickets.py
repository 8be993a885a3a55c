"""The ticket of an interest rate future."""

from typing import ClassVar

from products.core.dates.days import date_of
from products.core.fields import BuyOrSell, Code
from products.families.futures.legs import Contracts, contract_called
from products.legs.leg import LegTerms
from products.legs.ticket import DIRECTION_OF, Ticket
from products.reference.catalogue import Reference
from products.reference.futures_rules import FuturesPrice


class FutureTicket(Ticket):
    """A deal in an exchange-traded interest rate future. The buyer gains when the price rises."""

    QUOTED: ClassVar[tuple[str, ...]] = ()  # its fair price is a figure
    SIZE_FIELD: ClassVar[str] = "quantity"
    LOT_SIZE: ClassVar[int] = 1

    contract: Code  # such as SR3:2026-03
    direction: BuyOrSell
    quantity: Contracts  # of contracts
    trade_price: FuturesPrice  # 100 less the rate in percent
    final_price: FuturesPrice | None = None  # the exchange's, in place of the one that the fixings give

    def legs(self, reference: Reference) -> list[LegTerms]:
        contract = contract_called(self.contract, reference)
        leg = {
            "kind": "future",
            "direction": DIRECTION_OF[self.direction],
            "currency": contract.series.definition.currency,
            "contract": contract.series.name,
            "start": date_of(contract.start),
            "end": date_of(contract.end),
            "notional": self.quantity,
            "margin_from": self.trade_date,
        }
        return [leg | self.given("trade_price", "final_price")]


TICKETS: dict[str, type[Ticket]] = {"future": FutureTicket}
