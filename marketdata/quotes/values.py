"""Reading the volatilities, ratios and correlations that several families of quotes hold."""

from decimal import Decimal

from products.core.notation import parse_number, parse_rate, percent

_HIGHEST_NORMAL_VOLATILITY = Decimal("0.1")
_LOGNORMAL_RANGE = Decimal("0.02"), Decimal(5)
_HIGHEST_BARE_LOGNORMAL = Decimal("1.5")
HIGHEST_DEFAULT_CORRELATION = Decimal("0.99")


def has_unit(text: str) -> bool:
    return text.strip().lower().endswith(("%", "bp", "bps"))


def parse_decimal(text: str) -> Decimal:
    """Unlike a rate, it may be large without a unit."""
    return parse_rate(text) if has_unit(text) else parse_number(text)


def parse_normal_volatility(text: str) -> Decimal:
    if not 0 <= (volatility := parse_decimal(text)) <= _HIGHEST_NORMAL_VOLATILITY:
        raise ValueError(f"{text} is not a normal volatility. Give one from 0 to 1000bp, like 95bp or 0.0095.")
    return volatility


def parse_lognormal_volatility(text: str, lowest: Decimal = _LOGNORMAL_RANGE[0]) -> Decimal:
    volatility, highest = parse_decimal(text), _LOGNORMAL_RANGE[1]
    if not has_unit(text) and volatility > _HIGHEST_BARE_LOGNORMAL:
        raise ValueError(f"{text} is probably a percentage: a bare volatility is a decimal. Write {text}%.")
    if not lowest <= volatility <= highest:
        span = f"{percent(lowest)} to {percent(highest)}"
        raise ValueError(f"{text} is not a lognormal volatility. Give one from {span}, like 35% or 0.35.")
    return volatility


def parse_ratio(text: str) -> Decimal:
    return parse_rate(text) if text.strip().endswith("%") else parse_number(text)


def parse_correlation(text: str) -> Decimal:
    if not -1 <= (correlation := parse_ratio(text)) <= 1:
        raise ValueError(f"{text} is not a correlation. Give one from -1 to 1, like 0.85 or 85%.")
    return correlation
