"""The `date key value` files of the Open Source Risk Engine (ORE), which have no header."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from marketdata.tables.dates import PlacedCell, readings, settle_order
from marketdata.tables.grid import Source
from marketdata.tables.headings import key_of, tidy
from products.core.dates.tenor import is_tenor, parse_tenor
from products.reference.catalogue import VEHICLE_CURRENCY, Reference

_SEPARATOR = re.compile(r"[\s,;]+")
_KEY = re.compile(r"[A-Z][A-Z_]+[/-]\S+")
_SPOT_STARTS = ("0D", "1D", "2D")
_SENIOR = ("SR", "SNRFOR")
_INDEX_WORDS = {"ester": "estr", "tonar": "tona", "fedfund": "fedfunds"}


class OreLine(NamedTuple):
    """One line of a file of quotes or fixings."""

    place: str
    date: str
    key: str
    value: str
    fault: str = ""  # why it cannot be read; then the three parts are empty


class QuoteName(NamedTuple):
    """What we call a quote."""

    curve: str
    tenor: str


def _words(source: Source) -> Iterator[tuple[str, list[str]]]:
    for number, line in enumerate(source.lines(), 1):
        if (text := tidy(line).strip(",;")) and text[0] != "#":
            yield f"{source.name}, row {number}", [word.strip('"') for word in _SEPARATOR.split(text)]


def is_ore(source: Source) -> bool:
    """Whether the first line is a date, one of ORE's keys and a value."""
    if source.is_workbook:
        return False
    _, words = next(_words(source), ("", []))
    return len(words) == 3 and bool(readings(words[0]) and _KEY.fullmatch(words[1]))


def ore_lines(source: Source) -> Iterator[OreLine]:
    """With ISO dates."""
    dates = {words[0]: place for place, words in _words(source)}
    order = source.options.date_order or settle_order((PlacedCell(day, place) for day, place in dates.items()), None)
    plain = {day: readings(day).get(None) or readings(day).get(order) or day for day in dates}
    for place, words in _words(source):
        if len(words) == 3:
            yield OreLine(place, plain[words[0]], words[1], words[2])
        else:
            yield OreLine(place, "", "", "", f"has {len(words)} parts, where a line is a date, a key and a value.")
    if source.ends_mid_line():
        source.notices.append(f"{source.name} ends without a line break. Check that its last row is whole.")


def index_named(name: str, reference: Reference) -> str | None:
    """Our name for an index or FX rate, from ours, ORE's or Strata's."""
    fx = re.fullmatch(r"(?:FX-\w+-)?([A-Z]{3})[-/]?([A-Z]{3})(?:-(?:ECB|WM))?", name.upper())
    if fx and reference.currency_pair(fx[1] + fx[2]):
        return fx[1] + fx[2]
    key = re.sub(r"(?<=[a-z])1y$", "12m", key_of(name))
    key = key[:3] + _INDEX_WORDS.get(key[3:], key[3:])
    alike = [ours for ours in reference.names("indices") if key_of(ours) in (key, key_of(name))]
    # A store's own USD_SIFMA keeps its files when a release ships USD-SIFMA.
    return min(alike, key=lambda ours: (("indices", ours) not in reference.own, ours != name.upper()), default=None)


def _index(currency: str, name: list[str], tenor: str, reference: Reference) -> str | None:
    """The index of that tenor; with no name, the currency's only one, or the overnight rate that discounts it."""
    if not reference.has("currencies", currency) or not is_tenor(tenor) or tenor[0] == "0":
        return None
    wanted = None if tenor == "1D" else parse_tenor(tenor)
    if name:
        base = name[0].removeprefix(f"{currency}-")
        names = [index_named(f"{currency}-{base}{suffix}", reference) for suffix in ("", f"-{tenor}")]
    elif wanted is None:
        names = [reference.currency(currency).discount_curve]
    else:
        of_currency = (index for index in reference.names("indices") if index.startswith(f"{currency}-"))
        names = [index for index in of_currency if reference.index(index).is_money_market]
    tenors = {index: reference.index(index).tenor for index in names if index and reference.has("indices", index)}
    fitting = [index for index, own in tenors.items() if (parse_tenor(own) if own else None) == wanted]
    fitting = [index for index in fitting if reference.index(index).curve_convention] or fitting
    return fitting[0] if len(fitting) == 1 else None


def quote_of(key: str, reference: Reference) -> QuoteName | None:
    """Our curve and tenor, or None for a kind of quote that no curve of ours is built from."""
    curve = None
    tenor = ""
    match key.split("/"):
        case ["IR_SWAP", "RATE", currency, *name, start, index_tenor, tenor] if start in _SPOT_STARTS:
            curve = _index(currency, name, index_tenor, reference)
        case ["MM", "RATE", currency, *name, "0D", "1D"]:
            curve = _index(currency, name, "1D", reference)
            tenor = "ON"
        case ["MM", "RATE", currency, *name, start, term] if start in _SPOT_STARTS and term != "1D":
            curve = _index(currency, name, term, reference)
            tenor = f"DEP:{term}"
        case ["FRA", "RATE", currency, start, term] if curve := _index(currency, [], term, reference):
            if not re.fullmatch(r"[1-9]\d?[MY]", start):
                return None
            first = parse_tenor(start).months
            tenor = f"{first}x{first + parse_tenor(term).months}"
        case ["FX", "RATE", first_currency, second]:
            curve = first_currency + second
            tenor = "spot"
        case ["FXFWD", "RATE", first_currency, second, tenor] if is_tenor(tenor):
            curve = first_currency + second
        # Our basis is between overnight rates. One between term rates is another number.
        case ["CC_BASIS_SWAP", "BASIS_SPREAD", flat, "1D", currency, "1D", tenor] if flat == VEHICLE_CURRENCY:
            curve = f"{currency}-{flat}-BASIS"
        case ["CDS", "CREDIT_SPREAD", entity, seniority, _, *_, tenor] if seniority in _SENIOR:
            curve = f"CDS:{entity}"
        case ["RECOVERY_RATE", "RATE", entity, seniority, _, *_] if seniority in _SENIOR:
            curve = f"CDS:{entity}"
            tenor = "recovery"
    return QuoteName(curve, tenor) if curve else None


def assumes_index(key: str) -> bool:
    """Whether the key is of an overnight swap that does not say on which rate."""
    parts = key.split("/")
    return parts[0] == "IR_SWAP" and len(parts) == 6 and parts[4] == "1D"
