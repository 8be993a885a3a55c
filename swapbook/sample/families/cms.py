"""Swaps on swap rates and Treasury yields, and swaps whose coupons need an adjustment."""

from collections.abc import Iterator
from datetime import date

from products.core.dates.days import day_of
from products.reference.catalogue import Reference
from swapbook.sample.days import NEXT_CLOSE, weekdays
from swapbook.sample.family import Family
from swapbook.sample.market import Row, index_quote
from swapbook.sample.trades import Ticket
from swapbook.sample.walks import history, walk

_FIRST_FIXING = date(2025, 3, 3)
_OVER_SWAPS = {"6M": 0.05, "2Y": 0.16, "5Y": 0.29, "10Y": 0.42, "30Y": 0.80}  # Treasury yields, in percent
_MUNICIPAL_RATIOS = {"1Y": 68, "5Y": 72}


def _swap_rate(tenor: str, day: date) -> float:
    return float(index_quote("USD-SOFR", tenor, day).removesuffix("%"))


def _treasury_yield(tenor: str, day: date) -> str:
    spread = _OVER_SWAPS[tenor] + 0.004 * walk("Treasuries")[day] + 0.004 * history("Treasuries")[day]
    return f"{_swap_rate(tenor, day) + spread:.3f}%"


def _quotes(day: date) -> Iterator[Row]:
    yield from (("USD-TREASURY", tenor, _treasury_yield(tenor, day)) for tenor in _OVER_SWAPS)
    for tenor, ratio in _MUNICIPAL_RATIOS.items():
        yield "RATIO:USD-SIFMA", tenor, f"{ratio + 0.2 * walk('municipal')[day]:.2f}%"
    yield "CMSCORR:USD-SOFR-CMS-10Y", "USD-SOFR-CMS-2Y", "82%"
    yield "CAPVOL:EUR-EURIBOR-6M", "5Y", f"{74 + 0.7 * walk('volatility')[day]:.1f}bp"


def _fixings() -> Iterator[Row]:
    is_open = Reference().calendar("USGS").is_open
    for day in weekdays(_FIRST_FIXING, NEXT_CLOSE):
        if is_open[day_of(day)]:
            yield from ((day, f"USD-SOFR-CMS-{tenor}", f"{_swap_rate(tenor, day):.3f}%") for tenor in ("2Y", "10Y"))
            yield from ((day, f"USD-CMT-{tenor}", _treasury_yield(tenor, day)) for tenor in ("5Y", "10Y"))
            yield day, "USD-SIFMA", f"{2.9 + 0.03 * walk('municipal')[day]:.2f}%"


def _ticket(trade_id: str, product: str, convention: str, direction: str, **terms: object) -> Ticket:
    header = {"trade_id": trade_id, "trade_date": "2025-04-07", "counterparty": "BANK-B", "book": "RATES"}
    dealt = {"product": product, "convention": convention, "direction": direction, "notional": 10_000_000}
    return header | dealt | {"end": "5Y"} | terms


def _cms(trade_id: str, direction: str, index: str, **terms: object) -> Ticket:
    return _ticket(trade_id, "cms_swap", "USD-SOFR-OIS", direction, index=index, frequency="3M", **terms)


FAMILY = Family(
    tickets=[
        _cms("CMS-001", "receive", "USD-SOFR-CMS-10Y", spread="-20bp"),
        _cms("CMS-002", "pay", "USD-CMT-10Y", gearing="0.85"),
        _cms("CMS-003", "receive", "USD-SOFR-CMS-10Y", minus_index="USD-SOFR-CMS-2Y", floor_rate="0%", rate="0.4%"),
        _ticket("ARREARS-001", "swap", "EUR-EURIBOR-6M", "pay", rate="2.45%", fixing_in_arrears=True),
        _ticket("POWER-001", "swap", "EUR-EURIBOR-6M", "receive", rate="3.5%", power=2, gearing="0.5"),
        _ticket("LOCK-001", "swap", "USD-SOFR-OIS", "pay", start="3M", lock_index="USD-CMT-5Y", locked_spread="-30bp"),
        _ticket("MUNI-001", "basis_swap", "USD-SOFR-SIFMA", "receive", gearing="0.72"),
    ],
    quotes=_quotes,
    fixings=_fixings,
)
