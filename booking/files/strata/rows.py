"""One row of Strata's trade CSV, and its words for schedules and indices."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple, TypeVar

import numpy as np

from marketdata.tables.headings import key_of
from products.core.arrays import Days, Ints
from products.core.dates.days import MONTH_OF, day_in_month, day_of, parse_date, third_wednesday
from products.core.dates.tenor import Tenor, is_tenor, parse_tenor
from products.core.errors import RefusedError

_Meaning = TypeVar("_Meaning")
_BUSINESS_DAYS = {
    **dict.fromkeys(("noadjust", "none"), "unadjusted"),
    **dict.fromkeys(("following", "f"), "following"),
    **dict.fromkeys(("modifiedfollowing", "mf"), "modified_following"),
    **dict.fromkeys(("preceding", "p"), "preceding"),
    **dict.fromkeys(("modifiedpreceding", "mp"), "modified_preceding"),
    "modifiedfollowingbimonthly": "half_month_modified_following",
}
_STUBS = {
    f"{length}{theirs}": f"{length}_{ours}"
    for length in ("short", "long", "smart")
    for theirs, ours in (("initial", "front"), ("final", "back"))
}
_ROLLS = {"eom": "eom", "imm": "imm"} | {f"day{day}": str(day) for day in range(1, 31)}
_SHORTEST_SMART_STUB_DAYS = 7
_CALENDARS = {"NOHOLIDAYS": "EVERYDAY", "SAT/SUN": "WEEKENDS"}


class StrataRow:
    """One row. Each cell is taken as it is understood, and whatever is left is a term that we do not support."""

    def __init__(self, cells: Mapping[str, str], headings: Mapping[str, str]) -> None:
        self._cells = cells
        self._headings = headings
        self._taken: set[str] = set()

    def take(self, *names: str) -> str | None:
        """The first of these that is filled."""
        keys = [key_of(name) for name in names]
        self._taken.update(keys)
        return next((self._cells[key] for key in keys if key in self._cells), None)

    def need(self, *names: str) -> str:
        text = self.take(*names)
        if text is None:
            raise RefusedError("is required. Add it.", field=names[0])
        return text

    def choose(self, meanings: Mapping[str, _Meaning], *names: str) -> _Meaning | None:
        text = self.take(*names)
        if text is not None and key_of(text) not in meanings:
            raise RefusedError(f"{text[:60]!r} is not supported.", field=names[0])
        return None if text is None else meanings[key_of(text)]

    def only(self, name: str, *values: str) -> None:
        """For a term that we have in one form."""
        self.choose(dict.fromkeys(map(key_of, values)), name)

    def left_over(self) -> list[str]:
        return [self._headings[key] for key in self._cells if key not in self._taken and key in self._headings]

    def business_day(self, *names: str) -> str | None:
        return self.choose(_BUSINESS_DAYS, *names)

    def calendar(self, *names: str) -> str | None:
        text = self.take(*names)
        if not text:
            return text
        centres = [part.strip() for part in text.upper().split("+")]
        return "+".join(_CALENDARS.get(centre, centre) for centre in centres)

    def period(self, name: str) -> str | None:
        text = self.take(name)
        if not text:
            return text
        return "term" if text.upper() in ("TERM", "T", "1T", "0T") else text.upper().removeprefix("P")

    def roll(self, name: str) -> str | None:
        return self.choose(_ROLLS, name)

    def schedule(self, leg: str = "") -> dict[str, Any]:
        return {
            "stub": self.choose(_STUBS, f"{leg}Stub Convention", "Stub Convention") or "smart_front",
            "roll": self.roll(f"{leg}Roll Convention"),
            "first_regular": self.take(f"{leg}First Regular Start Date"),
            "last_regular": self.take(f"{leg}Last Regular End Date"),
        }


def plain_stub(terms: Mapping[str, Any], frequency: str) -> str:
    """A smart stub is short, unless that would leave it under a week."""
    length, side = str(terms["stub"]).split("_")
    if length != "smart":
        return str(terms["stub"])
    first = terms.get("first_regular") or terms.get("start")
    last = terms.get("last_regular") or terms["end"]
    if not first or is_tenor(first) or is_tenor(last) or not is_tenor(frequency):
        return f"short_{side}"
    start = parse_date(first)
    end = parse_date(last)
    tenor = parse_tenor(frequency)
    anchor, edge, step = (end, start, -1) if side == "front" else (start, end, 1)
    counts = step * np.arange(1, max((end - start).days, 0) // int(tenor.typical_days) + 2)
    rolled = _rolled(anchor, counts, tenor, terms.get("roll"))
    gaps = step * (day_of(edge) - rolled)
    is_too_short = ((gaps > 0) & (gaps < _SHORTEST_SMART_STUB_DAYS)).any()
    return f"long_{side}" if is_too_short else f"short_{side}"


def _rolled(anchor: date, counts: Ints, tenor: Tenor, roll: str | None) -> Days:
    """The unadjusted dates that are so many periods from the anchor."""
    if not tenor.months:
        return day_of(anchor) + counts * tenor.days
    months = MONTH_OF[day_of(anchor)] + counts * tenor.months
    if roll == "imm":
        return third_wednesday(months)
    return day_in_month(months, 31 if roll == "eom" else int(roll or anchor.day))


class OurIndex(NamedTuple):
    """One of Strata's indices, by our name."""

    name: str
    is_term: bool


def our_index(name: str, frequency: str) -> OurIndex:
    """A term rate with no tenor has that of the leg's periods."""
    name = name.upper().replace("FED-FUND", "FEDFUNDS").replace("TONAR", "TONA").replace("ESTER", "ESTR")
    if match := re.fullmatch(r"([A-Z]{3}-(?:\w*BOR|BBSW))(?:-(?:BBA|REUTERS|TELERATE))?(?:-(\d+[WMY]))?", name):
        tenor = (match[2] or frequency).replace("1Y", "12M")
        return OurIndex(f"{match[1]}-{tenor}", is_term=True)
    return OurIndex(re.sub(r"(-OIS)?-COMPOUND$", "", name), is_term=bool(re.search(r"-\d+[WMY]$", name)))
