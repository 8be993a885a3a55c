"""Reading fixings, in our layout or as their publishers give them."""

from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from marketdata.rate_quotes import parse_fx_rate
from marketdata.tables.grid import read_grid
from marketdata.tables.options import ReadOptions
from products.dates.days import day_of, parse_date
from products.errors import RefusedError
from products.notation import parse_rate
from products.reference.catalogue import Reference


class Fixing(NamedTuple):
    place: str
    day: int
    index_name: str
    value: Decimal


def read_fixings(path: Path, reference: Reference, options: ReadOptions, index: str | None = None) -> list[Fixing]:
    header, *rows = read_grid(path, options)
    names, title = [name.lower() for name in header], " ".join(header)
    fixings = []
    for number, row in enumerate(rows, 2):
        if "Rate Type" in header:
            found = [(datetime.strptime(row[0], "%m/%d/%Y"), "USD-SOFR", row[2] + "%")]
        elif "EU000A2X2A25" in title:
            found = [(datetime.fromisoformat(row[0]), "EUR-ESTR", row[2] + "%")]
        elif "IUDSOIA" in title:
            found = [(datetime.strptime(row[0], "%d %b %y"), "GBP-SONIA", row[1] + "%")]
        elif "value" in names:
            name = index or row[names.index("index" if "index" in names else "reference")]
            found = [(datetime.fromisoformat(row[names.index("date")]), name, row[names.index("value")])]
        else:
            pairs = zip(header, row, strict=True)
            found = [
                (datetime.fromisoformat(row[0]), f"EUR{code}", rate)
                for code, rate in pairs
                if reference.currency_pair(f"EUR{code}")
            ]
        for day, name, text in found:
            try:
                value = parse_fx_rate(text) if reference.currency_pair(name) else parse_rate(text)
                fixings.append(Fixing(f"{path}, row {number}", day_of(parse_date(day)), name, value))
            except ValueError as error:
                raise RefusedError(f"{path}, row {number}: {error}") from None
    return fixings
