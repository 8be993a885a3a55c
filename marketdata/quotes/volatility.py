"""Quotes of swaption and cap volatilities, and of the shape of their smiles.

A quote's tenor is a point, such as `1Yx5Y` or `5Y`, with an optional qualifier after a colon: a strike, a distance
from the money, or the name of a parameter. A parameter that holds for the whole surface stands alone.
"""

from decimal import Decimal
from functools import lru_cache
from typing import ClassVar, NamedTuple

from marketdata.quotes.family import PrefixedQuotes, RiskClass
from marketdata.quotes.instruments import quoted_tenor
from marketdata.quotes.rates import IndexQuotes
from marketdata.quotes.values import has_unit, parse_decimal, parse_lognormal_volatility, parse_normal_volatility
from products.core.dates.calendar import Calendar
from products.core.errors import suggestion
from products.core.notation import parse_rate, percent, plain
from products.reference.measures import Measure

SWAPTION_VOLATILITY = "VOL:"
CAP_VOLATILITY = "CAPVOL:"
BLACK_SWAPTION_VOLATILITY = "BLACKVOL:"
BLACK_CAP_VOLATILITY = "BLACKCAPVOL:"
SWAPTION_SABR = "SABR:"
CAP_SABR = "CAPSABR:"
SHIFT = "shift"  # added to the rate and the strike in a shifted lognormal model
BETA = "beta"  # SABR's exponent of the forward rate
RHO = "rho"  # SABR's correlation of the forward rate with its volatility
NU = "nu"  # SABR's volatility of volatility


class _Range(NamedTuple):
    lowest: Decimal
    highest: Decimal
    in_words: str


_PARAMETER_RANGES = {
    SHIFT: _Range(Decimal(0), Decimal("0.1"), "0% to 10%, like 2%"),
    BETA: _Range(Decimal(0), Decimal(1), "0 to 1, like 0.5"),
    RHO: _Range(Decimal("-0.999"), Decimal("0.999"), "-0.999 to 0.999, like -0.2"),
    NU: _Range(Decimal(0), Decimal(5), "0 to 5, like 0.4"),
}
_PARAMETER_MEASURES = {
    SHIFT: Measure.CONVENTION,
    BETA: Measure.CONVENTION,
    RHO: Measure.RHO,
    NU: Measure.PARAMETER,
}


def _parse_parameter(name: str, text: str) -> Decimal:
    lowest, highest, in_words = _PARAMETER_RANGES[name]
    value = parse_decimal(text)
    if not lowest <= value <= highest:
        raise ValueError(f"{text} is not a {name}. Give one from {in_words}.")
    return value


@lru_cache(maxsize=16384)
def point_and_strike(tenor: str) -> tuple[str, float | None]:
    """Of a stored volatility. A swaption's strike is its distance from the money; None is at the money."""
    point, _, strike = tenor.partition(":")
    return point, float(parse_rate(strike)) if strike else None


class IndexOptionQuotes(PrefixedQuotes):
    """A family whose curves are named by a prefix and a rate index."""

    RISK_CLASS: ClassVar[RiskClass] = "volatility"

    def _subject(self, text: str) -> str:
        index = text.strip().upper()
        if not self.reference.has("indices", index):
            raise ValueError(f"{index!r} is not an index. {suggestion(index, self.reference.names('indices'))}")
        return index

    def calendar(self, curve: str) -> Calendar:
        return IndexQuotes(self.reference).calendar(curve.removeprefix(self.PREFIX))

    def is_volatility(self, tenor: str) -> bool:
        return True


class SurfaceQuotes(IndexOptionQuotes):
    """Quotes at the points of a surface: a swaption's expiry and swap tenor, or a cap's maturity."""

    OF_SWAPTIONS: ClassVar[bool]  # or else of caps

    def _point(self, text: str) -> str:
        if not self.OF_SWAPTIONS:
            return quoted_tenor(text)
        parts = text.split("x")
        if len(parts) != 2:
            raise ValueError(f"{text[:60]!r} is not an expiry and a tenor. Write it like 1Yx5Y.")
        return "x".join(map(quoted_tenor, parts))

    def is_volatility(self, tenor: str) -> bool:
        return tenor.rpartition(":")[2] not in _PARAMETER_RANGES

    def measure(self, tenor: str) -> Measure:
        return _PARAMETER_MEASURES.get(tenor.rpartition(":")[2], Measure.VOLATILITY)


class VolatilityQuotes(SurfaceQuotes):
    """Implied volatilities, normal (Bachelier) or shifted lognormal (Black), at the money or by strike."""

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
        """The qualifier of a swaption's strike, as it is stored: empty at the money."""
        if text.lstrip("+-") in ("0", "0bp", "0%"):
            return ""
        if not text.startswith(("+", "-")) or not has_unit(text):
            raise ValueError(f"{text[:60]!r} is not a distance from the money. Give its sign and unit: 1Yx5Y:+50bp.")
        distance = parse_rate(text)
        if not distance:
            return ""
        sign = "+" if distance > 0 else ""
        return f":{sign}{plain(distance.scaleb(4))}bp"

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
    """SABR parameters. Beta and the shift hold for the whole surface; rho and nu may also be given by point."""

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
    """Normal swaption volatilities."""

    PREFIX = SWAPTION_VOLATILITY
    OF_SWAPTIONS = True


class CapQuotes(VolatilityQuotes):
    """Normal cap volatilities."""

    PREFIX = CAP_VOLATILITY
    OF_SWAPTIONS = False


class BlackSwaptionQuotes(SwaptionQuotes):
    """Shifted lognormal swaption volatilities."""

    PREFIX = BLACK_SWAPTION_VOLATILITY
    IS_LOGNORMAL = True


class BlackCapQuotes(CapQuotes):
    """Shifted lognormal cap volatilities."""

    PREFIX = BLACK_CAP_VOLATILITY
    IS_LOGNORMAL = True


class SwaptionSabrQuotes(SabrQuotes):
    """The SABR smile of swaptions."""

    PREFIX = SWAPTION_SABR
    OF_SWAPTIONS = True


class CapSabrQuotes(SabrQuotes):
    """The SABR smile of caplets."""

    PREFIX = CAP_SABR
    OF_SWAPTIONS = False


VOLATILITY_FAMILIES: tuple[type[IndexOptionQuotes], ...] = (
    SwaptionQuotes,
    BlackSwaptionQuotes,
    SwaptionSabrQuotes,
    CapQuotes,
    BlackCapQuotes,
    CapSabrQuotes,
)
