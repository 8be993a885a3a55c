"""How numbers and names are written in files, in options and in stored terms."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

LARGEST_BARE_RATE = Decimal("0.25")  # above this, a rate with no unit is probably a percentage
LARGEST_RATE = Decimal(10)
_AMOUNT_DIGITS = 13
LARGEST_AMOUNT = Decimal(10) ** _AMOUNT_DIGITS
LONGEST_NAME = 100
REMEMBERED_VALUES = 2**14  # of one kind: a large book repeats its dates, rates and names

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-]?(\d{1,20}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_RATE_UNITS = {"%": -2, "bps": -4, "bp": -4}
_AMOUNT_UNITS = {"bn": 9, "mm": 6, "mn": 6, "m": 6, "k": 3}


def _with_unit(value: object, units: dict[str, int], example: str) -> tuple[Decimal, bool]:
    """The number, and whether it had a unit. `units` gives the power of ten that each suffix stands for."""
    if isinstance(value, Decimal) and value.is_finite() and -30 <= value.adjusted() < 20:
        return value, False
    text = str(value).strip().lower()
    if _NUMBER.fullmatch(text):
        return Decimal(text), False
    unit = next((unit for unit in units if text.endswith(unit)), "")
    digits = text.removesuffix(unit).rstrip()
    if not _NUMBER.fullmatch(digits):
        without_commas = ", with no commas" if "," in digits else ""
        raise ValueError(f"{str(value)[:60]!r} is not a number. Write it like {example}{without_commas}.")
    return Decimal(digits).scaleb(units.get(unit, 0)), bool(unit)


def parse_number(value: object) -> Decimal:
    return _with_unit(value, {}, "1.25")[0]


def parse_rate(value: object) -> Decimal:
    """A rate as a decimal, from `0.0425`, `4.25%` or `425bp`."""
    rate, has_unit = _with_unit(value, _RATE_UNITS, "4.25%, 425bp or 0.0425")
    if not has_unit and abs(rate) > LARGEST_BARE_RATE:
        raise ValueError(
            f"{value} is probably a percentage: a bare rate is a decimal. "
            f"Write {value}% or {plain(rate / 100)}, or give the unit as % or bp."
        )
    if abs(rate) > LARGEST_RATE:
        raise ValueError(f"{value} is beyond the limit of {percent(LARGEST_RATE)}. Check its unit.")
    return rate


def parse_amount(value: object) -> Decimal:
    """An amount of money, from `2500000` or `2.5m`."""
    if type(value) is Decimal and value.is_finite() and -30 <= value.adjusted() < _AMOUNT_DIGITS:
        return value
    if type(value) is str and len(value) <= _AMOUNT_DIGITS and value.isascii() and value.isdigit():
        return Decimal(value)
    amount, _ = _with_unit(value, _AMOUNT_UNITS, "2500000 or 2.5m")
    if abs(amount) > LARGEST_AMOUNT:
        raise ValueError(f"{value} is beyond the limit of {LARGEST_AMOUNT:,}. Check its unit.")
    return amount


def as_inert_text(text: str) -> str:
    """Text for a CSV cell. A spreadsheet would run some as a formula, and the apostrophe is its own mark for text."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def parse_name(value: object) -> str:
    """An identifier such as a trade id or a counterparty: one line of printable text."""
    if type(value) is str and value.isascii():
        name = value.strip()
    elif isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("must be text.")
    else:
        name = unicodedata.normalize("NFC", str(value)).replace("\N{NO-BREAK SPACE}", " ").strip()
    if not name or len(name) > LONGEST_NAME:
        raise ValueError(f"must be 1 to {LONGEST_NAME} characters long.")
    if not name.isprintable():
        raise ValueError(f"{name!r} holds a control character or a line break. Remove it.")
    return name


def plain(number: Decimal) -> str:
    """Without exponent or trailing zeros, so that equal numbers are equal text."""
    text = str(number)
    return text if len(text) <= _AMOUNT_DIGITS and text.isdigit() else format(number.normalize() + 0, "f")


@lru_cache(maxsize=REMEMBERED_VALUES)
def percent(rate: Decimal) -> str:
    return plain(rate.scaleb(2)) + "%"


def stored_number(text: str) -> float:
    """The nearest float to a number written by `plain` or `percent`."""
    return float(text[:-1] + "e-2") if text[-1] == "%" else float(text)


def decimal_of(value: float) -> Decimal:
    """The shortest decimal that gives this float, which is the one that it was read from."""
    return Decimal(repr(float(value)))
