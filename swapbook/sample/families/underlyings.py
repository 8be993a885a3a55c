"""Synthetic swaps on a share, on oil, on the share's variance and on a cohort's survival."""

import math
from collections.abc import Iterator
from datetime import date

from products.core.dates.days import day_of
from products.reference.catalogue import Reference
from swapbook.sample.days import NEXT_CLOSE, weekdays
from swapbook.sample.family import Family
from swapbook.sample.market import Row
from swapbook.sample.trades import Ticket
from swapbook.sample.walks import history, stress, walk

_REFERENCE = """
[series]
SAMPLE-SHARE = { kind = "equity", currency = "USD", calendar = "NYSE" }
SAMPLE-OIL = { kind = "commodity", currency = "USD", calendar = "NYSE" }
SAMPLE-COHORT = { kind = "survival", currency = "USD", publication_lag = 90 }
"""
_SHARE = "SAMPLE-SHARE"
_OIL = "SAMPLE-OIL"
_COHORT = "SAMPLE-COHORT"
_FIRST_PRICE = date(2025, 1, 2)
_SMILE = {"6M:80%": 27.0, "6M": 21.0, "6M:120%": 18.5}


def _price(name: str, level: float, day: date) -> float:
    return round(level * math.exp(0.012 * walk(name)[day] + 0.01 * history(name)[day] - 0.2 * stress(day)), 2)


def _quotes(day: date) -> Iterator[Row]:
    yield f"EQ:{_SHARE}", "price", _price(_SHARE, 180, day)
    yield f"EQ:{_SHARE}", "dividend_yield", "1.5%"
    factor = math.exp(-0.02 * walk(_SHARE)[day] - 0.015 * history(_SHARE)[day] + 0.4 * stress(day))
    yield from ((f"EQVOL:{_SHARE}", point, f"{level * factor:.2f}%") for point, level in _SMILE.items())
    yield from ((f"COM:{_OIL}", tenor, _price(_OIL, level, day)) for tenor, level in (("price", 70), ("1Y", 66)))
    yield f"SURVIVAL:{_COHORT}", "2027-12", f"{0.931 + 0.0001 * walk(_COHORT)[day]:.5f}"


def _fixings() -> Iterator[Row]:
    is_open = Reference().calendar("NYSE").is_open
    for day in weekdays(_FIRST_PRICE, NEXT_CLOSE):
        if is_open[day_of(day)]:
            yield from ((day, name, _price(name, level, day)) for name, level in ((_SHARE, 180), (_OIL, 70)))
    yield date(2025, 3, 7), f"{_SHARE}:DIVIDEND", 0.68
    yield from ((date(year, 12, 1), _COHORT, share) for year, share in ((2023, 1), (2024, 0.9856)))


def _ticket(trade_id: str, product: str, underlying: str, direction: str, **terms: object) -> Ticket:
    header = {"trade_id": trade_id, "trade_date": "2025-01-15", "counterparty": "BANK-B", "book": "UNDERLYINGS"}
    return {**header, "product": product, "underlying": underlying, "direction": direction, **terms}


_FUNDED = {"convention": "USD-SOFR-OIS", "end": "1Y", "frequency": "1M", "spread": "35bp"}
_LIVES = {"trade_date": "2024-03-15", "notional": 5_000_000, "start": "2023-12-31", "end": "4Y", "spread": "0.5%"}
_EXPECTED = "2024-12-31:0.985 2025-12-31:0.968 2026-12-31:0.949 2027-12-31:0.928"

FAMILY = Family(
    tickets=[
        _ticket("EQS-001", "equity_swap", _SHARE, "receive", notional=9_000_000, return_type="total", **_FUNDED)
        | {"notional_reset": True},
        _ticket(
            "COM-001", "commodity_swap", _OIL, "pay", quantity=25_000, start="2025-02-01", end="1Y", fixed_price=68
        ),
        _ticket("VAR-001", "variance_swap", _SHARE, "sell", notional=50_000, end="6M", rate="22%"),
        _ticket("LONG-001", "longevity_swap", _COHORT, "pay", expected_survival=_EXPECTED, **_LIVES),
    ],
    reference=_REFERENCE,
    quotes=_quotes,
    fixings=_fixings,
)
