"""Quotes of the parameters of models."""

from decimal import Decimal
from typing import NamedTuple

from marketdata.quotes.credit_models import CREDIT_MODEL_FAMILIES
from marketdata.quotes.family import QuoteFamily
from marketdata.quotes.values import parse_normal_volatility
from marketdata.quotes.volatility import IndexOptionQuotes
from products.core.notation import parse_rate
from products.reference.measures import Measure

HULL_WHITE = "HW:"
MARKET_MODEL = "LMM:"
MEAN_REVERSION = "mean_reversion"
SIGMA = "sigma"
LOWEST_REVERSION = Decimal("-0.1")
HIGHEST_REVERSION = Decimal(1)


class _Parameter(NamedTuple):
    default: str
    least: str
    most: str


_MARKET_MODEL = {
    "shift": _Parameter("3%", "0%", "50%"),
    "correlation_decay": _Parameter("10%", "0.1%", "200%"),
    "long_correlation": _Parameter("30%", "0%", "99%"),
    "a": _Parameter("0%", "-100%", "100%"),
    "b": _Parameter("10%", "-100%", "100%"),
    "c": _Parameter("60%", "1%", "500%"),
    "d": _Parameter("15%", "0.1%", "100%"),
}
MARKET_MODEL_DEFAULTS = {name: float(parse_rate(parameter.default)) for name, parameter in _MARKET_MODEL.items()}


class HullWhiteQuotes(IndexOptionQuotes):
    """The Hull-White model: its mean reversion, and a normal volatility to use in place of a calibration."""

    PREFIX = HULL_WHITE

    def tenor(self, curve: str, text: str, day: int) -> str:
        name = "_".join(text.lower().split())
        if name not in (MEAN_REVERSION, SIGMA):
            raise ValueError(f"{text[:60]!r} is not a Hull-White parameter. Give {MEAN_REVERSION} or {SIGMA}.")
        return name

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        if tenor == SIGMA:
            return parse_normal_volatility(text)
        reversion = parse_rate(text)
        if not LOWEST_REVERSION <= reversion <= HIGHEST_REVERSION:
            raise ValueError(f"{text} is not a mean reversion. Give one from -10% to 100% a year, like 3%.")
        return reversion

    def is_volatility(self, tenor: str) -> bool:
        return tenor == SIGMA

    def measure(self, tenor: str) -> Measure:
        return Measure.PARAMETER


class MarketModelQuotes(IndexOptionQuotes):
    """The LIBOR market model: its shift, the correlation of its forward rates, and the shape of their volatility.

    With t years to its fixing, a forward rate's volatility has the shape (a + b * t) * exp(-c * t) + d.
    """

    PREFIX = MARKET_MODEL

    def tenor(self, curve: str, text: str, day: int) -> str:
        name = "_".join(text.lower().split())
        if name not in _MARKET_MODEL:
            raise ValueError(f"{text[:60]!r} is not a market model parameter. Give one of {', '.join(_MARKET_MODEL)}.")
        return name

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        default, least, most = _MARKET_MODEL[tenor]
        value = parse_rate(text)
        if not parse_rate(least) <= value <= parse_rate(most):
            raise ValueError(f"{text} is out of range for {tenor}. Give from {least} to {most}, like {default}.")
        return value

    def is_volatility(self, tenor: str) -> bool:
        return False


MODEL_FAMILIES: tuple[type[QuoteFamily], ...] = (HullWhiteQuotes, MarketModelQuotes, *CREDIT_MODEL_FAMILIES)
