"""A notional that follows an FX rate, as in a mark-to-market cross-currency swap."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Annotated, Literal, TypeVar

from products.core.arrays import Floats
from products.core.dates.calendar import Calendar
from products.core.errors import Problem
from products.core.fields import AsWord, BusinessDays, Code, Record, TenorText
from products.reference.catalogue import Reference

Rates = TypeVar("Rates", Floats, Fraction)


class FxLink(Record):
    """An FX reset. The leg's `notional` and steps are in the pair's other currency, converted at each rebalancing."""

    index: Code  # a pair such as EURUSD; one of the two is the leg's currency
    via: Code | None = None  # the fixing is the cross of this currency's two rates, as from the ECB's file
    fixing_lag: BusinessDays = 2  # before each rebalancing
    calendar: Code | None = None  # None: both currencies' calendars, and that of `via`
    frequency: TenorText | None = None  # None: every period
    settlement: Annotated[Literal["principal", "value_neutral"], AsWord] = "principal"

    @property
    def pair(self) -> tuple[str, str]:
        return self.index[:3], self.index[3:]

    @property
    def fixing_indices(self) -> tuple[str, ...]:
        """The published rates that give the fixing: the index itself, or the denominator and numerator of its cross."""
        return tuple(self.via + code for code in self.pair) if self.via else (self.index,)

    def rates(self, published: Sequence[Rates]) -> Rates:
        """The fixing, from the values of `fixing_indices`."""
        return published[1] / published[0] if self.via else published[0]

    def fixing_calendar(self, reference: Reference) -> Calendar:
        # The third currency's rates are not published on its own holidays.
        currencies = (*self.pair, self.via) if self.via else self.pair
        return reference.calendar(self.calendar or "+".join(reference.currency(code).calendar for code in currencies))

    def problems(
        self, leg_currency: str, reference: Reference, pair_field: str = "fx_link.index", via_field: str = "fx_link.via"
    ) -> Iterator[Problem]:
        """The two fields are those of the leg from which the link was made."""
        if not reference.currency_pair(self.index) or leg_currency not in self.pair:
            yield Problem(f"{self.index} is not a pair with {leg_currency} in it. Write it like EURUSD.", pair_field)
            return
        self.fixing_calendar(reference)
        if self.via in self.pair:
            yield Problem(f"{self.via} is in the pair itself. Leave it out, or name a third currency.", via_field)
