"""A family of products: a short synthetic trade of each, what happens to it, and what it adds to the core market.

Each module in families/ holds one, as `FAMILY`.
"""

import math
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib import import_module
from pathlib import Path

import swapbook
from tests.support.synthetic import weekdays, write_csv

HEADER = {"trade_id": "T-1", "trade_date": "2025-03-13", "counterparty": "BANK-A", "book": "CATALOGUE"}
CLOSES = ("2025-03-18", "2025-04-22", "2025-06-24", "2025-09-30")  # every example has ended by the last
EXPIRY = CLOSES[1]


@dataclass
class Example:
    terms: dict  # with a `product`, if the example is not named after one
    correction: dict  # from inception, after the third close
    notices: list = field(default_factory=list)
    is_exercised: bool = False  # on EXPIRY


@dataclass
class Family:
    examples: dict
    reference: str = ""  # TOML
    quotes: dict = field(default_factory=dict)  # by curve and tenor, a level that moves, or text that does not
    fixings: dict = field(default_factory=dict)  # by index, a level that moves each weekday, or (date, value) pairs
    simulated: tuple = ()  # products that are valued on few paths

    def ticket(self, name):
        return HEADER | {"product": name} | self.examples[name].terms


@cache
def families():
    names = sorted(path.stem for path in (Path(__file__).parent / "families").glob("*.py"))
    return {name: import_module(f"tests.catalogue.families.{name}").FAMILY for name in names}


def moved(level, day):
    if isinstance(level, str):
        return level
    return round(level * (1 + 0.03 * math.sin(date.fromisoformat(str(day)).toordinal() / 9)), 6)


def _fixing_rows(fixings):
    days = weekdays("2024-12-02", CLOSES[-1])
    for name, given in fixings.items():
        pairs = given if isinstance(given, list) else ((day, moved(given, day)) for day in days)
        yield from ((day, name, value) for day, value in pairs)


def store_with_market(family, folder, fixings_from=""):
    core = families()["core"]
    quoted = core.quotes | family.quotes
    quotes = [(d, name, tenor, moved(v, d)) for d in CLOSES for name in quoted for tenor, v in quoted[name].items()]
    fixings = [row for row in _fixing_rows(core.fixings | family.fixings) if str(row[0]) >= fixings_from]
    (folder / "reference.toml").write_text(core.reference + ("" if family is core else family.reference))
    with swapbook.init(folder / "market.db", user="tester") as book:
        book.load_reference(folder / "reference.toml")
        book.load_fixings(write_csv(folder / "fixings.csv", "date,index,value", fixings))
        book.load_quotes(write_csv(folder / "quotes.csv", "date,curve,tenor,value", quotes))
        for product in family.simulated:
            book.set_model(product, paths=256, date=CLOSES[0], reason="Few paths are enough")
    return folder / "market.db"
