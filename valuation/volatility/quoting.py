"""What a volatility means: normal, or lognormal in the rate plus a shift."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from marketdata.quotes.volatility import BETA, SHIFT, point_and_strike
from products.core.arrays import Floats
from products.core.errors import some
from products.core.notation import decimal_of, percent
from valuation.market.market import Market
from valuation.numerics.dual import value_of
from valuation.numerics.option_formulas import bachelier, bachelier_digital, black, black_digital
from valuation.numerics.roots import positive_roots, with_derivatives

Built = TypeVar("Built")
BAD_QUOTE = "bad_quote"


class VolatilityConvention(NamedTuple):
    """The convention of a volatility, and so its option formula: Bachelier's, or Black's with a shift."""

    curve: str  # that holds the shift
    shift: Any = None  # None: normal

    @property
    def is_normal(self) -> bool:
        return self.shift is None

    @property
    def plain(self) -> "VolatilityConvention":
        """Without derivatives."""
        return self._replace(shift=value_of(self.shift))

    def value(self, forward: Floats, strike: Floats, deviation: Floats, side: Any) -> Floats:
        if self.is_normal:
            return bachelier(forward, strike, deviation, side)
        return black(forward, strike, deviation, side, self.shift)

    def digital(self, forward: Floats, strike: Floats, deviation: Floats, side: Any) -> Floats:
        if self.is_normal:
            return bachelier_digital(forward, strike, deviation, side)
        return black_digital(forward, strike, deviation, side, self.shift)

    def time_value(self, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
        """The value of whichever of the call and the put is out of the money."""
        return self.value(forward, strike, deviation, np.where(value_of(forward) > value_of(strike), -1.0, 1.0))

    def formatted(self, volatility: float) -> str:
        return f"{volatility * 1e4:.5g}bp" if self.is_normal else f"{volatility * 100:.5g}%"

    def check(self, market: Market, forward: Floats) -> None:
        """Tells the market if the shift is too small for these forwards."""
        if not self.is_normal and (value_of(forward) + value_of(self.shift) <= 0).any():
            lowest = np.nanmin(value_of(forward))
            shift = decimal_of(np.ravel(value_of(self.shift))[0])
            market.lacks(
                BAD_QUOTE,
                f"a lognormal model cannot value a forward of {lowest:.3%} with the shift of {percent(shift)} in "
                f"{self.curve}. Load a larger shift with its volatilities, or use the model bachelier.",
            )

    def from_other(
        self, other: "VolatilityConvention", volatility: Floats, forward: Floats, strike: Floats, years: Floats
    ) -> Floats:
        """The volatility that gives the same price as one quoted the other way; NaN if there is none."""
        if self.shift is other.shift:
            return volatility
        root_time = np.sqrt(years)
        rate = value_of(forward)
        struck = value_of(strike)
        target = other.time_value(forward, strike, volatility * root_time)
        # The first guess takes a normal volatility to be a lognormal one times the shifted rate.
        own_level = 1.0 if self.is_normal else rate + value_of(self.shift)
        other_level = 1.0 if other.is_normal else rate + value_of(other.shift)
        root, slope, is_solved = positive_roots(
            lambda trial: self.plain.time_value(rate, struck, trial * root_time),
            value_of(target),
            value_of(volatility) * other_level / np.where(own_level > 0, own_level, np.nan),
        )
        implied = with_derivatives(root, slope, self.time_value(forward, strike, root * root_time) - target)
        unsolved = np.where(value_of(volatility) == 0, 0.0, np.nan)
        return np.where(is_solved, implied, unsolved)


class VolatilityQuote(NamedTuple):
    """One quote of a cap or swaption surface."""

    tenor: str  # as it is stored: the point, and any strike
    point: str  # a cap's maturity, or a swaption's expiry and tenor
    strike: float | None  # for a swaption, its distance from the forward. None: at the money
    value: Any


def volatility_quotes(market: Market, curve: str) -> list[VolatilityQuote]:
    quotes = market.quotes(curve).items()
    return [VolatilityQuote(tenor, *point_and_strike(tenor), value) for tenor, value in quotes if tenor != SHIFT]


def _lost(market: Market, curve: str) -> tuple[str, ...]:
    """The tenors that recent days had, and this one lacks."""
    stored = market.snapshot.quotes.get(curve)
    return stored.lost if stored else ()


def is_cut_short(market: Market, curve: str) -> bool:
    """Whether recent days had longer quotes. If so the market is told, and the last quote must not be extended."""
    if longer := [tenor for tenor in _lost(market, curve) if tenor not in (SHIFT, BETA)]:
        market.lacks_quotes(f"{curve} quotes of {some(longer)}")
    return bool(longer)


def optional_parameter(market: Market, curve: str, name: str) -> Any:
    """A shift or a beta. It is nothing if it is not quoted, but NaN if it was on recent days."""
    is_lost = name in _lost(market, curve)
    if is_lost:
        market.lacks_quotes(f"{curve} {name} quotes")
    return market.quotes(curve).get(name, np.nan if is_lost else 0.0)


def lacks_at_the_money_quotes(market: Market, curve: str) -> None:
    """Tells the market. A curve that has other quotes lacks only those."""
    market.lacks_quotes(f"at-the-money {curve} quotes" if market.quotes(curve) else f"{curve} quotes")


def lognormal(market: Market, curve: str) -> VolatilityConvention:
    return VolatilityConvention(curve, optional_parameter(market, curve, SHIFT))


def quoting_for(market: Market, model: str, normal_curve: str, black_curve: str) -> VolatilityConvention:
    """The quotes that a model reads. SABR reads the lognormal ones only if there are no normal ones."""
    if model == "black" or (model == "sabr" and not market.quotes(normal_curve) and market.quotes(black_curve)):
        return lognormal(market, black_curve)
    return VolatilityConvention(normal_curve)


def built_on_curves(market: Market, key: Hashable, build: Callable[[], Built]) -> Built:
    """Like `market.built`, for what also depends on how the curves were made."""
    return market.built((key, market.settings, *market.curves.items()), build)
