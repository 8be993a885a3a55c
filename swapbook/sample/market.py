"""A synthetic market: seeded random walks around plausible levels. No number here was ever quoted or published."""

import csv
import random
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from products.dates.days import day_of
from products.reference.catalogue import Reference

FIRST_FIXING = date(2024, 3, 1)
FIRST_CLOSE, LAST_CLOSE = date(2025, 3, 3), date(2025, 4, 11)
NEXT_CLOSE = date(2025, 4, 14)  # has its market data, and is left for the user to close
FAILING_NAME, DEFAULT_DATE = "CINDER", date(2025, 3, 26)
CREDIT_INDEX = "DEMO-3"

Row = tuple[object, ...]

# In percent, on the first close. An index fixes at its shortest quote.
_CURVES = {
    "USD-SOFR": {"1M": 4.32, "6M": 4.22, "1Y": 4.08, "2Y": 3.88, "5Y": 3.78, "10Y": 3.84, "30Y": 3.70},
    "EUR-ESTR": {"1M": 2.50, "6M": 2.28, "1Y": 2.14, "2Y": 2.08, "5Y": 2.20, "10Y": 2.38, "30Y": 2.30},
    "GBP-SONIA": {"1M": 4.46, "6M": 4.34, "1Y": 4.22, "2Y": 4.06, "5Y": 3.96, "10Y": 4.04, "30Y": 4.22},
    "EUR-EURIBOR-3M": {"3M": 2.50, "1Y": 2.26, "2Y": 2.20, "5Y": 2.32, "10Y": 2.48},
    "EUR-EURIBOR-6M": {"6M": 2.46, "1Y": 2.34, "2Y": 2.29, "5Y": 2.40, "10Y": 2.54, "30Y": 2.40},
}
_BASIS = {"EUR-USD-BASIS": {"3M": -0.04, "1Y": -0.06, "2Y": -0.08, "5Y": -0.11, "10Y": -0.14}}
_SPOTS = {"EURUSD": 1.08, "GBPUSD": 1.27}
# In basis points. The names are made up.
_CREDIT = {
    "ACME": {"1Y": 45, "5Y": 90},
    "BOREAL": {"1Y": 120, "5Y": 210},
    FAILING_NAME: {"1Y": 1900, "5Y": 1600},
}


def weekdays(first: date, last: date) -> list[date]:
    days = (first + timedelta(count) for count in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]


@cache
def _walk(name: str) -> dict[date, float]:
    """Moves by about 1 a day, is pulled back towards where it began, and is 0 on the first close."""
    draws, level, path = random.Random(f"synthetic {name}"), 0.0, {}
    for day in weekdays(FIRST_FIXING, NEXT_CLOSE):
        path[day] = level = 0.98 * level + 3.5 * (draws.random() - 0.5)
    return {day: value - path[FIRST_CLOSE] for day, value in path.items()}


def _rate(curve: str, tenor: str, day: date) -> str:
    """A currency's curves move together, and the long end moves more."""
    tenors, currency = list(_CURVES[curve]), curve[:3]
    length = min(tenors.index(tenor), 3) / 3
    move = 0.008 * _walk(currency)[day] + 0.025 * length * _walk(f"{currency} slope")[day]
    return f"{_CURVES[curve][tenor] + move:.3f}%"


def _spot(pair: str, day: date) -> str:
    return f"{_SPOTS[pair] * (1 + 0.002 * _walk(pair)[day] + 0.002 * _walk('dollar')[day]):.4f}"


def _fixings() -> Iterator[Row]:
    reference, days = Reference(), weekdays(FIRST_FIXING, NEXT_CLOSE)
    for index, quotes in _CURVES.items():
        is_open = reference.calendar(reference.index(index).calendar).is_open
        yield from ((day, index, _rate(index, next(iter(quotes)), day)) for day in days if is_open[day_of(day)])
    is_open = reference.pair_calendar("EUR", "USD").is_open
    yield from ((day, "EURUSD", _spot("EURUSD", day)) for day in days if is_open[day_of(day)])


def _quotes() -> Iterator[Row]:
    for day in weekdays(FIRST_CLOSE, NEXT_CLOSE):
        for curve, quotes in _CURVES.items():
            yield from ((day, curve, tenor, _rate(curve, tenor, day)) for tenor in quotes)
        for curve, quotes in _BASIS.items():
            move = 0.002 * _walk(curve)[day]
            yield from ((day, curve, tenor, f"{spread + move:.4f}%") for tenor, spread in quotes.items())
        yield from ((day, pair, "spot", _spot(pair, day)) for pair in _SPOTS)
        yield from _credit_quotes(day)


def _credit_quotes(day: date) -> Iterator[Row]:
    for name, spreads in _CREDIT.items():
        has_failed = name == FAILING_NAME and day > DEFAULT_DATE
        yield day, f"CDS:{name}", "recovery", "30%" if has_failed else "40%"
        if not has_failed:
            factor = 1 + 0.015 * _walk(name)[day]
            yield from ((day, f"CDS:{name}", tenor, f"{spread * factor:.1f}bp") for tenor, spread in spreads.items())


def _write(path: Path, header: str, rows: Iterable[Row]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def write_reference(folder: Path) -> Path:
    path = folder / "credit-index.toml"
    path.write_text(f"[credit_indices.{CREDIT_INDEX}]\nconstituents = {list(_CREDIT)}\n", encoding="utf-8")
    return path


def write_fixings(folder: Path) -> Path:
    return _write(folder / "synthetic-fixings.csv", "date,index,value", _fixings())


def write_quotes(folder: Path) -> Path:
    return _write(folder / "synthetic-quotes.csv", "date,curve,tenor,value", _quotes())
