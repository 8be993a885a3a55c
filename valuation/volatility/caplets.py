"""Caplets and digitals at any strike. Quoted smiles stay with their strikes; a SABR smile moves with the forward."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from marketdata.quotes.volatility import BLACK_CAP_VOLATILITY, CAP_SABR, CAP_VOLATILITY
from products.core.arrays import Days, Floats, expand
from valuation.market.market import Market
from valuation.numerics.dual import compacted, value_of
from valuation.pricing.pricer import latest_by
from valuation.volatility.fixing_times import option_years
from valuation.volatility.quoted_caps import quoted_caps
from valuation.volatility.quoting import Quoting, built_on_curves, quoting_for, volatility_quotes
from valuation.volatility.sabr import Sabr, Shapes, checked_smile, quoted_shapes
from valuation.volatility.sabr_fit import SmileQuotes, fitted_shapes, no_shapes
from valuation.volatility.smile import Smile
from valuation.volatility.stripping import Caplets, Strip, strip_caps

_FITTED_PARAMETERS = 3  # rho, nu and a level


def _strip(market: Market, index: str, quoting: Quoting) -> Strip:
    def build() -> Strip:
        return strip_caps(market, index, quoting, volatility_quotes(market, quoting.curve))

    return built_on_curves(market, ("strip", quoting.curve), build)


def caplet_volatilities(market: Market, index: str, fixing_days: Days) -> Floats:
    """Normal, and at the money. A caplet on an overnight rate goes by the day of its last fixing."""
    curve = CAP_VOLATILITY + index

    def build() -> Strip:
        quotes = volatility_quotes(market, curve)
        return strip_caps(market, index, Quoting(curve), [quote for quote in quotes if quote.strike is None] or quotes)

    strip = built_on_curves(market, ("at the money", curve), build)
    return strip.at(fixing_days, np.zeros(0) if strip.is_flat else market.projected_fixings(index, fixing_days))


class _CapletShapes(NamedTuple):
    shapes: Shapes
    last_fixings: Days  # that each holds for, ascending

    def at(self, fixing_days: Days) -> tuple[Floats, Floats]:
        band = np.searchsorted(self.last_fixings[:-1], fixing_days)
        return self.shapes.rho[band], self.shapes.nu[band]


def _fitted_shapes(market: Market, index: str, sabr: Sabr, quoting: Quoting) -> _CapletShapes:
    """Each band's caplets are fitted to their stripped volatilities."""
    strip = _strip(market, index, quoting)
    if strip.is_flat:
        return _CapletShapes(no_shapes(market, sabr, quoting), np.zeros(1))
    bands = np.flatnonzero((sizes := np.bincount(strip.nodes.row)) > 1)
    caps = quoted_caps(market, index, strip.maturities)
    sabr.quoting.check(market, caps.forward)
    own = np.flatnonzero((strip.band_of(caps.fixing) == caps.cap) & np.isin(caps.cap, bands))
    counts = np.bincount(np.searchsorted(bands, caps.cap[own]))
    first = np.cumsum(counts) - counts
    # An at-the-money volatility rests on earlier bands' interpolated smiles, so it is used only if it must be.
    is_spare = np.array([":" not in tenor for tenor in strip.tenors]) & (sizes[strip.nodes.row] > _FITTED_PARAMETERS)
    nodes = np.flatnonzero(np.isin(strip.nodes.row, bands) & ~is_spare)
    point, strikes = np.searchsorted(bands, strip.nodes.row[nodes]), strip.nodes.position[nodes]
    quote, position = expand(counts[point])
    row = own[first[point[quote]] + position]

    points = [strip.maturities[band] for band in bands.tolist()]
    names = [f"the last caplets of {strip.tenors[node]}" for node in nodes.tolist()]
    options = quote, caps.weight[row], caps.forward[row], strikes[quote], caps.years[row]
    middle = own[first + counts // 2]
    rate = caps.forward[middle]
    level = sabr.quoting.from_other(quoting, strip.at(caps.fixing[middle], rate), rate, rate, caps.years[middle])
    quotes = SmileQuotes(points, names, point, strip.volatilities[nodes], *options)
    shapes = fitted_shapes(market, sabr, quoting, quotes, compacted(level), fits_level=True)
    return _CapletShapes(shapes, strip.last_fixings[bands])


def _shapes(market: Market, index: str, sabr: Sabr, quoting: Quoting) -> _CapletShapes:
    if (quoted := quoted_shapes(market, sabr.quoting.curve)) is None:
        return _fitted_shapes(market, index, sabr, quoting)
    if len(quoted.points) == 1:
        return _CapletShapes(quoted, np.zeros(1))
    caps = quoted_caps(market, index, quoted.points)
    order = np.argsort(ends := latest_by(caps.cap, caps.fixing, len(quoted.points)))
    return _CapletShapes(Shapes([quoted.points[at] for at in order], quoted.rho[order], quoted.nu[order]), ends[order])


def _sabr(market: Market, index: str, quoting: Quoting) -> tuple[Sabr, _CapletShapes, Strip]:
    """Given rho and nu, the level is stripped so that the smiles reprice the at-the-money caps."""
    sabr = Sabr.quoted(market, CAP_SABR + index)
    shapes = _shapes(market, index, sabr, quoting)

    def time_values(caplets: Caplets, is_plain: bool) -> Callable[[Floats], Floats]:
        model, (rho, nu) = sabr, shapes.at(caplets.fixing)
        if is_plain:
            model, rho, nu = sabr.plain, value_of(rho), value_of(nu)
            checked_smile(market, model, caplets.forward, caplets.years, np.full(len(rho), 1e-3), rho, nu)
        return lambda level: model.smile(caplets.forward, caplets.years, level, rho, nu).time_values(caplets.strike)

    quotes = [quote for quote in volatility_quotes(market, quoting.curve) if quote.strike is None]
    return sabr, shapes, strip_caps(market, index, quoting, quotes, time_values)


def caplet_smile(
    market: Market, index: str, model: str, forward: Floats, fixing_days: Days, first_fixing_days: Days | None = None
) -> Smile:
    """For a rate that is made of several fixings, `fixing_days` has the last."""
    quoting = quoting_for(market, model, CAP_VOLATILITY + index, BLACK_CAP_VOLATILITY + index)
    years = option_years(market.day, fixing_days if first_fixing_days is None else first_fixing_days, fixing_days)
    if model == "sabr":
        sabr, shapes, levels = built_on_curves(market, ("sabr", quoting.curve), lambda: _sabr(market, index, quoting))
        return checked_smile(market, sabr, forward, years, levels.at(fixing_days, forward), *shapes.at(fixing_days))
    quoting.check(market, forward)
    strip = _strip(market, index, quoting)
    return Smile(quoting, forward, years, lambda strike: strip.at(fixing_days, strike), strip.is_flat)
