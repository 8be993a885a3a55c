"""An FX rate's Black volatility, at any expiry and strike."""

from collections import defaultdict
from collections.abc import Mapping
from math import log, sqrt
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from marketdata.quotes.fx_options import BUTTERFLY, FX_VOLATILITY, RISK_REVERSAL
from products.core.arrays import Days, Floats
from products.core.dates.days import iso
from products.core.dates.tenor import parse_tenor
from products.core.notation import stored_number
from products.families.fx.conventions import market_pair
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.option_formulas import DAYS_IN_YEAR, years_between
from valuation.volatility.interpolation import Rows, column_of, interpolated
from valuation.volatility.quoting import is_cut_short

Node = tuple[Any, Any]  # the log of the strike over the forward, over the root of time; and its volatility


class _Surface(NamedTuple):
    years: Floats
    variances: Floats  # at the money, in total
    smile_years: Floats  # of the expiries that have a smile
    strikes: Rows | None  # a row for each of those
    spreads: Floats  # over the volatility at the money


def _nodes(years: float, quotes: Mapping[str, Any]) -> list[Node]:
    """Deltas are of the forward, without the premium, and the money is where a straddle has none."""
    level = quotes[""]
    shares = {name: value for name, value in quotes.items() if name.endswith("%")}
    deltas = sorted({name[:-2] for name in quotes if name and name not in shares})
    if shares and deltas:
        raise ValueError("has quotes both by delta and by share of the forward. Withdraw one kind")
    if shares:
        return [(0.0, level), *((log(stored_number(name)) / sqrt(years), value) for name, value in shares.items())]
    by_distance = [(0.0, level)]
    for delta in deltas:
        if absent := [name for name in (delta + RISK_REVERSAL, delta + BUTTERFLY) if name not in quotes]:
            raise ValueError(f"has no {absent[0]} quote. Load it")
        distance, middle = -NormalDist().inv_cdf(int(delta) / 100), level + quotes[delta + BUTTERFLY]
        by_distance += [(distance * side, middle + quotes[delta + RISK_REVERSAL] * (side / 2)) for side in (-1, 1)]
    if any(value_of(volatility) <= 0 for _, volatility in by_distance):
        raise ValueError("has a risk reversal or a butterfly that leaves no volatility. Check their unit")
    return [(volatility * (volatility * (sqrt(years) / 2) + at), volatility) for at, volatility in by_distance]


def _surface(market: Market, curve: str) -> _Surface | None:
    by_day: dict[int, dict[str, Any]] = defaultdict(dict)
    names: dict[int, str] = {}
    for tenor, value in market.quotes(curve).items():
        expiry, _, strike = tenor.partition(":")
        day = int(parse_tenor(expiry).after(np.array([market.day]))[0])
        by_day[day][strike], names[day] = value, expiry
    if not by_day:
        market.lacks_quotes(f"{curve} quotes")
        return None
    days, smiles = sorted(by_day), dict[float, list[Node]]()
    for day in days:
        years, quotes = (day - market.day) / DAYS_IN_YEAR, by_day[day]
        if "" not in quotes:
            market.lacks_quotes(f"{curve} {names[day]} quotes at the money")
            return None
        try:
            nodes = sorted(_nodes(years, quotes), key=lambda node: np.sum(value_of(node[0])))
        except ValueError as error:
            market.lacks("missing_quote", f"{curve} {names[day]} on {iso(market.day)} {error}, then run eod again.")
            return None
        if len(nodes) > 1:
            smiles[years] = [(strike, volatility - quotes[""]) for strike, volatility in nodes]
    times, every = years_between(market.day, np.array(days)), [node for nodes in smiles.values() for node in nodes]
    row = np.repeat(np.arange(len(smiles)), np.array([len(nodes) for nodes in smiles.values()], dtype=np.int64))
    strikes = Rows(row, column_of([strike for strike, _ in every])) if smiles else None
    variances = np.square(column_of([by_day[day][""] for day in days])) * times
    return _Surface(times, variances, np.array(list(smiles)), strikes, column_of([spread for _, spread in every]))


def fx_volatilities(market: Market, pair: tuple[str, str], days: Days, moneyness: Floats | None = None) -> Floats:
    """For expiries after the market's day. `moneyness` is the strike over the forward; None: at the money."""
    name = market_pair(*pair)
    curve = FX_VOLATILITY + name
    surface = market.built((curve, "surface"), lambda: _surface(market, curve))
    if surface is None:
        return np.full(len(days), np.nan)
    years = years_between(market.day, days)
    within = np.clip(years, surface.years[0], surface.years[-1])
    found: Floats = np.sqrt(interpolated(surface.years, surface.variances, within) / within)
    if surface.strikes and moneyness is not None:
        strike = np.log(moneyness) / np.sqrt(years) * (1 if name == "".join(pair) else -1)
        expiries = Rows(np.zeros(len(surface.smile_years), dtype=np.int64), surface.smile_years)
        *rows, weight = expiries.between(np.zeros(len(days), dtype=np.int64), years)
        earlier, later = (surface.strikes.at(surface.spreads, row, strike) for row in rows)
        found = np.maximum(found + earlier + (later - earlier) * weight, 0.0)
    if (is_beyond := years > surface.years[-1]).any() and is_cut_short(market, curve):
        return np.where(is_beyond, np.nan, found)
    return found
