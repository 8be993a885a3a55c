"""The dates of a return swap, which are mostly counted from one another."""

from datetime import date

from booking.files.fpml.core import dates
from booking.files.fpml.core.elements import Element
from products.core.dates.days import date_of, day_of, parse_date
from products.core.fields import MOST_STEPS
from products.reference.catalogue import Reference

_LONGEST_CHAIN = 10
_LONGEST_OFFSET_DAYS = 60
_HOLDERS = ("adjustableDate", "adjustableDates", "relativeDate", "relativeDates")
_VALUATIONS = ("valuationDate", "valuationDates")


class ReturnDates:
    """Follows the dates of one return swap, whose underlying trades on the calendar `exchange`."""

    def __init__(self, reference: Reference, exchange: str, currency: str) -> None:
        self._reference = reference
        self._exchange = exchange
        self._settlement = reference.currency(currency).calendar
        self._known: dict[Element, list[date]] = {}

    def one(self, element: Element) -> date:
        days = self.all(element)
        if len(days) != 1:
            element.refuse(f"gives {len(days)} dates, where one is needed.")
        return days[0]

    def all(self, element: Element, depth: int = 0) -> list[date]:
        """Adjusted, and in order."""
        if depth > _LONGEST_CHAIN:
            element.refuse("is counted from itself, or through too many other dates.")
        if element not in self._known:
            self._known[element] = sorted(set(self._read(element, depth + 1)))
        return self._known[element]

    def _read(self, element: Element, depth: int) -> list[date]:
        if element.words:
            return [element.day()]
        if element.name == "paymentDates":
            parts = element.get("paymentDatesInterim"), element.need("paymentDateFinal")
            return [day for part in parts if part for day in self.all(part, depth)]
        holder = element.need(*_HOLDERS)
        days = self._listed(holder) if holder.name.startswith("adjustable") else self._counted(holder, depth)
        # A valuation that falls on an exchange holiday takes place on the next trading day.
        moved = dates.Adjustment("following", self._exchange) if element.name in _VALUATIONS else dates.Adjustment()
        return [moved.apply(day, self._reference) for day in days]

    def _listed(self, holder: Element) -> list[date]:
        rule = dates.adjustment(holder.get("dateAdjustments", "dateAdjustmentsReference"), self._reference)
        listed = holder.all("unadjustedDate")
        if not 1 <= len(listed) <= MOST_STEPS:
            holder.refuse(f"needs 1 to {MOST_STEPS:,} unadjustedDate elements.")
        return [rule.apply(one.day(), self._reference) for one in listed]

    def _counted(self, holder: Element, depth: int) -> list[date]:
        rule = dates.adjustment(holder, self._reference)
        count = holder.need("periodMultiplier").whole_number()
        holder.need("period").choice({"D": None})
        if abs(count) > _LONGEST_OFFSET_DAYS:
            holder.refuse(f"is more than the limit of {_LONGEST_OFFSET_DAYS} days from its date.")
        calendars = dict.fromkeys(("ExchangeBusiness", "ScheduledTradingDay"), self._exchange)
        calendars |= dict.fromkeys(("Business", "CurrencyBusiness"), rule.calendar or self._settlement)
        kind = holder.get("dayType")
        calendar = self._reference.calendar(
            kind.choice(calendars | {"Calendar": dates.NO_HOLIDAYS}) if kind else dates.NO_HOLIDAYS
        )
        anchors = self.all(holder.need("dateRelativeTo").target(), depth)
        try:
            moved = [parse_date(date_of(calendar.add_to_day(day_of(day), count))) if count else day for day in anchors]
        except ValueError as error:
            holder.refuse(str(error))
        return [rule.apply(day, self._reference) for day in moved]
