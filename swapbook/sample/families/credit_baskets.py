"""Credit options and baskets. They are on the sample's own names, so the early one meets its default."""

from collections.abc import Iterator
from datetime import date

from swapbook.sample.family import Family
from swapbook.sample.market import CREDIT_INDEX, Row
from swapbook.sample.trades import Ticket
from swapbook.sample.walks import walk


def _quotes(day: date) -> Iterator[Row]:
    move = walk("credit volatility")[day]
    yield "CDSVOL:ACME", "3M", f"{55 + 0.5 * move:.1f}%"
    yield f"CDSVOL:{CREDIT_INDEX}", "3M", f"{48 + 0.4 * move:.1f}%"
    yield f"CDSCORR:{CREDIT_INDEX}", "flat", f"{35 + 0.3 * walk('default correlation')[day]:.1f}%"


def _ticket(trade_id: str, product: str, direction: str, entity: str, **terms: object) -> Ticket:
    header = {"trade_id": trade_id, "trade_date": "2025-04-09", "counterparty": "BANK-B", "book": "CREDIT"}
    dealt = {"product": product, "convention": "USD-CDS", "direction": direction, "entity": entity}
    return header | dealt | {"notional": 5_000_000, "end": "5Y", "rate": "100bp"} | terms


_OPTION = {"option": "payer", "expiry": "2025-06-18"}
_EARLY = {"trade_date": "2025-03-25"}
FAMILY = Family(
    tickets=[
        _ticket("CDSOPT-001", "cds_option", "buy", "ACME", **_OPTION, premium=15_000),
        _ticket("CDSOPT-002", "cds_option", "sell", CREDIT_INDEX, **_OPTION, strike_spread="170bp", premium=20_000),
        _ticket("BASKET-001", "basket_cds", "buy", CREDIT_INDEX, nth=1, upfront="6%", degrees_of_freedom=5),
        _ticket("BASKET-002", "basket_cds", "sell", CREDIT_INDEX, attachment="15%", detachment="45%", **_EARLY),
    ],
    quotes=_quotes,
)
