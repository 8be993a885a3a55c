"""The ways in which files spell a number."""

import re
import unicodedata
from typing import NamedTuple

from marketdata.tables.options import DecimalMark

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_UNIT = r"%|bps?|bn|mm|mn|mio|m|k"
_SHAPE = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[+-])? ?(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<power>e[+-]?\d\d?)? ?"
    rf"(?P<unit>{_UNIT})? ?(?P<close>\))? ?(?P<late_unit>{_UNIT})?(?P<minus>-)?",
    re.ASCII,
)
_LONGEST_NUMBER = 80


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    """Digits with that decimal mark, and perhaps grouped: in threes, or in the Indian manner."""
    in_threes = rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\2\d{{3}})*"
    in_lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(\d*|{in_threes}|{in_lakhs})(?:[{mark}](\d*))?", re.ASCII)


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class WrittenNumber(NamedTuple):
    """What a cell may stand for: 1.250 is one number with a decimal point, and another with a decimal comma."""

    by_mark: dict[DecimalMark, str]  # the plain number, under each decimal mark that fits
    unit: str


def written_number(cell: str, column_unit: str) -> WrittenNumber | None:
    """None if the cell is no number. Its own unit outranks the column's."""
    if len(cell) > _LONGEST_NUMBER:
        return None
    if not cell.isascii():
        # Only widths and spaces are folded: a superscript must not become a digit.
        cell = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
        cell = cell.translate(_SIGNS)
    shape = _SHAPE.fullmatch(cell.lower().removeprefix("'"))
    if not shape:
        return None
    opened, sign, digits, power, unit, closed, late_unit, minus = shape.groups("")
    if bool(opened) != bool(closed) or len(opened + sign + minus) > 1 or (unit and late_unit):
        return None
    unit = (unit or late_unit or column_unit).replace("mio", "m")
    sign = "-" if opened or minus or sign == "-" else ""
    by_mark: dict[DecimalMark, str] = {}
    for mark, grammar in _GRAMMARS.items():
        match = grammar.fullmatch(digits)
        if not match:
            continue
        whole, group_separator, decimals = match.groups("")
        # No percentage is in the thousands, so 4.186% can only have a decimal point.
        if unit == "%" and group_separator:
            continue
        if not whole.isdigit():
            whole = "".join(filter(str.isdigit, whole)) or "0"
        fraction = f".{decimals}" if decimals else ""
        by_mark[mark] = f"{sign}{whole}{fraction}{power}"
    return WrittenNumber(by_mark, unit) if by_mark else None
