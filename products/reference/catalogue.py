"""Looking up definitions by name: a store's own first, then those that Swapbook ships."""

import tomllib
from collections.abc import Mapping
from copy import copy
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from typing import Any, TypeVar

from products.core.dates.calendar import Calendar
from products.core.dates.days import WEEKDAYS, days_of
from products.core.errors import RefusedError, suggestion
from products.core.fields import Record
from products.reference.booking_rules import LATEST_RULES, BookingRules
from products.reference.cessation import Cessation, CessationDefinition
from products.reference.credit_index_definition import SeriesTerms
from products.reference.credit_series import SeriesName, series_named
from products.reference.definitions import (
    DEFINITION_TYPES,
    CalendarDefinition,
    ConventionDefinition,
    CreditIndexDefinition,
    CurrencyDefinition,
    IndexDefinition,
)
from products.reference.holiday_rules import as_plain_dates
from products.reference.loan_definitions import FacilityDefinition, LoanDefinition
from products.reference.series_definition import SeriesDefinition

VEHICLE_CURRENCY = "USD"  # basis curves are quoted against it, and crosses go through it

DefinitionKey = tuple[str, str]  # kind, name
Definitions = Mapping[DefinitionKey, dict[str, Any]]
_Definition = TypeVar("_Definition", bound=Record)


def _term_index(family: dict[str, Any], tenor: str) -> dict[str, Any]:
    """One tenor of a family of term indices, whose `quoted` maps tenors to the conventions of their curves.

    A deposit of days or weeks may run past a month's end.
    """
    body = {name: value for name, value in family.items() if name != "quoted"} | {"tenor": tenor}
    if convention := family.get("quoted", {}).get(tenor):
        body["curve_convention"] = convention
    return body | {"business_day": "following"} if tenor[-1] in "DW" else body


@cache
def _shipped_texts() -> list[str]:
    return [file.read_text(encoding="utf-8") for file in (files(__package__) / "data").iterdir()]


@cache
def _shipped_in(text: str) -> Definitions:
    definitions: dict[DefinitionKey, dict[str, Any]] = {}
    for kind, named in tomllib.loads(text).items():
        for name, body in named.items():
            # A family of term indices is written once, with its tenors.
            tenors = body.pop("tenors", "").split()
            for tenor in tenors:
                definitions[kind, f"{name}-{tenor}"] = _term_index(body, tenor)
            if not tenors:
                definitions[kind, name] = body
    return definitions


@cache
def _shipped(kind: str) -> Definitions:
    """Parsing all the files takes longer than a booking, so those that never mention the kind are passed over."""
    return {key: body for text in _shipped_texts() if kind in text for key, body in _shipped_in(text).items()}


def normalised(kind: str, body: object) -> dict[str, Any]:
    """A definition in the form that stores keep."""
    definition = DEFINITION_TYPES[kind].read(body)
    if isinstance(definition, CalendarDefinition):
        definition = as_plain_dates(definition)
    return definition.serialised()


@cache
def _shipped_body(key: DefinitionKey) -> dict[str, Any]:
    return normalised(key[0], _shipped(key[0])[key])


def shipped_body(key: DefinitionKey) -> dict[str, Any] | None:
    """This release's own definition of that name, if it has one."""
    return _shipped_body(key) if key in _shipped(key[0]) else None


@lru_cache(maxsize=128)
def _calendar(weekend: tuple[str, ...], holidays: tuple[str, ...], worked: tuple[str, ...]) -> Calendar:
    return Calendar.closed_on(days_of(holidays), [WEEKDAYS.index(day) for day in weekend], days_of(worked))


def _calendar_of(body: dict[str, Any]) -> Calendar:
    weekend = tuple(body.get("weekend", ("sat", "sun")))
    return _calendar(weekend, tuple(body.get("holidays", ())), tuple(body.get("open_days", ())))


@lru_cache(maxsize=128)
def _joint(*calendars: Calendar) -> Calendar:
    return calendars[0] if len(calendars) == 1 else Calendar.joint(calendars)


class Reference:
    """Reference data: the definitions in force at one moment. An unknown name is refused.

    `borrowed` collects the shipped definitions that were used, so that the store can pin its own copy of them.
    """

    def __init__(self, own: Definitions | None = None) -> None:
        self.own: Definitions = own or {}
        self.borrowed: dict[DefinitionKey, dict[str, Any]] = {}
        self._parsed: dict[DefinitionKey, Any] = {}
        self._calendars: dict[str, Calendar] = {}
        self.rules = LATEST_RULES  # by which terms are completed

    def under_rules(self, edition: int | None) -> "Reference":
        """The same definitions, for reading again what was booked under that edition. Use it at once."""
        reference = copy(self)
        reference.rules = BookingRules(edition or BookingRules.FIRST)
        return reference

    def replacing(self, bodies: Definitions) -> "Reference":
        """With other versions of some definitions. What it borrows, this one borrows too. Use it at once."""
        reference = Reference({**self.own, **bodies})
        reference.borrowed = self.borrowed
        return reference

    def has_older_calendar(self, name: str) -> bool:
        """Whether the shipped calendar has been checked against later announcements than the store's copy."""
        shipped = _shipped("calendars").get(("calendars", name), {})
        return bool(shipped.get("announced_through") != self.own["calendars", name].get("announced_through"))

    def names(self, kind: str) -> list[str]:
        return sorted({name for its_kind, name in (*self.own, *_shipped(kind)) if its_kind == kind})

    def has(self, kind: str, name: str) -> bool:
        return (kind, name) in self.own or (kind, name) in _shipped(kind)

    def ships(self, kind: str, name: str) -> bool:
        return (kind, name) in _shipped(kind)

    def body(self, kind: str, name: str) -> dict[str, Any]:
        """A definition as it is stored. `kind` is a key of DEFINITION_TYPES."""
        key = kind, name
        if key in self.own:
            return self.own[key]
        if kind == "credit_indices" and (series := series_named(name)) and series.name == name:
            return self.borrowed.setdefault(key, normalised(kind, series.definition))
        if key not in _shipped(kind):
            raise RefusedError(
                f"{name!r} is not among the {kind.replace('_', ' ')}. {suggestion(name, self.names(kind))} "
                "Add your own with `load_reference()`."
            )
        return self.borrowed.setdefault(key, _shipped_body(key))

    def currency(self, code: str) -> CurrencyDefinition:
        return self._definition("currencies", code, CurrencyDefinition)

    def index(self, name: str) -> IndexDefinition:
        return self._definition("indices", name, IndexDefinition)

    def cessation(self, index: str) -> Cessation | None:
        """The end of an index, if one is known: by its own name, or that of its family. It is never borrowed."""
        family, _, tenor = index.rpartition("-")
        for bodies in (self.own, _shipped("cessations")):
            for key in (("cessations", index), ("cessations", family)):
                if key in bodies and self.has("indices", index):
                    if key not in self._parsed:
                        self._parsed[key] = CessationDefinition.read(bodies[key])
                    definition: CessationDefinition = self._parsed[key]
                    return definition.of(index, tenor)
        return None

    def convention(self, name: str) -> ConventionDefinition:
        return self._definition("conventions", name, ConventionDefinition)

    def credit_index(self, name: str) -> CreditIndexDefinition:
        return self._definition("credit_indices", name, CreditIndexDefinition)

    def credit_series(self, text: str) -> SeriesName | None:
        """The series of a main credit index that is meant, unless the store has an index of its own by that name."""
        series = series_named(text)
        if series is None or self.rules < BookingRules.MARKET_DATES:
            return None
        definitions = [self.own.get(("credit_indices", name)) for name in (text, series.name)]
        return None if any(body and "series" not in body for body in definitions) else series

    def series_terms(self, text: str) -> SeriesTerms | None:
        """The standard terms of a traded credit index, under any spelling. None for any other name."""
        if self.has("credit_indices", text):
            return self.credit_index(text).series
        series = self.credit_series(text)
        if series is None:
            return None
        # Only a trade pins the definition, so that a store which has just its quotes is free to define the name.
        is_pinned = self.has("credit_indices", series.name)
        return self.credit_index(series.name).series if is_pinned else series.standard_terms

    def facility(self, name: str) -> FacilityDefinition:
        return self._definition("facilities", name, FacilityDefinition)

    def loan(self, name: str) -> LoanDefinition:
        return self._definition("loans", name, LoanDefinition)

    def series(self, name: str) -> SeriesDefinition:
        return self._definition("series", name, SeriesDefinition)

    def series_called(self, text: str) -> str | None:
        """The series that has this name or alias. A rate index with the name or the alias outranks it."""
        name = text.strip().upper()
        own_name = name if self.has("series", name) else self._series_aliases.get(name)
        if not own_name or self.has("indices", name) or self.has("indices", own_name):
            return None
        return own_name

    @cached_property
    def _series_aliases(self) -> dict[str, str]:
        bodies = {name: body for (kind, name), body in {**_shipped("series"), **self.own}.items() if kind == "series"}
        return {alias.upper(): name for name, body in bodies.items() for alias in body.get("aliases", ())}

    def loans_on(self, facility: str) -> list[str]:
        return self._loans_by_facility.get(facility, [])

    @cached_property
    def _loans_by_facility(self) -> dict[str, list[str]]:
        loans: dict[str, list[str]] = {}
        for name in self.names("loans"):
            loans.setdefault(self.own["loans", name]["facility"], []).append(name)
        return loans

    def calendar(self, name: str) -> Calendar:
        """One calendar, or several joined by `+`."""
        if name not in self._calendars:
            bodies = [self.body("calendars", part.strip()) for part in name.split("+")]
            self._calendars[name] = _joint(*map(_calendar_of, bodies))
        return self._calendars[name]

    def currency_pair(self, name: str) -> tuple[str, str] | None:
        """The two currencies of an FX rate such as EURUSD, or None if `name` is not one."""
        first, second = name[:3], name[3:]
        is_pair = first != second and self.has("currencies", first) and self.has("currencies", second)
        return (first, second) if is_pair else None

    def pair_calendar(self, first: str, second: str) -> Calendar:
        return self.calendar(f"{self.currency(first).calendar}+{self.currency(second).calendar}")

    def fx_spot_lag(self, first: str, second: str) -> int:
        """Business days from a trade in the pair to its spot date: the longer of the two lags against the dollar."""
        lags = [self.currency(code).fx_spot_lag for code in (first, second) if code != VEHICLE_CURRENCY]
        return max(lags)

    def _definition(self, kind: str, name: str, model: type[_Definition]) -> _Definition:
        definition: _Definition | None = self._parsed.get((kind, name))
        if definition is None:
            definition = self._parsed[kind, name] = model.read(self.body(kind, name))
        return definition
