"""A ticket is a trade in one row: a few terms, with a convention for the rest."""

from abc import abstractmethod
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, ClassVar

import numpy as np

from products.core.dates.calendar import Calendar
from products.core.dates.days import LATEST_DATE, date_of, day_of
from products.core.dates.tenor import parse_tenor
from products.core.errors import RefusedError
from products.core.fields import Amount, AsWord, Code, Date, Name, Record, rate_fields
from products.core.notation import LARGEST_BARE_RATE, percent
from products.legs.leg import Leg, Terms
from products.legs.leg import LegTerms as LegTerms
from products.reference.catalogue import Reference

OPPOSITE = {"pay": "receive", "receive": "pay"}


class Ticket(Record):
    QUOTED: ClassVar[tuple[str, ...]] = ("rate",)  # the fields that `price` may solve for, in order of preference
    FIRST_GUESS: ClassVar[str] = "0"  # for the rate of an enquiry that gives none

    trade_id: Name
    trade_date: Date
    counterparty: Name
    book: Name
    product: Annotated[Name, AsWord]
    collateral: Code | None = None
    uti: Name | None = None
    their_id: Name | None = None
    fee: Amount | None = None  # cash that we receive, in the first leg's currency; negative if we pay
    fee_date: Date | None = None

    @abstractmethod
    def legs(self, reference: Reference) -> list[LegTerms]: ...

    def draft_terms(self, reference: Reference) -> Terms:
        """The trade's terms, still to be read. They are final unless `final_terms` replaces them."""
        return self._terms_with(self.legs(reference))

    def final_terms(self, draft_legs: Sequence[Leg], reference: Reference) -> Terms | None:
        """Terms that rest on the draft's periods, as an amortising notional does. None if the draft stands."""
        return None

    def trade(self, reference: Reference) -> Any:
        from products.trade import trade_of

        return trade_of(self, reference)

    def instrument_terms(self, reference: Reference) -> Terms:
        terms: Terms = self.trade(reference).written()
        return terms

    def _terms_with(self, legs: list[LegTerms]) -> Terms:
        if self.fee and not self.fee_date:
            raise RefusedError("is required with a fee. Add it.", field="fee_date")
        if self.fee_date and self.fee is None:
            raise RefusedError("is required with a fee_date. Add it.", field="fee")
        if self.fee and self.fee_date:
            legs = [*legs, payment(self.fee, legs[0]["currency"], self.fee_date)]
        return {**self.given(*_HEADER), "legs": legs}

    def given(self, *names: str) -> dict[str, Any]:
        """Those of the fields that the ticket has and fills, in a form that a leg reads back."""
        values, rates, found = self.__dict__, rate_fields(type(self)), {}
        for name in names:
            if name in values and (value := values[name]) is not None:
                found[name] = _legible(value) if name in rates else value
        return found


def _legible(rate: Decimal | dict[date, Decimal]) -> object:
    """A high rate needs its unit, or it would be taken for a mistyped percentage."""
    if isinstance(rate, dict):
        return {day: _legible(step) for day, step in rate.items()}
    return percent(rate) if abs(rate) > LARGEST_BARE_RATE else rate


_HEADER = ("trade_id", "trade_date", "counterparty", "book", "product", "convention", "collateral", "uti", "their_id")


def payment(received: Decimal, currency: str, day: date, **other_terms: object) -> LegTerms:
    direction = "receive" if received > 0 else "pay"
    terms = {"kind": "payment", "direction": direction, "currency": currency, "date": day, "amount": abs(received)}
    return terms | other_terms


def spot_date(trade_date: date, spot_lag: int, calendar: Calendar) -> date:
    return date_of(calendar.add_to_day(day_of(trade_date), spot_lag))


def date_after(start: date, tenor: str, calendar: Calendar | None, field: str) -> date:
    """Unadjusted. With a calendar, a start on its month's last business day gives a month's last day."""
    end = date_of(parse_tenor(tenor).after(np.array([day_of(start)]), calendar)[0])
    if end > LATEST_DATE:
        raise RefusedError(f"{tenor} from {start} is beyond the last supported date, {LATEST_DATE}.", field=field)
    return end
