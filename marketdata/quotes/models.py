"""Quotes of the parameters of models."""

from decimal import Decimal

from marketdata.quotes.credit_models import CREDIT_MODEL_FAMILIES
from marketdata.quotes.family import QuoteFamily
from marketdata.quotes.values import parse_normal_volatility
from marketdata.quotes.volatility import IndexOptionQuotes
from products.core.notation import parse_rate

HULL_WHITE, MARKET_MODEL = "HW:", "LMM:"
MEAN_REVERSION, SIGMA = "mean_reversion", "sigma"
LOWEST_REVERSION, HIGHEST_REVERSION = Decimal("-0.1"), Decimal(1)
# Each parameter's default, least and greatest values.
_MARKET_MODEL = {
    "shift": ("3%", "0%", "50%"),
    "correlation_decay": ("10%", "0.1%", "200%"),
    "long_correlation": ("30%", "0%", "99%"),
    "a": ("0%", "-100%", "100%"),
    "b": ("10%", "-100%", "100%"),
    "c": ("60%", "1%", "500%"),
    "d": ("15%", "0.1%", "100%"),
}
MARKET_MODEL_DEFAULTS = {name: float(parse_rate(default)) for name, (default, _, _) in _MARKET_MODEL.items()}


class HullWhiteQuotes(IndexOptionQuotes):
    PREFIX = HULL_WHITE

    def tenor(self, curve: str, text: str, day: int) -> str:
        if (name := "_".join(text.lower().split())) not in (MEAN_REVERSION, SIGMA):
            raise ValueError(f"{text[:60]!r} is not a Hull-White parameter. Give {MEAN_REVERSION} or {SIGMA}.")
        return name

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        if tenor == SIGMA:
            return parse_normal_volatility(text)
        if not LOWEST_REVERSION <= (reversion := parse_rate(text)) <= HIGHEST_REVERSION:
            raise ValueError(f"{text} is not a mean reversion. Give one from -10% to 100% a year, like 3%.")
        return reversion

    def is_volatility(self, tenor: str) -> bool:
        return tenor == SIGMA


class MarketModelQuotes(IndexOptionQuotes):
    PREFIX = MARKET_MODEL

    def tenor(self, curve: str, text: str, day: int) -> str:
        if (name := "_".join(text.lower().split())) not in _MARKET_MODEL:
            raise ValueError(f"{text[:60]!r} is not a market model parameter. Give one of {', '.join(_MARKET_MODEL)}.")
        return name

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        default, least, most = _MARKET_MODEL[tenor]
        if not parse_rate(least) <= (value := parse_rate(text)) <= parse_rate(most):
            raise ValueError(f"{text} is out of range for {tenor}. Give from {least} to {most}, like {default}.")
        return value

    def is_volatility(self, tenor: str) -> bool:
        return False


MODEL_FAMILIES: tuple[type[QuoteFamily], ...] = (HullWhiteQuotes, MarketModelQuotes, *CREDIT_MODEL_FAMILIES)
