"""The synthetic market as the files that a desk would load."""

import csv
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from swapbook.sample import market
from swapbook.sample.days import FIRST_QUOTE, NEXT_CLOSE, weekdays
from swapbook.sample.family import Family


def _write(path: Path, header: str, *parts: Iterable[market.Row]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(chain([header.split(",")], *parts))
    return path


def write_reference(folder: Path, families: Sequence[Family] = ()) -> Path:
    path = folder / "synthetic-reference.toml"
    path.write_text("\n".join([market.REFERENCE, *(family.reference for family in families)]), encoding="utf-8")
    return path


def write_fixings(folder: Path, families: Sequence[Family] = ()) -> Path:
    added = (family.fixings() for family in families)
    return _write(folder / "synthetic-fixings.csv", "date,index,value", market.fixings(), *added)


def write_notices(folder: Path, families: Sequence[Family] = ()) -> Path:
    added = (family.notices for family in families)
    return _write(folder / "synthetic-notices.csv", "date,subject,type,amount,price", market.NOTICES, *added)


def write_quotes(folder: Path, families: Sequence[Family] = ()) -> Path:
    days = weekdays(FIRST_QUOTE, NEXT_CLOSE)
    added = ((day, *row) for day in days for family in families for row in family.quotes(day))
    return _write(folder / "synthetic-quotes.csv", "date,curve,tenor,value", market.quotes(), added)
