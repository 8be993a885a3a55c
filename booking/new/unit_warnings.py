"""Terms that can be booked, but that look like a slip of the unit, or an FX rate the wrong way up."""

from bisect import bisect_right
from collections.abc import Iterator
from decimal import Decimal
from functools import cache, cached_property
from math import log
from typing import Any

from booking.new.submission import Checked
from marketdata.snapshot import Quotes
from persistence.journal.view import View
from persistence.queries.market_queries import latest_quote_day, stored_fixings, stored_quotes
from products.core.dates.days import LATEST_DATE, day_of, iso
from products.core.notation import decimal_of, parse_rate, percent, plain

LARGEST_GEARING = 25
LARGEST_MARGIN = Decimal("0.05")
LARGEST_PRICE_RATIO = 3
LARGEST_FX_RATIO = 2
LARGEST_FUTURES_GAP = 1  # in points of price
DAYS_COMPARED = 366
_RECENT_DAYS = 7
_NEAR = 0.05  # as a share of an FX rate
_MARGINS = ("max_step", "rate_increment", "strike_margin", "locked_spread")
_PRICES = ("initial_price", "fixed_price", "range_low_price", "range_high_price", "base_index")
_WATCHED = frozenset(("gearing", "minus_weight", "pair", "underlying", "formula", "trade_price"))

Leg = dict[str, Any]
Level = tuple[int, float]  # a day, and the value on it


class UnitWarnings:
    def __init__(self, view: View) -> None:
        self._view, self._levels = view, cache(self._levels_of)

    def of(self, trade: Checked) -> list[str]:
        legs = trade.terms["legs"]
        watched = [leg for leg in legs if not _WATCHED.isdisjoint(leg) or leg["kind"] == "spreadlock"]
        if not watched:
            return []
        day = day_of(trade.terms["trade_date"])
        found = [doubt for leg in watched for doubt in (*_sizes(leg), *self._prices(leg, day))]
        found += [doubt for leg in watched if leg["kind"] == "future" for doubt in self._futures_price(leg, day)]
        for name, pair, rate in _fx_rates(legs, trade.ticket or {}):
            found += self._fx(name, pair, rate, day)
        return [f"{trade.place}: {trade.terms['trade_id']} has {doubt}" for doubt in dict.fromkeys(found)]

    @cached_property
    def _latest_quotes(self) -> dict[str, Quotes]:
        day = latest_quote_day(self._view, day_of(LATEST_DATE))
        return {} if day is None else {name: q for (_, name), q in stored_quotes(self._view, day, day).items()}

    def _levels_of(self, name: str) -> list[Level]:
        levels = {day: fixing.value for day, fixing in stored_fixings(self._view, name).items()}
        for curve, tenor in ((name, "spot"), (f"EQ:{name}", "price"), (f"COM:{name}", "price")):
            if (quotes := self._latest_quotes.get(curve)) and tenor in quotes.values:
                levels.setdefault(quotes.day, quotes.values[tenor])
        return sorted(levels.items())

    def _level(self, name: str, day: int) -> Level | None:
        """The last one by the day, or else the first after it."""
        if not (levels := self._levels(name)):
            return None
        level = levels[max(bisect_right(levels, day, key=lambda found: found[0]) - 1, 0)]
        return level if abs(level[0] - day) <= DAYS_COMPARED and level[1] > 0 else None

    def _prices(self, leg: Leg, day: int) -> Iterator[str]:
        names = [] if "second_underlying" in leg else [name for name in _PRICES if name in leg]
        series = leg.get("underlying") or leg.get("reference_index")
        if not names or not series or not (level := self._level(series, day)):
            return
        for name in names:
            if not 1 / LARGEST_PRICE_RATIO <= float(leg[name]) / level[1] <= LARGEST_PRICE_RATIO:
                also = "the index's base year" if name == "base_index" else "the quantity"
                yield f"{name} {leg[name]}, but {series} was {_stated(level)}. Check its unit, and {also}."

    def _futures_price(self, leg: Leg, day: int) -> Iterator[str]:
        level, price = self._level(leg["contract"], day), leg["trade_price"]
        if level and abs(level[0] - day) <= _RECENT_DAYS and abs(float(price) - level[1]) > LARGEST_FUTURES_GAP:
            yield f"trade_price {price}, but {leg['contract']} was {_stated(level)}. Check it."

    def _fx(self, name: str, pair: str, rate: float, day: int) -> Iterator[str]:
        level = self._level(pair, day)
        if not level and (inverse := self._level(pair[3:] + pair[:3], day)):
            level = inverse[0], 1 / inverse[1]
        if not level:
            return
        gap, inverted_gap = abs(log(rate / level[1])), abs(log(rate * level[1]))
        is_inverted = gap > 2 * _NEAR and inverted_gap < max(_NEAR, gap / 10)
        if is_inverted or gap > log(LARGEST_FX_RATIO):
            remedy = "It may be the wrong way up." if is_inverted else "Check its unit."
            yield f"{name} {_number(rate)}, but {pair} was {_stated(level)}. {remedy}"


def _number(value: float) -> str:
    return plain(decimal_of(float(f"{value:.6g}")))


def _stated(level: Level) -> str:
    return f"{_number(level[1])} on {iso(level[0])}"


def _sizes(leg: Leg) -> Iterator[str]:
    for name in ("gearing", "minus_weight"):
        if abs(multiple := float(leg.get(name, 0))) > LARGEST_GEARING:
            yield f"{name} {leg[name]}, which is a multiple. For {leg[name]}%, write {_number(multiple / 100)}."
    margins = {"locked_spread": leg.get("spread", "0")} if leg["kind"] == "spreadlock" else leg
    for name in _MARGINS:
        if abs(margin := parse_rate(margins.get(name, "0"))) >= LARGEST_MARGIN:
            yield f"a {name} of {percent(margin)}. Check its unit: a bare rate is a decimal."


def _fx_rates(legs: list[Leg], ticket: dict[str, Any]) -> Iterator[tuple[str, str, float]]:
    first = legs[0]
    if "pair" in first:
        yield "fx_rate", first["pair"], float(first["fx_rate"])
        if ticket.get("redemption_fx_rate"):
            yield "redemption_fx_rate", first["pair"], float(ticket["redemption_fx_rate"])
    elif first["kind"] == "equity" and ticket.get("fx_rate"):
        yield "fx_rate", first["currency"] + legs[1]["currency"], float(ticket["fx_rate"])
