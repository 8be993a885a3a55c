"""Reading quotes: one in each row, a sheet with tenors across, a matrix of volatilities, or an ORE file."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

from marketdata.files.ore_files import assumes_index, is_ore, ore_lines, quote_of
from marketdata.files.publishers import NO_VALUE, some
from marketdata.files.volatility_sheets import MATRIX, SYNONYMS, is_matrix, matrix_rows
from marketdata.quotes.registry import find_curve
from marketdata.tables.dates import plain_tenor
from marketdata.tables.grid import Grid, Source
from marketdata.tables.headings import Heading
from marketdata.tables.layout import Column, Holds, Layout
from marketdata.tables.options import ReadOptions
from marketdata.tables.table import MOST_PROBLEMS, Row, Table
from products.core.dates.days import day_of, parse_date
from products.core.errors import RefusedError
from products.reference.catalogue import Reference

WITHDRAWN = "withdrawn"
_COLUMNS: dict[str, Holds] = {"date": "date", "curve": "text", "tenor": "tenor", "value": "number"}
_LONG = Layout(columns=_COLUMNS, synonyms=SYNONYMS, required=tuple(_COLUMNS))
_LENGTH = r"(?:\d+[DWMY])+"
_TENOR = (
    rf"{_LENGTH}(?:X{_LENGTH})?(?::\S+)?|O/?N|SPOT|RECOVERY|SIGMA|MEAN_REVERSION|SHIFT|BETA|RHO|NU"
    r"|\d+[MY]?X\d+[MY]?|DEP:\w+|FUT:[\d-]+"
)
_CURVE_AND_TENOR = re.compile(rf"(?:(.+?)[ _/])??({_TENOR})", re.I)
_ENDS_IN_STRIKE = re.compile(r":[+-]?[\d.]+%$")  # whose sign of percent is not the column's unit
_JOIN = "\n"  # between the curve and the tenor in the name of a wide sheet's column


class Quote(NamedTuple):
    place: str
    day: int
    curve: str
    tenor: str
    value: Decimal | None  # None withdraws a stored quote


def _wide_layout(reference: Reference) -> Layout:
    def tenor_column(heading: Heading) -> Column | None:
        # "3 M" is a tenor, not the number 3 in millions.
        name, unit = (heading.text, "") if heading.unit == "m" else (heading.name, heading.unit)
        if _ENDS_IN_STRIKE.search(heading.text):
            name, unit = heading.text, ""
        if reference.currency_pair(pair := name.upper().replace("/", "")):
            return Column(f"{pair}{_JOIN}spot", "number", unit)
        match = _CURVE_AND_TENOR.fullmatch(plain_tenor(name))
        return Column(f"{match[1] or ''}{_JOIN}{match[2].upper()}", "number", unit) if match else None

    columns: dict[str, Holds] = {"date": "date", "curve": "text"}
    return Layout(columns=columns, synonyms=SYNONYMS, required=("date",), other=tenor_column)


def _wide_rows(table: Table, grid: Grid) -> Iterator[Row]:
    names = [column.name for column in table.columns]
    if any(name.startswith(_JOIN) for name in names) and "curve" not in (*names, *grid.source.options.defaults):
        raise RefusedError(f"{grid.name}: has tenors across, but names no curve. Add a curve column, or give --curve.")
    for row in table:
        if row.faults:
            yield row._replace(faults=tuple(fault.replace(_JOIN, " ").lstrip() for fault in row.faults))
            continue
        shared = {name: text for name, text in row.cells.items() if _JOIN not in name}
        for name, value in row.cells.items():
            if _JOIN in name and value.lower() not in NO_VALUE:
                curve, tenor = name.split(_JOIN)
                cells = shared | {"tenor": tenor, "value": value} | ({"curve": curve} if curve else {})
                yield Row(f"{row.place}, column {f'{curve} {tenor}'.strip()}", cells)


def _ore_rows(source: Source, reference: Reference) -> Iterator[Row]:
    @cache
    def ours(key: str) -> tuple[str, str] | None:
        try:
            found = quote_of(key, reference)
            if found:
                curve, family = find_curve(found[0], reference)
                family.tenor(curve, found[1], 0)
        except ValueError:
            return None
        return found

    lines = list(ore_lines(source))
    named = {
        found[0]
        for line in lines
        if line.key.startswith("IR_SWAP") and not assumes_index(line.key) and (found := ours(line.key))
    }
    skipped, assumed = Counter[str](), set[str]()
    for place, day, key, value, fault in lines:
        found = ours(key)
        if fault:
            yield Row(place, {}, (fault,))
        elif not found or (assumes_index(key) and found[0] in named):
            skipped["/".join(key[:60].split("/")[:2])] += 1
        else:
            assumed |= {found[0]} if assumes_index(key) else set()
            yield Row(place, {"date": day, "curve": found[0], "tenor": found[1], "value": value})
    if skipped:
        kinds = some(f"{count:,} {kind}" for kind, count in skipped.most_common())
        source.notices.append(f"{source.name}: skipped keys that none of our curves uses: {kinds}.")
    if assumed:
        source.notices.append(
            f"{source.name}: overnight swaps that name no index were taken as {some(sorted(assumed))}."
        )


def _rows(source: Source, reference: Reference) -> Iterator[Row]:
    if is_ore(source):
        return _ore_rows(source, reference)
    wide = _wide_layout(reference)
    grid = Grid(source, lambda heading: any(layout.recognises(heading) for layout in (_LONG, wide, MATRIX)))
    if is_matrix(grid):
        return matrix_rows(Table(grid, MATRIX), grid)
    named = {column.name for heading in grid.headings if (column := _LONG.column(heading))}
    if named & {"tenor", "value"} or not any(map(wide.other, grid.headings)):
        return iter(Table(grid, _LONG))
    return _wide_rows(Table(grid, wide), grid)


def read_quotes(
    path: Path, reference: Reference, options: ReadOptions, notices: list[str] | None = None
) -> list[Quote]:
    quotes, problems = list[Quote](), list[str]()
    curve_named = cache(lambda text: find_curve(text, reference))
    for place, cells, faults in _rows(Source(path, options, notices), reference):
        faults = faults or tuple(f"{name}: is empty. Fill it in." for name in _COLUMNS if name not in cells)
        if len(problems) > MOST_PROBLEMS:
            break
        if faults:
            problems += [f"{place}: {fault}" for fault in faults]
            continue
        try:
            day = day_of(parse_date(cells[field := "date"]))
            curve, family = curve_named(cells[field := "curve"])
            tenor = family.tenor(curve, cells[field := "tenor"], day)
            text = cells[field := "value"]
            value = None if text.lower() == WITHDRAWN else family.value(curve, tenor, text)
            quotes.append(Quote(place, day, curve, tenor, value))
        except (ValueError, RefusedError) as error:
            problems.append(f"{place}: {field}: {error}")
    if problems:
        raise RefusedError(*problems)
    return quotes
