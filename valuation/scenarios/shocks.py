"""What stress shocks do to a market's quotes."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from marketdata.files.scenario_files import Shock
from marketdata.quotes.credit import RECOVERY, entity_of
from marketdata.quotes.inflation import INFLATION
from marketdata.quotes.rates import SPOT
from marketdata.quotes.registry import find_curve
from marketdata.quotes.tenors import years_to
from products.core.arrays import Bools, Floats
from products.core.dates.tenor import is_tenor
from products.core.errors import RefusedError, suggestion
from products.families.credit.legs import CURVE_PREFIX
from valuation.market.market import Market
from valuation.market.quote_moves import BASIS_POINT, Factor
from valuation.scenarios.moves import Quoted

_TWIST_YEARS = (2, 10)  # a twist is flat outside these, and its size is the change in the gap between them
_NOUNS = {"fx": "FX rate", "spread": "credit or basis curve", "volatility": "volatility", "price": "price"}
_NOUNS["inflation"] = "inflation curve"


class Shocked(NamedTuple):
    names: list[str]
    changes: Floats  # by scenario and quote
    is_shocked: Bools
    defaults: list[list[str]]


def _can_move(kind: str, quote: Factor, market: Market) -> bool:
    curve, tenor = quote
    family, is_index = find_curve(curve, market.reference)[1], market.reference.has("indices", curve)
    if kind == "fx":
        return tenor == SPOT
    if kind == "volatility":
        return family.is_volatility(tenor)
    if kind == "inflation":
        return curve.startswith(INFLATION) and is_tenor(tenor)
    if kind == "price":
        return family.is_price(tenor)
    if kind == "spread":
        return tenor != RECOVERY and family.RISK_CLASS in ("credit", "rates") and not is_index
    return is_index


def _currencies(curve: str, market: Market) -> tuple[str, ...]:
    index = curve.rpartition(":")[2]
    if market.reference.has("indices", index):
        return (market.reference.index(index).currency,)
    if market.reference.has("series", index) and not entity_of(curve):
        return (market.reference.series(index).currency,)
    return () if entity_of(curve) else market.reference.currency_pair(index) or (curve[:3],)


class _Targets:
    def __init__(self, quoted: Quoted, market: Market) -> None:
        self._quoted, self._market = quoted, market
        self._movable: dict[str, list[int]] = {}

    def _stored_name(self, text: str) -> str:
        try:
            return find_curve(text, self._market.reference)[0]
        except ValueError:
            return text.upper()

    def _is_named(self, curve: str, name: str) -> bool:
        bare = curve.rpartition(":")[2], entity_of(curve)
        return name in (curve, *bare, *_currencies(curve, self._market))

    def _is_same(self, quoted: str, given: str) -> bool:
        quoted, given, day = quoted.upper(), given.upper(), self._market.day
        return quoted == given or (
            is_tenor(quoted) and is_tenor(given) and years_to(quoted, day) == years_to(given, day)
        )

    def columns(self, shock: Shock) -> list[int]:
        factors, market = self._quoted.factors, self._market
        if shock.shock not in self._movable:
            self._movable[shock.shock] = [at for at, f in enumerate(factors) if _can_move(shock.shock, f, market)]
        columns = self._movable[shock.shock]
        if shock.curve:
            curves, name = {factors[at].curve for at in columns}, self._stored_name(shock.curve)
            if not (named := {curve for curve in curves if self._is_named(curve, name)}):
                noun = _NOUNS.get(shock.shock, "rate curve")
                raise RefusedError(f"curve: {shock.curve!r} is no {noun} that is quoted. {suggestion(name, curves)}")
            columns = [at for at in columns if factors[at].curve in named]
        if shock.tenor:
            tenors = {factors[at].tenor for at in columns}
            if not (columns := [at for at in columns if self._is_same(factors[at].tenor, shock.tenor)]):
                raise RefusedError(f"tenor: {shock.tenor!r} is not quoted. {suggestion(shock.tenor, tenors)}")
        return columns

    def entity(self, shock: Shock) -> str:
        entities = {entity for curve in self._quoted.by_curve if (entity := entity_of(curve))}
        text = (shock.curve or "").upper().removeprefix(CURVE_PREFIX)
        if (entity := entity_of(self._stored_name(CURVE_PREFIX + text))) not in entities:
            raise RefusedError(f"curve: {shock.curve!r} is no entity that is quoted. {suggestion(text, entities)}")
        return entity or ""

    def changes(self, shock: Shock, columns: Sequence[int]) -> Iterator[float]:
        for at in columns:
            (curve, tenor), level, unit = self._quoted.factors[at], self._quoted.levels[at], self._quoted.units[at]
            if shock.relative_size is not None:
                # A currency that is named gains that much, whichever way round its pairs are quoted.
                is_inverse = shock.shock == "fx" and (shock.curve or "").upper() == curve[3:]
                rate = level - 100 if tenor.startswith("FUT:") else level
                yield rate * ((1 + float(shock.relative_size)) ** (-1 if is_inverse else 1) - 1)
                continue
            years = years_to(tenor, self._market.day)
            share = float(np.interp(years, _TWIST_YEARS, (-0.5, 0.5))) if shock.shock == "twist" else 1.0
            if tenor.startswith("UPFRONT:"):
                share = years  # roughly what a change of spread does to an upfront
            yield float(shock.size or 0) / BASIS_POINT * unit * share


def unread_curves(shocks: Sequence[tuple[str, Shock]], read: Collection[str], market: Market) -> set[str]:
    """The quoted curves of those shocks that move nothing that is `read`. With them, one file serves every book."""
    quoted = Quoted.of(market, sorted(market.snapshot.quotes))
    targets, unread = _Targets(quoted, market), set[str]()
    for _, shock in shocks:
        with suppress(RefusedError):  # `shocked` refuses it, with its place
            if shock.shock == "default":
                entity = targets.entity(shock)
                curves = {curve for curve in quoted.by_curve if entity_of(curve) == entity}
            else:
                curves = {quoted.factors[at].curve for at in targets.columns(shock)}
            unread |= curves if shock.curve and curves.isdisjoint(read) else set()
    return unread


def shocked(shocks: Sequence[tuple[str, Shock]], quoted: Quoted, market: Market) -> Shocked:
    """A scenario's shocks add up. A spread or volatility that they would take below nothing stops there."""
    rows = {name: row for row, name in enumerate(dict.fromkeys(shock.scenario for _, shock in shocks))}
    changes, is_shocked = (np.zeros((len(rows), len(quoted.factors)), dtype=kind) for kind in (float, bool))
    defaults, targets, problems = [list[str]() for _ in rows], _Targets(quoted, market), list[str]()
    for place, shock in shocks:
        row = rows[shock.scenario]
        try:
            if shock.shock == "default":
                defaults[row].append(targets.entity(shock))
            else:
                columns = targets.columns(shock)
                changes[row, columns] += list(targets.changes(shock, columns))
                is_shocked[row, columns] = True
        except RefusedError as error:
            problems += error.at(place).problems
    if problems:
        raise RefusedError(*problems)
    lowest = np.where(quoted.is_proportional, -quoted.levels * (1 - 1e-6), -np.inf)
    return Shocked(list(rows), np.maximum(changes, lowest), is_shocked, [sorted(set(names)) for names in defaults])
