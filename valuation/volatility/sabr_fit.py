"""SABR calibration: rho and nu at each point of a surface, by least squares on its smile quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from products.core.arrays import Floats, Ints, sum_by
from products.core.dates.days import iso
from valuation.market.market import Market
from valuation.numerics.dual import compacted, value_of
from valuation.numerics.least_squares import LeastSquaresFits, Residuals
from valuation.volatility.quoting import BAD_QUOTE, VolatilityConvention
from valuation.volatility.sabr import Sabr, SabrShapes

_LARGEST_ERROR = 0.1  # as a share of the volatility
_LARGEST_RHO = 0.999
_USUAL_NU = 0.3
_LEAST_TIME_VALUE = 1e-14  # a quote with less is too far from the money to say anything
_BUMP = 1e-3
_MOST_NAMED = 8


@dataclass(frozen=True)
class SmileQuotes:
    """The quotes to be fitted.

    A quote stands for a weighted set of options at one volatility: one swaption, or the caplets of a band.
    """

    points: list[str]
    names: list[str]  # of each quote
    point: Ints  # of each quote
    volatility: Floats  # of each quote
    quote: Ints  # of each option, like the rest
    weight: Floats
    forward: Floats
    strike: Floats
    years: Floats

    @property
    def plain(self) -> "SmileQuotes":
        return replace(self, **{field.name: value_of(getattr(self, field.name)) for field in fields(self)})

    def log_values(self, time_values: Floats) -> Floats:
        logarithms: Floats = np.log(sum_by(self.quote, self.weight * time_values, len(self.names)) + 1e-300)
        return logarithms


def _shape(parameters: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Rho and nu, from numbers that are free to take any value."""
    return parameters[0] / np.sqrt(1 + parameters[0] * parameters[0]) * _LARGEST_RHO, np.exp(parameters[1])


def _residuals(sabr: Sabr, quoting: VolatilityConvention, quotes: SmileQuotes, level: Floats) -> Residuals:
    """Errors in price, as the share of each quoted volatility that they come to."""
    deviation = quotes.volatility[quotes.quote] * np.sqrt(quotes.years)
    low, target, high = (
        compacted(quotes.log_values(quoting.time_value(quotes.forward, quotes.strike, deviation * scale)))
        for scale in (1 - _BUMP, 1, 1 + _BUMP)
    )
    is_idle = value_of(target) < np.log(_LEAST_TIME_VALUE)
    scale = compacted(np.where(is_idle, 0.0, 2 * _BUMP / np.where(is_idle, 1.0, high - low)))
    point = quotes.point[quotes.quote]
    level = level[point]

    def residuals(parameters: Sequence[Floats]) -> Floats:
        rho, nu = _shape(parameters)
        at_the_money = level * np.exp(parameters[2])[point] if len(parameters) > 2 else level
        smile = sabr.smile(quotes.forward, quotes.years, at_the_money, rho[point], nu[point])
        errors: Floats = (quotes.log_values(smile.time_values(quotes.strike)) - target) * scale
        return errors

    return residuals


def fitted_shapes(
    market: Market,
    sabr: Sabr,
    quoting: VolatilityConvention,
    quotes: SmileQuotes,
    level: Floats,
    *,
    fits_level: bool = False,
) -> SabrShapes:
    """Rho and nu for each point.

    `level` is each point's at-the-money volatility in SABR's terms, or with `fits_level` a guess at it.

    A point that cannot be fitted is NaN, and the market is told.
    """
    count = len(quotes.points)
    guess = [0, np.log(_USUAL_NU), 0] if fits_level else [0, np.log(_USUAL_NU)]
    start = np.repeat(np.array(guess)[:, None], count, axis=1)
    fits = LeastSquaresFits(quotes.point, start)
    with np.errstate(all="ignore"):
        plain = _residuals(sabr.plain, quoting.plain, quotes.plain, value_of(level))
        best = fits.solved(plain)
        errors = plain(list(best))
        rho, nu = _shape(fits.with_derivatives(plain, _residuals(sabr, quoting, quotes, level), best))
    is_short = np.bincount(quotes.point, minlength=count) < len(start)
    is_poor = sum_by(quotes.point, np.abs(errors) > _LARGEST_ERROR, count) > 0
    for point in np.flatnonzero(is_short | is_poor).tolist():
        fault = "it needs two quotes away from the money"
        if not is_short[point]:
            rows = sorted(np.flatnonzero(quotes.point == point), key=lambda row: -abs(errors[row]))[:_MOST_NAMED]
            misses = (errors * value_of(quotes.volatility))[rows]
            named = (
                f"{quotes.names[row]} by {quoting.formatted(miss)}" for row, miss in zip(rows, misses, strict=True)
            )
            fault = f"the best fit misses {', '.join(named)}"
        market.lacks(
            BAD_QUOTE,
            f"SABR cannot be fitted to {quoting.curve} {quotes.points[point]} on {iso(market.day)}: {fault}. "
            f"Correct the quotes, or load rho and nu in {sabr.quoting.curve}.",
        )
    fails = is_short | is_poor | np.isnan(sum_by(quotes.point, errors, count))
    return SabrShapes(quotes.points, *(compacted(np.where(fails, np.nan, column)) for column in (rho, nu)))


def no_shapes(market: Market, sabr: Sabr, quoting: VolatilityConvention) -> SabrShapes:
    """NaN, for a surface that has neither parameters nor smile quotes. The market is told."""
    market.lacks_quotes(f"{sabr.quoting.curve} rho and nu quotes, nor {quoting.curve} smile quotes,")
    return SabrShapes([""], np.full(1, np.nan), np.full(1, np.nan))
