"""Volatilities as brokers lay them out, with the parts of a tenor such as `1Yx5Y:+50bp` in rows and columns."""

import re
from collections.abc import Iterator

from marketdata.files.publishers import NO_VALUE
from marketdata.quotes.volatility import VOLATILITY_FAMILIES
from marketdata.tables.dates import plain_tenor
from marketdata.tables.grid import Grid
from marketdata.tables.headings import Heading, key_of
from marketdata.tables.layout import Column, Layout
from marketdata.tables.table import Row, Table, unreadable_row
from products.core.dates.tenor import is_tenor

# Of any file of quotes.
SYNONYMS = {
    "date": "as of,as of date,quote date,close date,valuation date,business date,cob,cob date",
    "curve": "curve name,curve id,index",
    "tenor": "term,maturity,pillar",
    "value": "quote,rate,mid,level,par rate",
}
_QUALIFIER = re.compile(r"[+-]?[\d.,]+ ?(?:%|bps?)|atm|rho|nu", re.I)
_ACROSS = "column "  # leads the name of a column whose heading is a tenor or a strike
_PREFIXES = tuple(family.PREFIX for family in VOLATILITY_FAMILIES)


def _across(heading: Heading) -> Column | None:
    # The unit of "3%" belongs to the strike, and that of "3 M" to the tenor. That of "3% (bp)" is the cells'.
    for name, unit in ((heading.text, ""), (heading.name, heading.unit)):
        if _QUALIFIER.fullmatch(name):
            return Column(_ACROSS + name, "number", unit)
        if is_tenor(tenor := plain_tenor(name)):
            return Column(_ACROSS + tenor, "number", unit)
    return None


MATRIX = Layout(
    columns={"date": "date", "curve": "text", "expiry": "tenor", "tenor": "tenor", "strike": "text", "value": "number"},
    synonyms=SYNONYMS | {"expiry": "option expiry,option tenor,expiry/tenor,expiry\\tenor"},
    required=("date", "curve"),
    other=_across,
)


def is_matrix(grid: Grid) -> bool:
    """Whether the grid splits each tenor over several columns, or over its rows and columns."""
    ignored = {key_of(name) for name in grid.source.options.ignore_columns}
    used = (heading for heading in grid.headings if not {heading.key, key_of(heading.text)} & ignored)
    names = {column.name for heading in used if (column := MATRIX.column(heading))}
    has_across = any(name.startswith(_ACROSS) for name in names)
    return bool(names & {"expiry", "strike"}) or ("tenor" in names and "value" not in names and has_across)


def _quote(place: str, cells: dict[str, str], across: str, value: str) -> Row:
    """One cell of the matrix as a row of date, curve, tenor and value. `across` is its heading, if that is data."""
    parts: dict[str, str] = {name: cells[name] for name in ("expiry", "tenor", "strike") if name in cells}
    if across:
        part = "tenor" if is_tenor(across) else "strike"
        if part in parts:
            return unreadable_row(place, "is given both in the row and by the column. Keep one.", part)
        parts[part] = across
    if parts.keys() != {"tenor"} and "curve" in cells and not cells["curve"].upper().startswith(_PREFIXES):
        text = f"{cells['curve'][:60]!r} has no expiries or strikes. Name one such as VOL:<index>."
        return unreadable_row(place, text, "curve")
    point = "x".join(parts[name] for name in ("expiry", "tenor") if name in parts)
    tenor = ":".join(filter(None, (point, parts.get("strike", "").replace(",", "."))))
    quote = {name: cells[name] for name in ("date", "curve") if name in cells} | {"tenor": tenor, "value": value}
    return Row(place, {name: text for name, text in quote.items() if text})


def matrix_rows(table: Table, grid: Grid) -> Iterator[Row]:
    """A row for each quote in the matrix."""
    names = [column.name for column in table.columns]
    if ("value" in names) == any(name.startswith(_ACROSS) for name in names):
        raise grid.refusal("needs either a value column, or tenors or strikes across such as 5Y or 3%.")
    for row in table:
        if row.faults:
            yield row
            continue
        if "value" in names:
            yield _quote(row.place, row.cells, "", row.cells.get("value", ""))
        for name, value in row.cells.items():
            if name.startswith(_ACROSS) and value.lower() not in NO_VALUE:
                yield _quote(f"{row.place}, {name}", row.cells, name.removeprefix(_ACROSS), value)
