"""What a column's heading says: its name, and perhaps a unit or a date format."""

import re
import unicodedata
from typing import NamedTuple

from marketdata.tables.options import DateOrder
from marketdata.tables.workbook import STORED

_EDGES = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\ufeff\u200b\u200e\u200f\u2060\x1a" + STORED
_UNITS = {
    **dict.fromkeys(("%", "pct", "percent", "per cent", "% p.a."), "%"),
    **dict.fromkeys(("bp", "bps", "basis points"), "bp"),
    **dict.fromkeys(("k", "000", "000s", "'000", "'000s", "thousands"), "k"),
    **dict.fromkeys(("m", "mm", "mn", "mio", "million", "millions"), "m"),
    **dict.fromkeys(("bn", "billion", "billions"), "bn"),
}
_ANY_UNIT = "|".join(map(re.escape, _UNITS))
_WITH_UNIT = re.compile(rf"(.+?)(?: ?[(\[] ?(?:in )?({_ANY_UNIT}) ?[)\]]|[ _,]+(?:in[ _])?({_ANY_UNIT})|(%))", re.I)
_WITH_FORMAT = re.compile(r"(.+?) ?[(\[](d|m|y)\2*[./-](d|m|y)\3*[./-](d|m|y)\4*[)\]]", re.I)
_ORDERS: dict[str, DateOrder] = {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}
_LONGEST_HEADING = 300


def tidy(cell: str) -> str:
    """Without the padding, invisible characters and `="..."` wrapper that spreadsheets add."""
    cell = cell.strip(_EDGES)
    return cell[2:-1].strip(_EDGES) if cell[:2] == '="' and cell[-1] == '"' else cell


def key_of(name: str) -> str:
    """The same for `Trade ID`, `trade_id` and `TradeId`."""
    return re.sub(r"[\s_.*:-]+", "", unicodedata.normalize("NFKC", tidy(name)).casefold())


class Heading(NamedTuple):
    """One cell of a header."""

    text: str  # as the file has it
    name: str  # after any mapping, and without its unit
    unit: str = ""  # %, bp, k, m or bn
    date_order: DateOrder | None = None

    @property
    def key(self) -> str:
        return key_of(self.name)


def heading_of(cell: str, renamed: dict[str, str]) -> Heading:
    """`renamed` is a mapping's name for each heading, by its key."""
    text = " ".join(tidy(cell)[:_LONGEST_HEADING].split())
    own = _parsed(text, text)
    if not renamed:
        return own
    ours = _parsed(text, renamed.get(key_of(text)) or renamed.get(own.key) or text)
    return ours._replace(unit=ours.unit or own.unit, date_order=ours.date_order or own.date_order)


def _parsed(text: str, name: str) -> Heading:
    name = unicodedata.normalize("NFKC", name)
    if match := _WITH_UNIT.fullmatch(name):
        return Heading(text, match[1], _UNITS.get((match[2] or match[3] or match[4]).casefold(), ""))
    if match := _WITH_FORMAT.fullmatch(name):
        return Heading(text, match[1], date_order=_ORDERS.get("".join(match.groups()[1:]).lower()))
    return Heading(text, name)
