"""Quotes of interest rate curves, cross-currency basis curves and FX rates."""

import re
from decimal import Decimal

from marketdata.quotes.family import QuoteFamily, ShockKind
from marketdata.quotes.instruments import deposit_period, is_future, parse_instrument, quoted_tenor
from products.core.dates.calendar import Calendar
from products.core.dates.days import iso
from products.core.notation import parse_number, parse_rate
from products.reference.catalogue import VEHICLE_CURRENCY
from products.reference.measures import Measure

SPOT = "spot"
_BASIS = re.compile(rf"([A-Z]{{3}})-{VEHICLE_CURRENCY}-BASIS")


def basis_curve_name(currency: str) -> str:
    return f"{currency}-{VEHICLE_CURRENCY}-BASIS"


def parse_fx_rate(text: str) -> Decimal:
    rate = parse_number(text)
    if not Decimal("1e-6") <= rate <= Decimal("1e6"):
        raise ValueError(f"{text} is not an FX rate. Give one between 0.000001 and 1,000,000.")
    return rate


class IndexQuotes(QuoteFamily):
    """The curve of a rate index: rates of deposits, FRAs and par swaps, and prices of futures."""

    RISK_CLASS = "rates"

    def name_of(self, text: str) -> str | None:
        return text.upper() if self.reference.has("indices", text.upper()) else None

    def calendar(self, curve: str) -> Calendar:
        index = self.reference.index(curve)
        return self.reference.calendar(f"{index.calendar}+{self.reference.currency(index.currency).calendar}")

    def tenor(self, curve: str, text: str, day: int) -> str:
        instrument = parse_instrument(curve, text, self.reference)
        if instrument.kind == "future":
            start, _ = deposit_period(curve, instrument, day, self.reference)
            if start < day:
                raise ValueError(f"the period of {instrument.label} began on {iso(start)}. Quote only later contracts.")
        return instrument.label

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        if not is_future(tenor):
            return parse_rate(text)
        price = parse_number(text)
        if not 50 <= price <= 110:
            raise ValueError(f"{text} is not a futures price. Give 100 less the rate in percent, like 95.75.")
        return price

    def shock_kind(self, tenor: str) -> ShockKind:
        return "parallel"

    def measure(self, tenor: str) -> Measure:
        return Measure.FUTURES_PRICE if is_future(tenor) else Measure.RATE

    def fixing_of(self, curve: str) -> str | None:
        return curve

    def currency(self, curve: str) -> str | None:
        return self.reference.index(curve).currency


class BasisQuotes(QuoteFamily):
    """Cross-currency basis spreads against the dollar, between overnight rates, as in `EUR-USD-BASIS`."""

    RISK_CLASS = "rates"

    def name_of(self, text: str) -> str | None:
        match = _BASIS.fullmatch(text.upper())
        return match[0] if match and self.reference.currency_pair(match[1] + VEHICLE_CURRENCY) else None

    def calendar(self, curve: str) -> Calendar:
        return self.reference.pair_calendar(curve[:3], VEHICLE_CURRENCY)

    def tenor(self, curve: str, text: str, day: int) -> str:
        return quoted_tenor(text)

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        return parse_rate(text)

    def shock_kind(self, tenor: str) -> ShockKind:
        return "spread"

    def measure(self, tenor: str) -> Measure:
        return Measure.BASIS


class FxQuotes(QuoteFamily):
    """A currency pair: the spot rate, and forward points in pips."""

    RISK_CLASS = "fx"

    def name_of(self, text: str) -> str | None:
        name = text.upper().replace("/", "")
        return name if self.reference.currency_pair(name) else None

    def calendar(self, curve: str) -> Calendar:
        return self.reference.pair_calendar(curve[:3], curve[3:])

    def tenor(self, curve: str, text: str, day: int) -> str:
        if text.strip().lower() == SPOT:
            return SPOT
        if VEHICLE_CURRENCY not in (curve[:3], curve[3:]):
            raise ValueError(f"a cross takes only a spot quote. Give forward points against {VEHICLE_CURRENCY}.")
        return quoted_tenor(text)

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        return parse_fx_rate(text) if tenor == SPOT else parse_number(text)

    def shock_kind(self, tenor: str) -> ShockKind | None:
        return "fx" if tenor == SPOT else None

    def unit(self, tenor: str) -> float:
        return super().unit(tenor) if tenor == SPOT else 1.0

    def moves_in_proportion(self, tenor: str) -> bool:
        return tenor == SPOT

    def measure(self, tenor: str) -> Measure:
        return Measure.FX_RATE if tenor == SPOT else Measure.FX_POINTS

    def pip(self, curve: str) -> float | None:
        return 10.0 ** -self.reference.currency(curve[3:]).pip_decimals

    def fixing_of(self, curve: str) -> str | None:
        return curve
