"""Quotes of the volatility of credit spreads, and of the correlation of defaults."""

from decimal import Decimal

from marketdata.quotes.credit import CreditQuotes, parse_spread
from marketdata.quotes.family import PrefixedQuotes, QuoteFamily
from marketdata.quotes.instruments import quoted_tenor
from marketdata.quotes.values import HIGHEST_DEFAULT_CORRELATION, parse_lognormal_volatility
from products.core.dates.calendar import Calendar
from products.core.notation import percent, plain
from products.reference.credit_fields import parse_entity, parse_share
from products.reference.measures import Measure

SPREAD_VOLATILITY = "CDSVOL:"
DEFAULT_CORRELATION = "CDSCORR:"
FLAT = "flat"


class _CreditModelQuotes(PrefixedQuotes):
    """A family whose curves are named by a prefix and a reference entity or a credit index."""

    RISK_CLASS = "volatility"

    def _subject(self, text: str) -> str:
        return parse_entity(text)

    def calendar(self, curve: str) -> Calendar:
        return CreditQuotes(self.reference).calendar(curve)


class SpreadVolatilities(_CreditModelQuotes):
    """Lognormal volatilities of a CDS spread, by option expiry and perhaps strike."""

    PREFIX = SPREAD_VOLATILITY

    def tenor(self, curve: str, text: str, day: int) -> str:
        expiry, has_strike, strike = text.partition(":")
        try:
            tenor = quoted_tenor(expiry.strip())
            return f"{tenor}:{plain(parse_spread(strike).scaleb(4))}bp" if has_strike else tenor
        except ValueError:
            raise ValueError(f"{text[:60]!r} is not an expiry. Write it like 3M, or 3M:120bp with a strike.") from None

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        return parse_lognormal_volatility(text)

    def is_volatility(self, tenor: str) -> bool:
        return True


class DefaultCorrelations(_CreditModelQuotes):
    """Gaussian copula correlations: one flat value, or base correlations by detachment point."""

    PREFIX = DEFAULT_CORRELATION

    def tenor(self, curve: str, text: str, day: int) -> str:
        if text.strip().lower() == FLAT:
            return FLAT
        try:
            return percent(parse_share(text))
        except ValueError:
            raise ValueError(
                f"{text[:60]!r} is not a correlation's tenor. Write {FLAT}, or a detachment point like 7%."
            ) from None

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        correlation = parse_share(text)
        if correlation > HIGHEST_DEFAULT_CORRELATION:
            raise ValueError(f"{text} is too high for a default correlation. Give from 0 to 99%, like 30%.")
        return correlation

    def measure(self, tenor: str) -> Measure:
        return Measure.CORRELATION


CREDIT_MODEL_FAMILIES: tuple[type[QuoteFamily], ...] = (SpreadVolatilities, DefaultCorrelations)
