"""Synthetic futures on SOFR and Euribor, and an asset swap."""

from collections.abc import Iterator
from datetime import date

from products.core.dates.days import day_of
from products.reference.catalogue import Reference
from products.reference.series import series_of
from swapbook.sample.days import NEXT_CLOSE, weekdays
from swapbook.sample.family import Family
from swapbook.sample.market import Row, index_quote
from swapbook.sample.trades import Ticket

_DEALT_ON = date(2025, 3, 31)
_CURVES = {"SR3:2025-09": "USD-SOFR", "ICE-EURIBOR:2025-09": "EUR-EURIBOR-3M"}


def _price(contract: str, day: date) -> str:
    """It follows the one-year swap, in ticks of half a basis point."""
    rate = float(index_quote(_CURVES[contract], "1Y", day).removesuffix("%")) - 0.1
    return f"{100 - round(rate * 200) / 200:.3f}"


def _fixings() -> Iterator[Row]:
    for name in _CURVES:
        is_open = series_of(name, Reference()).calendar.is_open
        yield from ((day, name, _price(name, day)) for day in weekdays(_DEALT_ON, NEXT_CLOSE) if is_open[day_of(day)])


def _future(trade_id: str, contract: str, direction: str) -> Ticket:
    header = {"trade_id": trade_id, "trade_date": _DEALT_ON, "counterparty": "CLEARER", "book": "FUTURES"}
    deal = {"contract": contract, "direction": direction, "quantity": 100, "trade_price": _price(contract, _DEALT_ON)}
    return {**header, "product": "future", **deal}


_ASSET_SWAP: Ticket = {
    "trade_id": "ASW-001",
    "trade_date": "2025-03-13",
    "counterparty": "BANK-B",
    "book": "CREDIT",
    "product": "asset_swap",
    "package": "par",
    "convention": "USD-SOFR-OIS",
    "direction": "pay",
    "notional": 10_000_000,
    "bond": "ACME-30",
    "bond_maturity": "2030-04-01",
    "initial_price": "101.4",
    "coupon_rate": "5%",
    "coupon_frequency": "6M",
    "coupon_day_count": "30/360",
    "spread": "90bp",
}

FAMILY = Family(
    tickets=[_future("FUT-001", "SR3:2025-09", "buy"), _future("FUT-002", "ICE-EURIBOR:2025-09", "sell"), _ASSET_SWAP],
    fixings=_fixings,
)
