"""Structured swaps and path-dependent caps, on the sample market's dollar quotes."""

from swapbook.sample.family import Family
from swapbook.sample.trades import Ticket

_RECENT = "2025-04-10"


def _ticket(trade_id: str, product: str, direction: str, **terms: object) -> Ticket:
    header = {"trade_id": trade_id, "trade_date": _RECENT, "counterparty": "BANK-C", "book": "STRUCTURED"}
    dealt = {"product": product, "convention": "USD-SOFR-OIS", "direction": direction, "notional": 10_000_000}
    return header | dealt | {"end": "3Y", "frequency": "6M"} | terms


_CALL = {"holder": "us", "expiry": "1Y"}
_BARRIER = {"barrier_rate": "5.5%", "barrier_type": "up_and_out", "barrier_scope": "remaining"}
_TICKETS = [
    _ticket("RANGE-001", "range_accrual_swap", "pay", trade_date="2025-04-03", rate="5.5%", range_high="4.6%"),
    _ticket("TARN-001", "tarn_swap", "pay", opening_rate="6%", rate="11%", gearing=-2, target="8%"),
    _ticket("SNOW-001", "snowball_swap", "pay", opening_rate="5%", rate="3.5%", **_CALL),
    _ticket("STICKY-001", "sticky_floater_swap", "receive", rate="35bp", max_step="20bp"),
    _ticket("BARRIER-001", "barrier_cap", "buy", rate="4%", premium=45_000, **_BARRIER),
    _ticket("PERIODIC-001", "periodic_cap", "sell", strike_margin="25bp", premium=25_000),
    _ticket("CHOOSER-001", "chooser_cap", "buy", rate="4%", choices=2, premium=60_000),
]
FAMILY = Family(tickets=_TICKETS, simulated=[str(ticket["product"]) for ticket in _TICKETS[1:]])
