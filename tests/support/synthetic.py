"""A small synthetic market and book, for tests of the store and the close."""

import csv
import math
from datetime import date, timedelta

TENOR_PREMIUMS = {"6M": 0.002, "2Y": 0.0, "5Y": 0.001}
LEVELS = {"USD-SOFR": 0.04, "EUR-ESTR": 0.025, "EUR-EURIBOR-6M": 0.027, "EUR-USD-BASIS": -0.002, "EURUSD": 1.08}


def weekdays(first, last):
    first, last = (date.fromisoformat(str(day)) for day in (first, last))
    days = (first + timedelta(count) for count in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]


def level(name, day):
    """Drifts smoothly, and is the same in every test."""
    return round(LEVELS[name] * (1 + 0.03 * math.sin(day.toordinal() / 9 + len(name))), 6)


def write_csv(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def fixings_file(folder, first, last, indices=("USD-SOFR",), without=()):
    rows = [
        (day, name, level(name, day)) for name in indices for day in weekdays(first, last) if str(day) not in without
    ]
    return write_csv(folder / f"fixings-{first}-{last}.csv", "date,index,value", rows)


def quotes_file(folder, first, last, curves=("USD-SOFR",)):
    rows = []
    for day in weekdays(first, last):
        for name in curves:
            premiums = {"spot": 0} if name == "EURUSD" else TENOR_PREMIUMS
            rows += [(day, name, tenor, round(level(name, day) + premium, 6)) for tenor, premium in premiums.items()]
    return write_csv(folder / f"quotes-{first}-{last}.csv", "date,curve,tenor,value", rows)


def swap(trade_id="SW-1", **changes):
    """A quarterly SOFR swap whose period ends on 2025-03-17 and is paid on 2025-03-19."""
    ticket = {"trade_id": trade_id, "trade_date": "2024-09-13", "counterparty": "BANK-A", "book": "RATES"}
    ticket |= {"product": "swap", "convention": "USD-SOFR-OIS", "direction": "receive", "notional": 10_000_000}
    return ticket | {"start": "2024-09-17", "end": "2Y", "rate": "4.25%", "frequency": "3M"} | changes
