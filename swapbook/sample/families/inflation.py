"""Synthetic inflation swaps, on a made-up price index."""

import math
from collections.abc import Iterator
from datetime import date

from swapbook.sample.family import Family
from swapbook.sample.market import Row
from swapbook.sample.trades import Ticket
from swapbook.sample.walks import history, stress, walk

_INDEX = "SAMPLE-CPI"
_REFERENCE = f"""
[series.{_INDEX}]
kind = "price_index"
currency = "USD"
publication_lag = 20
convention = "{_INDEX}-SWAP"

[conventions.{_INDEX}-SWAP]
product = "inflation_swap"
spot_lag = 2
calendar = "USNY"
terms = {{ currency = "USD" }}
legs = [
    {{ kind = "inflation", underlying = "{_INDEX}", observation_lag = 3, interpolation = "linear" }},
    {{ kind = "overnight", index = "USD-SOFR", day_count = "ACT/360" }},
]
"""
_RATES = {"1Y": (2.75, 0.035), "5Y": (2.55, 0.025), "10Y": (2.45, 0.02)}  # in percent, with a day's move


def _quotes(day: date) -> Iterator[Row]:
    move = walk(_INDEX)[day] + history(_INDEX)[day] + 15 * stress(day)
    yield from ((f"INF:{_INDEX}", tenor, f"{level + size * move:.4f}%") for tenor, (level, size) in _RATES.items())
    yield f"INFVOL:{_INDEX}", "5Y", f"{1.5 * math.exp(0.01 * move):.4f}%"
    yield f"INFVOL:{_INDEX}", "correlation", "98%"


def _fixings() -> Iterator[Row]:
    """From 2021, since each day's quotes are on that day's base."""
    for month in range(50):
        level = 100 * math.exp(0.0022 * month + 0.0006 * math.sin(month))
        yield date(2021 + month // 12, month % 12 + 1, 1), _INDEX, round(level, 3)


def _ticket(number: int, payoff: str, direction: str, end: str, rate: str, **terms: object) -> Ticket:
    header = {"trade_id": f"INF-{number:03}", "trade_date": "2024-03-18", "counterparty": "BANK-B", "book": "INFLATION"}
    header |= {"product": "inflation_swap", "convention": f"{_INDEX}-SWAP", "payoff": payoff, "direction": direction}
    return {**header, "notional": 10_000_000, "end": end, "rate": rate, **terms}


FAMILY = Family(
    tickets=[
        _ticket(1, "zero_coupon", "pay", "10Y", "2.4%"),
        _ticket(2, "year_on_year", "receive", "5Y", "2.6%"),
        _ticket(3, "lpi", "pay", "5Y", "2.5%", floor_rate="0%", cap_rate="5%"),
    ],
    reference=_REFERENCE,
    quotes=_quotes,
    fixings=_fixings,
    simulated=["inflation_swap"],
)
