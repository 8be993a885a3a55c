"""Quotes of the correlations of swap rates, and of one index as a percentage of another."""

from decimal import Decimal

from marketdata.quotes.family import PrefixedQuotes, QuoteFamily
from marketdata.quotes.instruments import quoted_tenor
from marketdata.quotes.values import parse_correlation, parse_ratio
from marketdata.quotes.volatility import IndexOptionQuotes
from products.core.dates.calendar import Calendar
from products.core.errors import RefusedError
from products.families.rates.swap_rates import SwapRate, swap_rate
from products.reference.measures import Measure

SWAP_RATE_CORRELATION = "CMSCORR:"
RATIO = "RATIO:"
DELAY = "delay"  # the short rate between a fixing and its payment
_LOWEST_RATIO = Decimal("0.1")
_HIGHEST_RATIO = Decimal(3)


class SwapRateCorrelations(PrefixedQuotes):
    """The correlations of one swap rate, for CMS spread options. Each tenor is another rate, or `delay`."""

    RISK_CLASS = "volatility"
    PREFIX = SWAP_RATE_CORRELATION

    def _rate(self, name: str) -> SwapRate:
        try:
            return swap_rate(name.strip(), self.reference)
        except RefusedError as error:
            raise ValueError(error.problems[0]) from None

    def _subject(self, text: str) -> str:
        return self._rate(text).name

    def calendar(self, curve: str) -> Calendar:
        return self._rate(curve.removeprefix(SWAP_RATE_CORRELATION)).series.calendar

    def tenor(self, curve: str, text: str, day: int) -> str:
        if text.strip().lower() == DELAY:
            return DELAY
        if not self.reference.series_called(text):
            raise ValueError(
                f"{text[:60]!r} is not a swap rate. Name the other rate, like USD-SOFR-CMS-2Y, or {DELAY}."
            )
        other = self._rate(text).name
        if curve == SWAP_RATE_CORRELATION + other:
            raise ValueError(f"{other} is the curve's own rate. Name the other one.")
        return other

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        return parse_correlation(text)

    def measure(self, tenor: str) -> Measure:
        return Measure.CORRELATION


class RatioQuotes(IndexOptionQuotes):
    """The percentage of another index for which this one is swapped, by maturity."""

    RISK_CLASS = "other_market"
    PREFIX = RATIO

    def _subject(self, text: str) -> str:
        index = super()._subject(text)
        if not self.reference.index(index).ratio_convention:
            raise ValueError(f"{index} has no ratio_convention, so it is not quoted as a percentage of another index.")
        return index

    def tenor(self, curve: str, text: str, day: int) -> str:
        return quoted_tenor(text)

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        ratio = parse_ratio(text)
        if not _LOWEST_RATIO <= ratio <= _HIGHEST_RATIO:
            raise ValueError(f"{text} is not a ratio. Give one from 10% to 300%, like 72% or 0.72.")
        return ratio

    def is_volatility(self, tenor: str) -> bool:
        return False

    def measure(self, tenor: str) -> Measure:
        return Measure.RATIO


SWAP_RATE_FAMILIES: tuple[type[QuoteFamily], ...] = (SwapRateCorrelations, RatioQuotes)
