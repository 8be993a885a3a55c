"""Synthetic FX options, a quanto swap and a power reverse dual currency swap."""

import math
from collections.abc import Iterator
from datetime import date

from swapbook.sample.family import Family
from swapbook.sample.market import Row
from swapbook.sample.trades import Ticket
from swapbook.sample.walks import history, stress, walk

_AT_THE_MONEY = {"1M": 8.4, "1Y": 7.6, "5Y": 8.1}  # in percent


def _quotes(day: date) -> Iterator[Row]:
    factor = math.exp(0.015 * walk("FX volatility")[day] + 0.012 * history("FX volatility")[day] + 0.4 * stress(day))
    yield from (("FXVOL:EURUSD", tenor, f"{level * factor:.2f}%") for tenor, level in _AT_THE_MONEY.items())
    yield from (("FXVOL:EURUSD", "1Y:25RR", "-0.45%"), ("FXVOL:EURUSD", "1Y:25BF", "0.25%"))
    yield "FXCORR:EUR-ESTR", "EURUSD", "30%"
    yield "CAPVOL:EUR-ESTR", "3Y", f"{68 + 0.7 * walk('volatility')[day]:.1f}bp"


def _ticket(trade_id: str, product: str, convention: str, direction: str, **terms: object) -> Ticket:
    header = {"trade_id": trade_id, "trade_date": "2025-04-07", "counterparty": "BANK-B", "book": "FUNDING"}
    dealt = {"product": product, "convention": convention, "direction": direction, "notional": 10_000_000}
    return header | dealt | terms


_CASH = {"option": "put", "fx_rate": "1.1", "expiry": "2025-04-10", "settlement": "cash", "premium": 190_000}
_COUPONS = {"pair": "EURUSD", "fx_rate": "1.08", "rate": "20%", "domestic_rate": "17%", "cap_rate": "8%"}
_OPENING = {"opening_rate": "5%", "opening_end": "1Y"}

FAMILY = Family(
    tickets=[
        _ticket("FXO-001", "fx_option", "EURUSD", "buy", option="call", fx_rate="1.12", expiry="6M", premium=130_000),
        _ticket("FXO-002", "fx_option", "EURUSD", "sell", **_CASH),
        _ticket("QUANTO-001", "quanto_swap", "USD-SOFR-OIS", "receive", end="3Y", index="EUR-ESTR", spread="1.72%"),
        _ticket("PRDC-001", "prdc_swap", "USD-SOFR-OIS", "pay", end="5Y", **_COUPONS, **_OPENING),
    ],
    quotes=_quotes,
)
