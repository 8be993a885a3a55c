"""Caplet stripping: caplet volatilities from flat cap volatilities.

They are bootstrapped, shortest cap first. At each strike, the caplets that a cap adds to the one before get the one
volatility that reprices it. So they are constant between maturities, and reprice every quoted cap.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from products.core.arrays import Days, Floats, Ints, expand, sum_by
from products.core.dates.days import NEVER, iso
from valuation.market.market import Market
from valuation.numerics.dual import column_of, compacted, value_of
from valuation.numerics.interpolation import NodeRows
from valuation.numerics.roots import positive_roots, with_derivatives
from valuation.volatility.interpolation import tenor_years
from valuation.volatility.quoted_caps import QuotedCaps, quoted_caps
from valuation.volatility.quoting import (
    BAD_QUOTE,
    VolatilityConvention,
    VolatilityQuote,
    is_cut_short,
    lacks_at_the_money_quotes,
)

# Nearer than this to a quoted strike, an at-the-money quote would put a cliff into the smile.
_CLOSEST_STRIKES = 0.001
_TOLERANCE = 1e-11  # of a cap's notional


class Caplets(NamedTuple):
    """Options on single periods, with a row for each."""

    fixing: Days
    years: Floats
    forward: Floats
    strike: Floats

    def rows(self, chosen: Ints) -> "Caplets":
        return Caplets(*(column[chosen] for column in self))

    @property
    def plain(self) -> "Caplets":
        return Caplets(*map(value_of, self))


# Given some caplets, their time value as a function of the stripped volatility. True asks for plain numbers.
TimeValues = Callable[[Caplets, bool], Callable[[Floats], Floats]]


@dataclass(frozen=True)
class CapletSurface:
    """A caplet volatility surface, linear in strike.

    A band holds the caplets that one quoted maturity adds to the one before. It has a volatility for each strike.
    """

    maturities: list[str]
    last_fixings: Days
    nodes: NodeRows  # the band and strike of each volatility
    volatilities: Floats
    tenors: list[str]  # of the quote behind each
    extends: bool = True  # past its last band

    @property
    def is_flat(self) -> bool:
        """Whether each band has one volatility for all strikes."""
        return len(self.volatilities) == len(self.maturities)

    def band_of(self, fixing_days: Days) -> Ints:
        return np.searchsorted(self.last_fixings[:-1], fixing_days)

    def at(self, fixing_days: Days, strike: Floats) -> Floats:
        volatilities = self.nodes.at(self.volatilities, self.band_of(fixing_days), strike)
        if self.extends:
            return volatilities
        return np.where(fixing_days > self.last_fixings[-1], np.nan, volatilities)


def _flat(volatility: Any, tenor: str = "") -> CapletSurface:
    node = NodeRows(np.zeros(1, dtype=np.int64), np.zeros(1))
    return CapletSurface([tenor.partition(":")[0]], np.array([NEVER]), node, column_of([volatility]), [tenor])


def _nodes(quotes: Sequence[VolatilityQuote], at_the_money: Floats) -> list[tuple[VolatilityQuote, Any]]:
    """One maturity's quotes, each with its strike, in order of strike."""
    nodes: list[tuple[VolatilityQuote, Any]] = [(quote, quote.strike) for quote in quotes if quote.strike is not None]
    if not any(abs(strike - value_of(at_the_money)[0]) < _CLOSEST_STRIKES for _, strike in nodes):
        nodes += [(quote, at_the_money) for quote in quotes if quote.strike is None]
    return sorted(nodes, key=lambda node: float(np.ravel(value_of(node[1]))[0]))


class _Stripper:
    """Builds `strip`, one band at a time."""

    def __init__(
        self, market: Market, quoting: VolatilityConvention, caps: QuotedCaps, model: TimeValues | None
    ) -> None:
        self._market = market
        self._quoting = quoting
        self._caps = caps
        self._model = model
        self.strip: CapletSurface | None = None

    def _as_quoted(self, caplets: Caplets, is_plain: bool) -> Callable[[Floats], Floats]:
        quoting = self._quoting.plain if is_plain else self._quoting
        root_time = np.sqrt(caplets.years)
        return lambda volatility: quoting.time_value(caplets.forward, caplets.strike, volatility * root_time)

    def add(self, rows: Ints, nodes: list[tuple[VolatilityQuote, Any]]) -> None:
        """Adds the band of the cap whose caplets are `rows`."""
        caps = self._caps
        earlier = self.strip
        count = len(nodes)
        quotes = [quote for quote, _ in nodes]
        strikes = column_of([strike for _, strike in nodes])
        volatilities = column_of([quote.value for quote in quotes])
        if earlier or self._model:
            volatilities = self._solved(rows, quotes, strikes, volatilities)
        own = NodeRows(np.zeros(count, dtype=np.int64), strikes)
        tenors = [quote.tenor for quote in quotes]
        band = CapletSurface([quotes[0].point], caps.fixing[rows[-1:]], own, volatilities, tenors)
        if earlier:
            row = np.append(earlier.nodes.row, np.full(count, len(earlier.maturities)))
            band = CapletSurface(
                earlier.maturities + band.maturities,
                np.append(earlier.last_fixings, band.last_fixings),
                NodeRows(row, column_of([earlier.nodes.position, strikes])),
                column_of([earlier.volatilities, volatilities]),
                earlier.tenors + tenors,
            )
        self.strip = band

    def _solved(self, rows: Ints, quotes: list[VolatilityQuote], strikes: Floats, flat: Floats) -> Floats:
        """For each strike: the volatility of the new caplets that gives the cap its value at the flat volatility."""
        caps = self._caps
        count = len(quotes)
        model = self._model or self._as_quoted
        node, position = expand(np.full(count, len(rows)))
        row = rows[position]
        caplets = Caplets(caps.fixing[row], caps.years[row], caps.forward[row], strikes[node])
        weight = caps.weight[row]
        target = compacted(sum_by(node, weight * self._as_quoted(caplets, False)(flat[node]), count))
        is_new = np.ones(len(row), dtype=bool)
        if self.strip:
            is_new = caplets.fixing > self.strip.last_fixings[-1]
            old = np.flatnonzero(~is_new)
            known = caplets.rows(old)
            values = model(known, False)(self.strip.at(known.fixing, known.strike))
            target = target - compacted(sum_by(node[old], weight[old] * values, count))
        new = np.flatnonzero(is_new)
        caplets = caplets.rows(new)
        node = node[new]
        weight = weight[new]
        plain = model(caplets.plain, True)
        root, slope, is_solved = positive_roots(
            lambda trial: sum_by(node, value_of(weight) * plain(trial[node]), count),
            value_of(target),
            value_of(flat),
        )
        excess = sum_by(node, weight * model(caplets, False)(root[node]), count) - target
        error = value_of(excess)
        for failed in np.flatnonzero(np.abs(error) > _TOLERANCE).tolist():
            self._fails(quotes[failed].tenor, value_of(flat)[failed], value_of(target)[failed], error[failed])
        # A cap with no time value to speak of says nothing new, and its caplets take the quote.
        unsolved = np.where(np.abs(error) <= _TOLERANCE, flat, np.nan)
        solved: Floats = compacted(np.where(is_solved, with_derivatives(root, slope, excess), unsolved))
        return solved

    def _fails(self, tenor: str, flat: float, left: float, error: float) -> None:
        if left < 0:
            fault = f"its earlier caplets alone are worth {-left * 1e4:.4g}bp of notional more than the whole cap"
        else:
            fault = f"no volatility of its last caplets closes a gap of {abs(error) * 1e4:.4g}bp of notional"
        self._market.lacks(
            BAD_QUOTE,
            f"{self._quoting.curve} cannot be stripped on {iso(self._market.day)}: at the {tenor} quote of "
            f"{self._quoting.formatted(flat)}, {fault}. Correct that quote or a shorter one, then run eod again.",
        )


def strip_caps(
    market: Market,
    index: str,
    quoting: VolatilityConvention,
    quotes: Sequence[VolatilityQuote],
    model: TimeValues | None = None,
) -> CapletSurface:
    """The surface that reprices those quotes.

    With `model`, the volatilities are that model's own. They are NaN from any cap that cannot be repriced.
    """
    if not quotes:
        lacks_at_the_money_quotes(market, quoting.curve)
        return _flat(np.nan)
    maturities = sorted({quote.point for quote in quotes}, key=tenor_years)
    extends = not is_cut_short(market, quoting.curve)
    if len(quotes) == 1 and model is None and extends:
        return _flat(quotes[0].value, quotes[0].tenor)
    caps = quoted_caps(market, index, maturities)
    quoting.check(market, caps.forward)
    stripper = _Stripper(market, quoting, caps, model)
    at_the_money = caps.at_the_money(len(maturities))
    for cap, maturity in enumerate(maturities):
        rows = np.flatnonzero(caps.cap == cap)
        if len(rows) and (stripper.strip is None or caps.fixing[rows[-1]] > stripper.strip.last_fixings[-1]):
            own_quotes = [quote for quote in quotes if quote.point == maturity]
            stripper.add(rows, _nodes(own_quotes, at_the_money[cap : cap + 1]))
    if stripper.strip is None:
        market.lacks_quotes(f"{quoting.curve} quotes of a cap that is longer than its first period")
        return _flat(np.nan)
    return replace(stripper.strip, extends=extends)
