"""The SABR smile.

    dF = alpha * F^beta * dW,    d alpha = nu * alpha * dZ,    correlation of dW and dZ = rho

Implied volatilities are from the expansions of Hagan, Kumar, Lesniewski and Woodward (2002), *Managing Smile Risk*:
the normal one for a beta of zero, and otherwise the lognormal one, in the rate plus a shift.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from marketdata.quotes.volatility import BETA, NU, RHO, SHIFT
from products.core.arrays import Floats
from valuation.market.market import Market
from valuation.numerics.dual import column_of, value_of
from valuation.numerics.roots import with_derivatives
from valuation.volatility.quoting import BAD_QUOTE, VolatilityConvention, lognormal, optional_parameter
from valuation.volatility.smile import Smile

_SERIES_BELOW = 1e-3
_NEWTON_STEPS = 12
_LOWEST_STRIKE = 1e-6  # once shifted. At lower strikes, a lognormal rate leaves no time value anyway


def _z_over_x(z: Floats, rho: Floats) -> Floats:
    """Hagan's z / x(z), where x(z) = ln((sqrt(1 - 2 rho z + z^2) + z - rho) / (1 - rho)). Near zero it is a series."""
    is_small = np.abs(value_of(z)) < _SERIES_BELOW
    series = 1 + z * (rho / 2 + z * ((3 * rho * rho - 1) / 6 + z * rho * (5 * rho * rho - 3) / 8))
    z = np.where(is_small, 1.0, z)
    x = np.log((np.sqrt(1 + z * (z - 2 * rho)) + z - rho) / (1 - rho))
    ratio: Floats = np.where(is_small, 1 / series, z / x)
    return ratio


def _cubic_root(a: Floats, b: Floats, c: Floats, target: Floats) -> Floats:
    """The y at which a y^3 + b y^2 + c y, rising from nothing, meets the target; NaN if it does not get there."""
    a0, b0, c0, target0 = map(value_of, (a, b, c, target))
    y = target0 / c0
    for _ in range(_NEWTON_STEPS):
        slope = (3 * a0 * y + 2 * b0) * y + c0
        step = (((a0 * y + b0) * y + c0) * y - target0) / slope
        y = y - step
    y = np.where((y > 0) & (slope > 0) & (np.abs(step) < 1e-12), y, np.nan)
    return with_derivatives(y, slope, ((a * y + b) * y + c) * y - target)


class Sabr(NamedTuple):
    """The parameters that a whole surface shares.

    With a beta of zero the volatilities are normal, and need no shift. With any other they are lognormal.
    """

    quoting: VolatilityConvention
    beta: Any

    @classmethod
    def quoted(cls, market: Market, curve: str) -> "Sabr":
        beta = optional_parameter(market, curve, BETA)
        return cls(lognormal(market, curve) if np.any(value_of(beta)) else VolatilityConvention(curve), beta)

    @property
    def plain(self) -> "Sabr":
        return Sabr(self.quoting.plain, value_of(self.beta))

    def smile(self, forward: Floats, years: Floats, at_the_money: Floats, rho: Floats, nu: Floats) -> Smile:
        """The smile of each forward. Alpha is whatever gives the at-the-money volatility (West, 2005)."""
        time_correction = 1 + (2 - 3 * rho * rho) * nu * nu * (years / 24)
        time_correction = np.where(value_of(time_correction) > 0, time_correction, np.nan)
        if not self.quoting.is_normal:
            return Smile(
                self.quoting, forward, years, self._lognormal(forward, years, at_the_money, rho, nu, time_correction)
            )
        nu_over_alpha = nu * time_correction / np.where(value_of(at_the_money) == 0, 1.0, at_the_money)

        def volatilities(strike: Floats) -> Floats:
            normal: Floats = at_the_money * _z_over_x((forward - strike) * nu_over_alpha, rho)
            return normal

        return Smile(self.quoting, forward, years, volatilities)

    def _lognormal(
        self, forward: Floats, years: Floats, at_the_money: Floats, rho: Floats, nu: Floats, time_correction: Floats
    ) -> Callable[[Floats], Floats]:
        """Hagan's equation 2.17, as a function of the strike."""
        beta, shift = (value + np.zeros(len(years)) for value in (self.beta, self.quoting.shift))
        log_forward = np.log(np.where(value_of(forward + shift) > 0, forward + shift, np.nan))
        a = (1 - beta) * (1 - beta) * (years / 24)
        b = rho * beta * nu * (years / 4)
        level = _cubic_root(a, b, time_correction, at_the_money)  # alpha, over the forward to the power of 1 - beta

        def volatilities(strike: Floats) -> Floats:
            distance = log_forward - np.log(np.maximum(strike + shift, _LOWEST_STRIKE))
            scaled = distance * (1 - beta)
            y = level * np.exp(scaled / 2)
            square = scaled * scaled
            first_order = y * _z_over_x(nu * distance / y, rho) / (1 + square / 24 + square * square / 1920)
            implied: Floats = first_order * np.maximum((a * y + b) * y + time_correction, 0.0)
            return implied

        return volatilities


class SabrShapes(NamedTuple):
    """Rho and nu at some points of a surface. The point "" stands for all of it."""

    points: list[str]
    rho: Floats
    nu: Floats


def quoted_shapes(market: Market, curve: str) -> SabrShapes | None:
    """Rho and nu as quoted, or None. A point that has only one of the two takes the other from the whole surface's."""
    quotes = {name: value for name, value in market.quotes(curve).items() if name not in (BETA, SHIFT)}
    if not quotes:
        return None
    points = sorted({name.rpartition(":")[0] for name in quotes} - {""}) or [""]

    def parameter(point: str, name: str) -> Any:
        tenor = f"{point}:{name}" if point else name
        if tenor not in quotes and name not in quotes:
            market.lacks_quotes(f"{curve} {tenor} quotes")
        return quotes.get(tenor, quotes.get(name, np.nan))

    rho = column_of([parameter(point, RHO) for point in points])
    nu = column_of([parameter(point, NU) for point in points])
    return SabrShapes(points, rho, nu)


def checked_smile(
    market: Market, sabr: Sabr, forward: Floats, years: Floats, at_the_money: Floats, rho: Floats, nu: Floats
) -> Smile:
    """The smile. The market is told of any forward for which the parameters give none."""
    sabr.quoting.check(market, forward)
    smile = sabr.smile(forward, years, at_the_money, rho, nu)
    plain = [value_of(column) for column in (forward, years, at_the_money, rho, nu)]
    has_inputs = ~np.isnan(sum(plain))
    fails = has_inputs & np.isnan(sabr.plain.smile(*plain).volatilities(value_of(forward)))
    if not sabr.quoting.is_normal:
        fails &= value_of(forward) + sabr.plain.quoting.shift > 0
    if fails.any():
        row = np.flatnonzero(fails)[0]
        market.lacks(
            BAD_QUOTE,
            f"{sabr.quoting.curve}: no alpha gives the at-the-money volatility at {years[row]:.1f} years, with a "
            f"rho of {value_of(rho)[row]:.3g} and a nu of {value_of(nu)[row]:.3g}. Load a smaller nu.",
        )
    return smile
