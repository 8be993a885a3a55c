"""Reading quotes."""

from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from marketdata.curves import find_curve
from marketdata.tables.options import ReadOptions
from marketdata.tables.table import read_table
from products.dates.days import day_of, parse_date
from products.errors import RefusedError
from products.reference.catalogue import Reference

WITHDRAWN = "withdrawn"


class Quote(NamedTuple):
    place: str
    day: int
    curve: str
    tenor: str
    value: Decimal | None  # None withdraws a stored quote


def read_quotes(path: Path, reference: Reference, options: ReadOptions) -> list[Quote]:
    quotes, problems = [], []
    for place, cells in read_table(path, ("date", "curve", "tenor", "value"), options):
        field = "date"
        try:
            day = day_of(parse_date(cells.get(field, "")))
            curve, family = find_curve(cells.get(field := "curve", ""), reference)
            tenor = family.tenor(curve, cells.get(field := "tenor", ""), day)
            text = cells.get(field := "value", "")
            quotes.append(
                Quote(place, day, curve, tenor, None if text == WITHDRAWN else family.value(curve, tenor, text))
            )
        except ValueError as error:
            problems.append(f"{place}: {field}: {error}")
    if problems:
        raise RefusedError(*problems)
    return quotes
