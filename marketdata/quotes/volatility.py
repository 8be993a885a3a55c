"""Quotes of swaption and cap volatilities, and of the shape of their smiles.

A quote's tenor is a point, such as `1Yx5Y` or `5Y`, with an optional qualifier after a colon: a strike, a distance
from the money, or the name of a parameter. A parameter that holds for the whole surface stands alone.
"""

from decimal import Decimal
from functools import lru_cache
from typing import ClassVar

from marketdata.quotes.family import PrefixedQuotes, RiskClass
from marketdata.quotes.instruments import quoted_tenor
from marketdata.quotes.rates import IndexQuotes
from marketdata.quotes.values import has_unit, parse_decimal, parse_lognormal_volatility, parse_normal_volatility
from products.core.dates.calendar import Calendar
from products.core.errors import suggestion
from products.core.notation import parse_rate, percent, plain

SWAPTION_VOLATILITY, CAP_VOLATILITY = "VOL:", "CAPVOL:"
BLACK_SWAPTION_VOLATILITY, BLACK_CAP_VOLATILITY = "BLACKVOL:", "BLACKCAPVOL:"
SWAPTION_SABR, CAP_SABR = "SABR:", "CAPSABR:"
SHIFT, BETA, RHO, NU = "shift", "beta", "rho", "nu"

_PARAMETER_RANGES = {
    SHIFT: (Decimal(0), Decimal("0.1"), "0% to 10%, like 2%"),
    BETA: (Decimal(0), Decimal(1), "0 to 1, like 0.5"),
    RHO: (Decimal("-0.999"), Decimal("0.999"), "-0.999 to 0.999, like -0.2"),
    NU: (Decimal(0), Decimal(5), "0 to 5, like 0.4"),
}


def _parse_parameter(name: str, text: str) -> Decimal:
    lowest, highest, example = _PARAMETER_RANGES[name]
    if not lowest <= (value := parse_decimal(text)) <= highest:
        raise ValueError(f"{text} is not a {name}. Give one from {example}.")
    return value


@lru_cache(maxsize=16384)
def point_and_strike(tenor: str) -> tuple[str, float | None]:
    """Of a stored volatility. A swaption's strike is its distance from the money; None is at the money."""
    point, _, strike = tenor.partition(":")
    return point, float(parse_rate(strike)) if strike else None


class IndexOptionQuotes(PrefixedQuotes):
    """Named by a prefix and an index."""

    RISK_CLASS: ClassVar[RiskClass] = "volatility"

    def _subject(self, text: str) -> str:
        if not self.reference.has("indices", index := text.strip().upper()):
            raise ValueError(f"{index!r} is not an index. {suggestion(index, self.reference.names('indices'))}")
        return index

    def calendar(self, curve: str) -> Calendar:
        return IndexQuotes(self.reference).calendar(curve.removeprefix(self.PREFIX))

    def is_volatility(self, tenor: str) -> bool:
        return True


class SurfaceQuotes(IndexOptionQuotes):
    OF_SWAPTIONS: ClassVar[bool]

    def _point(self, text: str) -> str:
        if not self.OF_SWAPTIONS:
            return quoted_tenor(text)
        if len(parts := text.split("x")) != 2:
            raise ValueError(f"{text[:60]!r} is not an expiry and a tenor. Write it like 1Yx5Y.")
        return "x".join(map(quoted_tenor, parts))

    def is_volatility(self, tenor: str) -> bool:
        return tenor.rpartition(":")[2] not in _PARAMETER_RANGES


class VolatilityQuotes(SurfaceQuotes):
    IS_LOGNORMAL: ClassVar[bool] = False

    def tenor(self, curve: str, text: str, day: int) -> str:
        point, colon, strike = "".join(text.lower().split()).partition(":")
        if point == SHIFT and not colon:
            if not self.IS_LOGNORMAL:
                raise ValueError(f"a normal volatility has no shift. Lognormal quotes go in BLACK{curve}.")
            return SHIFT
        if not colon or strike == "atm":
            return self._point(point)
        return self._point(point) + (self._distance(strike) if self.OF_SWAPTIONS else self._strike(strike))

    @staticmethod
    def _distance(text: str) -> str:
        if text.lstrip("+-") in ("0", "0bp", "0%"):
            return ""
        if not text.startswith(("+", "-")) or not has_unit(text):
            raise ValueError(f"{text[:60]!r} is not a distance from the money. Give its sign and unit: 1Yx5Y:+50bp.")
        distance = parse_rate(text)
        return f":{'+' * (distance > 0)}{plain(distance.scaleb(4))}bp" if distance else ""

    @staticmethod
    def _strike(text: str) -> str:
        if text.startswith("+") or not text.endswith("%"):
            raise ValueError(f"{text[:60]!r} is not a cap's strike. Give the strike itself, in percent: 5Y:3.5%.")
        return f":{percent(parse_rate(text))}"

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        if tenor == SHIFT:
            return _parse_parameter(SHIFT, text)
        return parse_lognormal_volatility(text) if self.IS_LOGNORMAL else parse_normal_volatility(text)


class SabrQuotes(SurfaceQuotes):
    def tenor(self, curve: str, text: str, day: int) -> str:
        point, _, name = "".join(text.lower().split()).rpartition(":")
        if name not in ((RHO, NU) if point else _PARAMETER_RANGES):
            example = "1Yx5Y" if self.OF_SWAPTIONS else "5Y"
            raise ValueError(
                f"{text[:60]!r} is not a SABR parameter. Give beta, shift, rho, nu, {example}:rho or {example}:nu."
            )
        return f"{self._point(point)}:{name}" if point else name

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        return _parse_parameter(tenor.rpartition(":")[2], text)


class SwaptionQuotes(VolatilityQuotes):
    PREFIX, OF_SWAPTIONS = SWAPTION_VOLATILITY, True


class CapQuotes(VolatilityQuotes):
    PREFIX, OF_SWAPTIONS = CAP_VOLATILITY, False


class BlackSwaptionQuotes(SwaptionQuotes):
    PREFIX, IS_LOGNORMAL = BLACK_SWAPTION_VOLATILITY, True


class BlackCapQuotes(CapQuotes):
    PREFIX, IS_LOGNORMAL = BLACK_CAP_VOLATILITY, True


class SwaptionSabrQuotes(SabrQuotes):
    PREFIX, OF_SWAPTIONS = SWAPTION_SABR, True


class CapSabrQuotes(SabrQuotes):
    PREFIX, OF_SWAPTIONS = CAP_SABR, False


VOLATILITY_FAMILIES: tuple[type[IndexOptionQuotes], ...] = (
    *(SwaptionQuotes, BlackSwaptionQuotes, SwaptionSabrQuotes),
    *(CapQuotes, BlackCapQuotes, CapSabrQuotes),
)
