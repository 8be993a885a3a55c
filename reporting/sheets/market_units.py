"""The unit in which the market speaks of a quote or a fixing, and writing a stored value in it."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from events.event_type import EventType
from marketdata.quotes.discount_factors import is_discount_factor
from marketdata.quotes.registry import find_curve
from operations.market_checks.subjects import index_profile
from products.core.notation import decimal_of, plain
from products.reference.catalogue import Reference
from products.reference.measures import Measure
from reporting.report import Report, Row

_LOWEST_LOGNORMAL_VOLATILITY = 0.02  # one below it is normal, and is spoken of in basis points


class Unit(NamedTuple):
    """`symbol` is % or bp for a value that is stored as a decimal. Any other is written as it is stored."""

    words: str  # what the value is
    symbol: str = ""
    places: int = 2  # at least; no digit is ever dropped
    change_symbol: str = ""

    def written(self, value: float) -> str:
        """As it may be typed again."""
        return _in_unit(decimal_of(value), self.symbol, self.places)

    def change(self, before: float, after: float) -> str:
        move = decimal_of(after) - decimal_of(before)
        places = 1 if self.change_symbol == "bp" else self.places
        return ("+" if move > 0 else "") + _in_unit(move, self.change_symbol, places)


def _in_unit(value: Decimal, symbol: str, least_places: int) -> str:
    power, suffix = {"": (0, ""), "%": (2, "%"), "bp": (4, " bp"), "points": (2, " pts")}[symbol]
    whole, _, fraction = plain(value.scaleb(power) + 0).partition(".")
    fraction = fraction.ljust(least_places, "0")
    return f"{whole}.{fraction}{suffix}" if fraction else whole + suffix


def _rate(words: str) -> Unit:
    return Unit(words, "%", 3, "bp")


def _spread(words: str) -> Unit:
    return Unit(words, "bp", 1, "bp")


def _share(words: str) -> Unit:
    return Unit(words, "%", 2, "points")


_UNITS = {
    Measure.RATE: _rate("rate"),
    Measure.TERM_RATE: _rate("rate"),
    Measure.OVERNIGHT_RATE: _rate("rate"),
    Measure.INFLATION_RATE: _rate("inflation rate"),
    Measure.YIELD: _rate("yield"),
    Measure.BASIS: _spread("basis spread"),
    Measure.CREDIT_SPREAD: _spread("credit spread"),
    Measure.UPFRONT: _share("upfront"),
    Measure.RECOVERY: _share("recovery rate"),
    Measure.VOLATILITY: _share("volatility"),
    Measure.SKEW: _share("volatility spread"),
    Measure.RATIO: _share("ratio"),
    Measure.FUTURES_PRICE: Unit("futures price"),
    Measure.FX_POINTS: Unit("forward points, in pips"),
    Measure.CORRELATION: Unit("correlation"),
    Measure.RHO: Unit("correlation"),
    Measure.PRICE: Unit("price"),
    Measure.DEBT_PRICE: Unit("price per 100"),
    Measure.PRICE_INDEX: Unit("index level"),
    Measure.DIVIDEND: Unit("dividend"),
    Measure.SURVIVAL: Unit("share alive"),
    Measure.SURVIVAL_PROJECTION: Unit("share alive"),
}
_PARAMETER = Unit("parameter", places=0)


def _unit(measure: Measure, name: str) -> Unit:
    if measure is Measure.FX_RATE:
        return Unit(f"{name[-3:]} per {name[-6:-3]}", places=4)
    return _UNITS.get(measure, _PARAMETER)


def quote_unit(curve: str, tenor: str, usual: float | None, reference: Reference) -> Unit:
    """`usual` is a value that it has had, if any. What is written in this unit loads as the same value."""
    if is_discount_factor(tenor):
        return Unit("discount factor", places=6)
    _, family = find_curve(curve, reference)
    measure = family.measure(tenor)
    unit = _unit(measure, curve)
    if usual is None:
        return unit
    if measure is Measure.VOLATILITY and usual < _LOWEST_LOGNORMAL_VOLATILITY:
        unit = _spread("volatility")
    try:
        reads_back = family.value(curve, tenor, unit.written(usual)) == decimal_of(usual)
    except ValueError:
        reads_back = False
    return unit if reads_back or not unit.symbol else Unit(f"{unit.words}, as a plain number")


def fixing_unit(index: str, reference: Reference) -> Unit:
    return _unit(index_profile(index, reference).measure, index)


def in_market_units(changes: Report, reference: Reference) -> Report:
    """Of `requests.listed_changes`. A quote or a fixing is checked against a screen, which has 4.25% and not 0.0425."""
    return replace(changes, rows=[_change_in_unit(row, reference) for row in changes.rows])


def _change_in_unit(change: Row, reference: Reference) -> Row:
    entry_type, subject, date, field, *texts = change
    if entry_type not in (EventType.FIXING, EventType.QUOTES, EventType.SOURCE_QUOTES):
        return change
    before, after = (float(text) if text else None for text in texts)
    if entry_type == EventType.FIXING:
        unit = fixing_unit(subject, reference)
    else:
        curve, _, _source = subject.partition(" from ")
        unit = quote_unit(curve, field, before if after is None else after, reference)
    written = (None if value is None else unit.written(value) for value in (before, after))
    return entry_type, subject, date, field, *written
