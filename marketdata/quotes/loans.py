"""Quotes of how a facility's borrower prepays, and of how borrowers default together."""

from decimal import Decimal
from typing import ClassVar

from marketdata.quotes.family import PrefixedQuotes, QuoteFamily
from marketdata.quotes.rates import IndexQuotes
from marketdata.quotes.values import HIGHEST_DEFAULT_CORRELATION
from products.core.dates.calendar import Calendar
from products.core.errors import suggestion
from products.core.fields import as_word
from products.core.notation import parse_number, parse_rate
from products.reference.credit_fields import parse_share
from products.reference.measures import Measure

PREPAYMENT = "PREPAY:"
COPULA = "COPULA:"
PREPAYMENT_PARAMETERS = ("alpha1", "alpha2", "alpha3", "alpha4", "refinancing_spread")
CORRELATION = "correlation"


class _LoanQuotes(PrefixedQuotes):
    """A family of model parameters whose curves are named by a prefix and a definition."""

    DEFINITIONS: ClassVar[str]  # the kind of definition
    PARAMETERS: ClassVar[tuple[str, ...]]

    def _subject(self, text: str) -> str:
        name = text.strip().upper()
        if not self.reference.has(self.DEFINITIONS, name):
            known = self.reference.names(self.DEFINITIONS)
            hint = suggestion(name, known) if known else "Load its definition first."
            raise ValueError(f"{name!r} is not among the {self.DEFINITIONS}. {hint}")
        return name

    def tenor(self, curve: str, text: str, day: int) -> str:
        name = str(as_word(text))
        if name not in self.PARAMETERS:
            raise ValueError(f"{text[:60]!r} is not a parameter of {curve}. Choose from {', '.join(self.PARAMETERS)}.")
        return name


class PrepaymentQuotes(_LoanQuotes):
    """The S-curve that gives a facility's prepayment rate from the borrower's saving on refinancing."""

    RISK_CLASS = "other_market"
    PREFIX = PREPAYMENT
    DEFINITIONS = "facilities"
    PARAMETERS = PREPAYMENT_PARAMETERS

    def calendar(self, curve: str) -> Calendar:
        currency = self.reference.facility(curve.removeprefix(PREPAYMENT)).currency
        return IndexQuotes(self.reference).calendar(self.reference.currency(currency).discount_curve)

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        if tenor in ("alpha1", "alpha2"):
            return parse_share(text)
        if tenor == "refinancing_spread":
            return parse_rate(text)
        number = parse_number(text)
        if tenor == "alpha3" and not -10_000 <= number < 0:
            raise ValueError(f"{text} must be below zero, so that a saving speeds prepayment, and at least -10000.")
        if tenor == "alpha4" and abs(number) > 100:
            raise ValueError(f"{text} must be from -100 to 100.")
        return number


class CopulaQuotes(_LoanQuotes):
    """The default correlation of the borrowers in one currency."""

    RISK_CLASS = "other_market"
    PREFIX = COPULA
    DEFINITIONS = "currencies"
    PARAMETERS = (CORRELATION,)

    def calendar(self, curve: str) -> Calendar:
        return self.reference.calendar(self.reference.currency(curve.removeprefix(COPULA)).calendar)

    def value(self, curve: str, tenor: str, text: str) -> Decimal:
        correlation = parse_share(text)
        if correlation > HIGHEST_DEFAULT_CORRELATION:
            raise ValueError(f"{text} is beyond the limit of 99%.")
        return correlation

    def measure(self, tenor: str) -> Measure:
        return Measure.CORRELATION


LOAN_FAMILIES: tuple[type[QuoteFamily], ...] = (PrepaymentQuotes, CopulaQuotes)
