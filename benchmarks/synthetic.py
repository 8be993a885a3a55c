"""A seeded, synthetic book of seasoned trades, and a market for it, as the files that a user would load."""

import csv
import math
import random
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path

FIRST_CLOSE = date(2025, 3, 17)
RATE_TENORS = (
    "1M",
    "3M",
    "6M",
    "9M",
    "1Y",
    "18M",
    "2Y",
    "3Y",
    "4Y",
    "5Y",
    "7Y",
    "10Y",
    "12Y",
    "15Y",
    "20Y",
    "25Y",
    "30Y",
)
BASIS_TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y")
CREDIT_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")
ENTITIES = tuple(f"NAME-{number:03}" for number in range(100))
COLUMNS = (
    *(
        "trade_id",
        "trade_date",
        "counterparty",
        "book",
        "product",
        "convention",
        "direction",
        "notional",
        "start",
        "end",
    ),
    *("rate", "spread", "frequency", "notional_steps", "fx_rate", "entity", "upfront"),
)
_SEASONING_DAYS = 3 * 365
_YEARS = (2, 3, 4, 5, 5, 5, 7, 7, 10, 10, 10, 12, 15, 20, 30)


def weekdays(first: date, count: int) -> list[date]:
    days = (first + timedelta(offset) for offset in range(count * 2 + 7))
    return [day for day in days if day.weekday() < 5][:count]


def years_of(tenor: str) -> float:
    return int(tenor[:-1]) / (12 if tenor.endswith("M") else 1)


def _wave(day: date, phase: float) -> float:
    return math.sin(day.toordinal() / 23 + phase)


def _quotes(day: date, is_mixed: bool) -> Iterator[tuple[str, str, float]]:
    for curve, level in (("USD-SOFR", 0.038), ("EUR-ESTR", 0.024))[: 1 + is_mixed]:
        for tenor in RATE_TENORS:
            years = years_of(tenor)
            yield curve, tenor, level + 0.004 * math.exp(-years / 2) + 0.0001 * years + 0.002 * _wave(day, years / 9)
    if is_mixed:
        yield "EURUSD", "spot", 1.08 + 0.02 * _wave(day, 1)
        yield from (("EUR-USD-BASIS", t, -0.001 - 0.0001 * years_of(t) + 0.0002 * _wave(day, 2)) for t in BASIS_TENORS)
        for number, entity in enumerate(ENTITIES):
            level = 0.004 + 0.0003 * number + 0.0005 * _wave(day, number)
            yield from ((f"CDS:{entity}", tenor, level * (1 + years_of(tenor) / 15)) for tenor in CREDIT_TENORS)
            yield f"CDS:{entity}", "recovery", 0.4


def _fixings(day: date, is_mixed: bool) -> Iterator[tuple[str, float]]:
    yield "USD-SOFR", round(0.042 + 0.002 * _wave(day, 0), 4)
    if is_mixed:
        yield "EUR-ESTR", round(0.028 + 0.002 * _wave(day, 0), 5)
        yield "EURUSD", round(1.08 + 0.02 * _wave(day, 1), 4)


def _trade(number: int, is_mixed: bool, draw: random.Random) -> dict[str, object]:
    traded = FIRST_CLOSE - timedelta(draw.randrange(7, _SEASONING_DAYS))
    traded -= timedelta(max(traded.weekday() - 4, 0))
    start = weekdays(traded, 3)[-1]
    start = start.replace(day=min(start.day, 28))
    years = draw.choice(
        [years for years in _YEARS if start.replace(year=start.year + years) > FIRST_CLOSE + timedelta(120)]
    )
    notional = draw.randrange(1, 200) * 500_000
    trade = {
        "trade_id": f"T{number:07}",
        "trade_date": min(traded, start),
        "counterparty": f"BANK-{draw.randrange(40):02}",
        "book": f"BOOK-{draw.randrange(12):02}",
        "direction": draw.choice(("pay", "receive")),
        "notional": notional,
    }
    if is_mixed and number % 10 == 1:
        terms = {"product": "cds", "convention": "USD-CDS", "direction": draw.choice(("buy", "sell")), "rate": "100bp"}
        upfront = f"{draw.uniform(-2, 6):.3f}%"
        return (
            trade
            | terms
            | {"end": draw.choice(("5Y", "5Y", "7Y", "10Y")), "entity": draw.choice(ENTITIES), "upfront": upfront}
        )
    trade["start"] = start
    if is_mixed and number % 10 == 2:
        terms = {"product": "cross_currency_swap", "convention": draw.choice(("EUR-USD-XCCY", "EUR-USD-XCCY-MTM"))}
        terms |= {"spread": f"{-draw.randrange(5, 30)}bp", "fx_rate": f"{draw.uniform(1.04, 1.12):.4f}"}
        return trade | terms | {"end": start.replace(year=start.year + min(years, 10))}
    trade |= {"product": "swap", "convention": "USD-SOFR-OIS", "rate": f"{draw.uniform(2, 5):.3f}%"}
    trade |= {
        "end": start.replace(year=start.year + years),
        "frequency": draw.choices(("1Y", "6M", "3M"), (8, 1, 1))[0],
    }
    if draw.random() < 0.15:
        trade["spread"] = f"{draw.randrange(1, 60)}bp"
    if draw.random() < 0.15:
        # A week early, so that each step is in force whichever way its period's start is adjusted.
        days = (start.replace(year=start.year + year) - timedelta(7) for year in range(1, years))
        trade["notional_steps"] = " ".join(f"{day}:{notional * (years - n) // years}" for n, day in enumerate(days, 1))
    return trade


def _write(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def write_files(folder: Path, trades: int, is_mixed: bool, closes: int) -> None:
    draw, close_days = random.Random(2025), weekdays(FIRST_CLOSE, closes)
    history = weekdays(FIRST_CLOSE - timedelta(_SEASONING_DAYS + 21), 3 * 262 + 20 + closes)
    columns = COLUMNS if is_mixed else COLUMNS[:-3]
    book = (_trade(number, is_mixed, draw) for number in range(trades))
    _write(folder / "trades.csv", columns, ([trade.get(name, "") for name in columns] for trade in book))
    _write(
        folder / "fixings.csv",
        ("date", "index", "value"),
        ((day, *row) for day in history for row in _fixings(day, is_mixed)),
    )
    quotes = (
        (day, curve, tenor, f"{value:.7f}") for day in close_days for curve, tenor, value in _quotes(day, is_mixed)
    )
    _write(folder / "quotes.csv", ("date", "curve", "tenor", "value"), quotes)
