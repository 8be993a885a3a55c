"""One row of Strata's trade CSV, and its words for schedules and indices."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeVar

import numpy as np

from marketdata.tables.headings import key_of
from products.core.dates.days import MONTH_OF, day_in_month, day_of, parse_date, third_wednesday
from products.core.dates.tenor import is_tenor, parse_tenor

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
    """Each cell is taken as it is understood. Whatever is left at the end is a term that we do not support."""

    def __init__(self, cells: Mapping[str, str], headings: Mapping[str, str]) -> None:
        self._cells, self._headings, self._taken = cells, headings, set[str]()

    def take(self, *names: str) -> str | None:
        """The first of these that is filled."""
        keys = [key_of(name) for name in names]
        self._taken.update(keys)
        return next((self._cells[key] for key in keys if key in self._cells), None)

    def need(self, *names: str) -> str:
        if (text := self.take(*names)) is None:
            raise ValueError(f"{names[0]}: is required. Add it.")
        return text

    def choose(self, meanings: Mapping[str, _Meaning], *names: str) -> _Meaning | None:
        text = self.take(*names)
        if text is not None and key_of(text) not in meanings:
            raise ValueError(f"{names[0]}: {text[:60]!r} is not supported.")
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
        return text and "+".join(_CALENDARS.get(part.strip(), part.strip()) for part in text.upper().split("+"))

    def period(self, name: str) -> str | None:
        text = self.take(name)
        return text and ("term" if text.upper() in ("TERM", "T", "1T", "0T") else text.upper().removeprefix("P"))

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
    first, last = terms.get("first_regular") or terms.get("start"), terms.get("last_regular") or terms["end"]
    if not first or is_tenor(first) or is_tenor(last) or not is_tenor(frequency):
        return f"short_{side}"
    start, end, tenor = parse_date(first), parse_date(last), parse_tenor(frequency)
    anchor, edge, step = (end, start, -1) if side == "front" else (start, end, 1)
    counts = step * np.arange(1, max((end - start).days, 0) // int(tenor.typical_days) + 2)
    rolled = (
        _rolled(anchor, counts * tenor.months, terms.get("roll"))
        if tenor.months
        else day_of(anchor) + counts * tenor.days
    )
    gaps = step * (day_of(edge) - rolled)
    return f"{'long' if ((gaps > 0) & (gaps < _SHORTEST_SMART_STUB_DAYS)).any() else 'short'}_{side}"


def _rolled(anchor: date, months: Any, roll: str | None) -> Any:
    months = MONTH_OF[day_of(anchor)] + months
    return (
        third_wednesday(months)
        if roll == "imm"
        else day_in_month(months, 31 if roll == "eom" else int(roll or anchor.day))
    )


def our_index(name: str, frequency: str) -> tuple[str, bool]:
    """The index, and whether it is a term rate. A term rate with no tenor has that of the leg's periods."""
    name = name.upper().replace("FED-FUND", "FEDFUNDS").replace("TONAR", "TONA").replace("ESTER", "ESTR")
    if match := re.fullmatch(r"([A-Z]{3}-(?:\w*BOR|BBSW))(?:-(?:BBA|REUTERS|TELERATE))?(?:-(\d+[WMY]))?", name):
        return f"{match[1]}-{(match[2] or frequency).replace('1Y', '12M')}", True
    return re.sub(r"(-OIS)?-COMPOUND$", "", name), bool(re.search(r"-\d+[WMY]$", name))
