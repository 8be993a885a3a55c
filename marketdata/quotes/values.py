"""Reading the volatilities, ratios and correlations that several families of quotes hold."""

from decimal import Decimal

from products.core.notation import parse_number, parse_rate, percent

_HIGHEST_NORMAL_VOLATILITY = Decimal("0.1")
_LOWEST_LOGNORMAL_VOLATILITY = Decimal("0.02")
_HIGHEST_LOGNORMAL_VOLATILITY = Decimal(5)
_HIGHEST_BARE_LOGNORMAL = Decimal("1.5")
HIGHEST_DEFAULT_CORRELATION = Decimal("0.99")


def has_unit(text: str) -> bool:
    return text.strip().lower().endswith(("%", "bp", "bps"))


def parse_decimal(text: str) -> Decimal:
    """A number, perhaps in % or bp. Unlike a rate, it may be large without a unit."""
    return parse_rate(text) if has_unit(text) else parse_number(text)


def parse_normal_volatility(text: str) -> Decimal:
    volatility = parse_decimal(text)
    if not 0 <= volatility <= _HIGHEST_NORMAL_VOLATILITY:
        raise ValueError(f"{text} is not a normal volatility. Give one from 0 to 1000bp, like 95bp or 0.0095.")
    return volatility


def parse_lognormal_volatility(text: str, lowest: Decimal = _LOWEST_LOGNORMAL_VOLATILITY) -> Decimal:
    volatility = parse_decimal(text)
    if not has_unit(text) and volatility > _HIGHEST_BARE_LOGNORMAL:
        raise ValueError(f"{text} is probably a percentage: a bare volatility is a decimal. Write {text}%.")
    if not lowest <= volatility <= _HIGHEST_LOGNORMAL_VOLATILITY:
        span = f"{percent(lowest)} to {percent(_HIGHEST_LOGNORMAL_VOLATILITY)}"
        raise ValueError(f"{text} is not a lognormal volatility. Give one from {span}, like 35% or 0.35.")
    return volatility


def parse_ratio(text: str) -> Decimal:
    """A number, perhaps in percent."""
    return parse_rate(text) if text.strip().endswith("%") else parse_number(text)


def parse_correlation(text: str) -> Decimal:
    correlation = parse_ratio(text)
    if not -1 <= correlation <= 1:
        raise ValueError(f"{text} is not a correlation. Give one from -1 to 1, like 0.85 or 85%.")
    return correlation
