"""Quotes that project published series: equity prices and smiles, commodity forwards and survival projections."""

import re
from decimal import Decimal
from typing import ClassVar

from marketdata.quotes.family import PrefixedQuotes, RiskClass
from marketdata.quotes.instruments import quoted_tenor
from marketdata.quotes.values import parse_lognormal_volatility, parse_ratio
from products.core.dates.calendar import Calendar
from products.core.dates.tenor import is_tenor
from products.core.errors import RefusedError
from products.core.fields import as_word
from products.core.notation import parse_number, parse_rate, percent
from products.reference.measures import Measure
from products.reference.series import parse_level, parse_survival, series_of

EQUITY = "EQ:"
EQUITY_VOLATILITY = "EQVOL:"
COMMODITY = "COM:"
SURVIVAL = "SURVIVAL:"
PRICE = "price"
DIVIDEND_YIELD = "dividend_yield"
CONVENIENCE_YIELD = "convenience_yield"
VOL_OF_VOL = "vol_of_vol"
_MONTH = re.compile(r"(19[89]|20\d)\d-(0[1-9]|1[0-2])", re.ASCII)
_LOWEST_STRIKE = Decimal("0.05")  # as a share of the forward
_HIGHEST_STRIKE = Decimal(10)


def is_month(tenor: str) -> bool:
    return bool(_MONTH.fullmatch(tenor))


def _yield(text: str) -> Decimal:
    rate = parse_rate(text)
    if abs(rate) > 1:
        raise ValueError(f"{text} is not a yield. Give from -100% to 100% a year, like 1.5%.")
    return rate


def smile_point(text: str, other_forms: str) -> str:
    """An expiry, with any strike as a share of the forward."""
    expiry, _, strike = (part.strip() for part in text.partition(":"))
    if not is_tenor(expiry) or (strike and not strike.endswith("%")):
        raise ValueError(f"{text[:60]!r} is not a point of a smile. Write it like 1Y or 1Y:90%, or {other_forms}.")
    share = parse_number(strike[:-1]) / 100 if strike else Decimal(1)
    if not _LOWEST_STRIKE <= share <= _HIGHEST_STRIKE:
        raise ValueError(f"{strike} is not a strike. Give from 5% to 1000% of the forward.")
    return quoted_tenor(expiry) if share == 1 else f"{quoted_tenor(expiry)}:{percent(share)}"


class SeriesQuotes(PrefixedQuotes):
    """A family whose curves are named by a prefix and a published series."""

    RISK_CLASS: ClassVar[RiskClass] = "other_market"
    KIND: ClassVar[str]  # of series

    def _subject(self, text: str) -> str:
        try:
            return series_of(text.strip().upper(), self.reference, self.KIND).name
        except RefusedError as error:
            raise ValueError(str(error)) from None

    def calendar(self, curve: str) -> Calendar:
        return series_of(curve.removeprefix(self.PREFIX), self.reference).calendar

    def unit(self, tenor: str) -> float:
        return 1.0 if self.is_price(tenor) else super().unit(tenor)

    def currency(self, curve: str) -> str | None:
        return series_of(curve.removeprefix(self.PREFIX), self.reference).definition.currency


class EquityQuotes(SeriesQuotes):
    """A share or an equity index: its spot price, and its dividend yield."""

    PREFIX = EQUITY
    KIND = "equity"

    def tenor(self, curve: str, text: str, day: int) -> str:
        name = str(as_word(text)).replace("spot", PRICE)
        if name not in (PRICE, DIVIDEND_YIELD):
            raise ValueError(f"{text[:60]!r} is not a quote of an equity. Give {PRICE} or {DIVIDEND_YIELD}.")
        return name

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        return parse_level(text, self.KIND) if tenor == PRICE else _yield(text)

    def is_price(self, tenor: str) -> bool:
        return tenor == PRICE

    def moves_in_proportion(self, tenor: str) -> bool:
        return tenor == PRICE

    def measure(self, tenor: str) -> Measure:
        return Measure.PRICE if self.is_price(tenor) else Measure.YIELD

    def fixing_of(self, curve: str) -> str | None:
        return curve.removeprefix(self.PREFIX)


class EquityVolatilityQuotes(SeriesQuotes):
    """Black volatilities: `1Y` at the forward, and `1Y:90%` at that share of it."""

    RISK_CLASS = "volatility"
    PREFIX = EQUITY_VOLATILITY
    KIND = "equity"

    def tenor(self, curve: str, text: str, day: int) -> str:
        return VOL_OF_VOL if as_word(text) == VOL_OF_VOL else smile_point(text, VOL_OF_VOL)

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        if tenor != VOL_OF_VOL:
            return parse_lognormal_volatility(text)
        value = parse_ratio(text)
        if not 0 <= value <= 3:
            raise ValueError(f"{text} is not a {VOL_OF_VOL}. Give from 0% to 300%, like 80%.")
        return value

    def is_volatility(self, tenor: str) -> bool:
        return tenor != VOL_OF_VOL


class CommodityQuotes(SeriesQuotes):
    """A commodity's spot price, its forward prices by tenor or month, and its convenience yield.

    A price may be near or below zero, so scenarios move it by differences.
    """

    PREFIX = COMMODITY
    KIND = "commodity"

    def tenor(self, curve: str, text: str, day: int) -> str:
        name = str(as_word(text)).replace("spot", PRICE)
        if name in (PRICE, CONVENIENCE_YIELD):
            return name
        if not is_tenor(text) and not is_month(text):
            raise ValueError(
                f"{text[:60]!r} is not a tenor. Write it like {PRICE}, 6M, 2026-03 or {CONVENIENCE_YIELD}."
            )
        return text if is_month(text) else quoted_tenor(text)

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        return parse_level(text, self.KIND) if self.is_price(tenor) else _yield(text)

    def is_price(self, tenor: str) -> bool:
        return tenor != CONVENIENCE_YIELD

    def measure(self, tenor: str) -> Measure:
        return Measure.PRICE if self.is_price(tenor) else Measure.YIELD

    def fixing_of(self, curve: str) -> str | None:
        return curve.removeprefix(self.PREFIX)


class SurvivalQuotes(SeriesQuotes):
    """The projected share of a population that survives to each month, for longevity swaps."""

    PREFIX = SURVIVAL
    KIND = "survival"

    def tenor(self, curve: str, text: str, day: int) -> str:
        if not is_month(text):
            raise ValueError(f"{text[:60]!r} is not a month. Write it like 2030-12.")
        return text

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        share = parse_survival(text)
        if not share:
            raise ValueError(f"{text} must be above zero.")
        return share

    def moves_in_proportion(self, tenor: str) -> bool:
        return True

    def measure(self, tenor: str) -> Measure:
        return Measure.SURVIVAL_PROJECTION


SERIES_FAMILIES: tuple[type[SeriesQuotes], ...] = (
    EquityQuotes,
    EquityVolatilityQuotes,
    CommodityQuotes,
    SurvivalQuotes,
)
