"""Asking a market for a name's survival curve and recovery rate."""

from difflib import get_close_matches
from math import nan

from marketdata.quotes.credit import RECOVERY, entity_of
from products.families.credit.legs import CURVE_PREFIX
from valuation.market.market import Market

_USUAL_CURRENCY = "USD"


def survival_curve_name(quoted: str, currency: str) -> str:
    """Quotes are read as contracts in the trade's own currency, so `CDS:ACME` also gives the curve `CDS:ACME@EUR`."""
    return quoted if currency == _USUAL_CURRENCY else f"{quoted}@{currency}"


def quotes_and_currency(curve: str) -> tuple[str, str]:
    """The reverse of `survival_curve_name`."""
    quoted, _, currency = curve.partition("@")
    return quoted, currency or _USUAL_CURRENCY


def recovery_rate(market: Market, quoted: str) -> float:
    """NaN, with the reason traced, if it is not quoted."""
    quotes = market.quotes(quoted)
    if RECOVERY not in quotes:
        lacks_credit_quotes(market, quoted, RECOVERY)
    return quotes.get(RECOVERY, nan)


def lacks_credit_quotes(market: Market, quoted: str, part: str) -> None:
    """A name with no quotes at all may be misspelt on the trade."""
    if market.quotes(quoted):
        market.lacks_quotes(f"{quoted} {part} quotes")
        return
    names = [name.removeprefix(CURVE_PREFIX) for name in market.snapshot.quotes if entity_of(name)]
    near = get_close_matches(quoted.removeprefix(CURVE_PREFIX), names, n=1, cutoff=0.75)
    hint = f" (the nearest name is {near[0]})" if near else ""
    market.lacks_quotes(f"{quoted} quotes{hint}")
