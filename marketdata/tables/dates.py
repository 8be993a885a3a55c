"""The ways in which files spell a date."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

from marketdata.tables.options import DateOrder
from products.core.dates.days import EARLIEST_DATE

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: n for n, name in enumerate(_NAMES.split(), 1) for length in (3, 9)} | {"sept": 9}
_EXCEL_EPOCH = date(1899, 12, 30)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(r"(?:t|,? )(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)(?: ?[ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/. 年] ?(\d\d?)[-/. 月] ?(\d\d?)[日.]?|(\d\d)(\d\d))", re.ASCII)
_ALL_NUMBERS = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d\d|\d{4})", re.ASCII)
_DAY, _MONTH = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[a-z]{3,9})"
_WITH_MONTH_NAME = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*(?P<y>\d\d|\d{{4}})",
        rf"{_MONTH}[-/. ]*{_DAY}[-/., ]+(?P<y>\d\d|\d{{4}})",
        rf"(?P<y>\d{{4}})[-/. ]*{_MONTH}[-/. ]*{_DAY}",
    )
]
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?", re.ASCII)
_TENOR = re.compile(r"(\d{1,3}) ?(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|ths?|onths?)?|y(?:rs?|ears?)?)", re.ASCII | re.I)
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

Readings = dict[DateOrder | None, str]


def _iso(year: str, month: int | str, day: str) -> str | None:
    full_year = int(year)
    if len(year) == 2:
        full_year += 1900 if full_year >= EARLIEST_DATE.year % 100 else 2000
    try:
        return date(full_year, int(month), int(day)).isoformat()
    except ValueError:
        return None


@lru_cache(maxsize=20_000)
def readings(cell: str) -> Readings:
    """The ISO dates that a cell may stand for: under None if it needs no order, or else under each order that fits."""
    if _ISO.fullmatch(cell) and (day := _iso(*cell.split("-"))):
        return {None: day}
    text = _WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", cell[:80]).lower().lstrip("'").split()))
    text = re.sub("[\u2010-\u2015\u2212]", "-", text)
    if time := _TIME.search(text):
        if time[2] and time[1].strip("0:."):
            return {}  # the day of a moment depends on the reader's time zone
        text = text[: time.start()]
    found: dict[DateOrder | None, str | None] = {}
    if match := _YEAR_FIRST.fullmatch(text):
        found[None] = _iso(match[1], match[2] or match[4], match[3] or match[5])
    elif match := _ALL_NUMBERS.fullmatch(text):
        first, second, last = match.groups()
        found = {"dmy": _iso(last, second, first), "mdy": _iso(last, first, second)}
        if len(first) == len(second) == len(last):
            found["ymd"] = _iso(first, second, last)
    elif match := _SERIAL.fullmatch(text):
        found[None] = (_EXCEL_EPOCH + timedelta(int(match[1]))).isoformat()
    elif match := next(filter(None, (pattern.fullmatch(text) for pattern in _WITH_MONTH_NAME)), None):
        found[None] = _iso(match["y"], _MONTHS.get(match["m"], 0), match["d"])
    return {order: day for order, day in found.items() if day}


def plain_tenor(cell: str) -> str:
    """`5 years` as 5Y. Anything else is left as it is."""
    match = _TENOR.fullmatch(cell)
    return match[1] + match[2][0].upper() if match else cell


def settle_order(cells: Iterable[tuple[str, str]], usual: DateOrder | None) -> DateOrder:
    """The one order that fits all the dates, each given with its place. `usual` only breaks a tie."""
    possible: list[DateOrder] = ["dmy", "mdy", "ymd"]
    narrowed_by, seen = "", []
    for place, cell in cells:
        found = readings(cell)
        if not found or None in found:
            continue
        fitting = [order for order in possible if order in found]
        if not fitting:
            raise ValueError(
                f"{place}: {cell!r} has its day and month in another order than {narrowed_by}. "
                "Mend the one that is wrong; --date-order dmy or mdy lists each date that does not fit."
            )
        if fitting != possible:
            possible, narrowed_by = fitting, f"{cell!r} ({place})"
        seen.append((place, cell, found))
    if usual in possible:
        return usual
    for place, cell, found in seen:
        if len({found[order] for order in possible}) > 1:
            choices = " or ".join(f"--date-order {order} for {found[order]}" for order in possible)
            raise ValueError(
                f"{place}: {cell!r} is ambiguous, and no date in the file settles the order. Give {choices}."
            )
    return possible[0]
