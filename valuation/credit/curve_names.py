"""Asking a market for a name's survival curve and recovery rate."""

from math import nan

from marketdata.credit_quotes import RECOVERY
from valuation.market import Market

_USUAL_CURRENCY = "USD"


def survival_curve_name(quoted: str, currency: str) -> str:
    """Quotes are read as contracts in the trade's own currency, so `CDS:ACME` also gives the curve `CDS:ACME@EUR`."""
    return quoted if currency == _USUAL_CURRENCY else f"{quoted}@{currency}"


def quotes_and_currency(curve: str) -> tuple[str, str]:
    quoted, _, currency = curve.partition("@")
    return quoted, currency or _USUAL_CURRENCY


def recovery_rate(market: Market, quoted: str) -> float:
    quotes = market.quotes(quoted)
    if RECOVERY not in quotes:
        market.lacks_quotes(f"{quoted} recovery quotes" if quotes else f"{quoted} quotes")
    return quotes.get(RECOVERY, nan)
