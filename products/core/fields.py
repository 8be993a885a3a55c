"""The field types of terms, tickets and definitions, and the base class that they share."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, WrapValidator
from pydantic_core import core_schema

from products.core.dates.calendar import BusinessDayRule
from products.core.dates.day_count_names import DayCount, parse_day_count
from products.core.dates.days import EARLIEST_DATE, LATEST_DATE, parse_date
from products.core.dates.overnight_tenors import overnight_tenor
from products.core.dates.schedule import Roll, Stub
from products.core.dates.tenor import is_tenor, parse_tenor
from products.core.errors import Problem, RefusedError, suggestion
from products.core.notation import REMEMBERED_VALUES, parse_amount, parse_name, parse_number, parse_rate, percent, plain

MOST_STEPS = 5000
SINGLE_PERIOD = "term"  # the frequency of a leg with one period
_Parsed = TypeVar("_Parsed")
_ZERO = Decimal(0)
_PLAIN_REQUIREMENTS = {
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "must be a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "must be true or false"),
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be {ge} or more",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be {le} or less",
}


class Record(BaseModel):
    """The base of terms, tickets and definitions.

    It is immutable, and strict about unknown fields, since one may be a misspelt economic term. Stored records leave
    out fields that are at their default, so a default must never change.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def read(cls, values: object) -> Self:
        """Validates `values`, refusing with one message for each bad field."""
        try:
            record: Self = cls.__pydantic_validator__.validate_python(values)
        except ValidationError as error:
            details = error.errors()
            # A list whose every item is bad is also reported as too short, which would only mislead.
            with_bad_items = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
            causes = (d for d in details if d["type"] != "too_short" or d["loc"] not in with_bad_items)
            raise RefusedError(*map(cls._describe, causes)) from None
        return record

    def serialised(self) -> dict[str, Any]:
        """As JSON, in the one spelling that stores keep, and without the fields that are at their defaults."""
        values: dict[str, Any] = self.__pydantic_serializer__.to_python(self, mode="json", exclude_defaults=True)
        return values

    def is_default(self, field: str) -> bool:
        return bool(getattr(self, field) == type(self).model_fields[field].get_default(call_default_factory=True))

    @classmethod
    def _describe(cls, detail: Mapping[str, Any]) -> Problem:
        location = detail["loc"]
        path = ".".join(str(part + 1) if isinstance(part, int) else part for part in location if part != "[key]")
        if detail["type"] == "missing":
            message = "is required. Add it."
        elif detail["type"] == "extra_forbidden":
            hint = suggestion(path, cls.model_fields) if len(location) == 1 else "Remove it or mend its spelling."
            message = f"is not a field here. {hint}"
        elif detail["type"] == "value_error":
            message = Problem.of(detail["ctx"]["error"])
        else:
            requirement = plain_requirement(detail) or f"{detail['msg'][0].lower()}{detail['msg'][1:]}"
            message = f"{requirement}, not {str(detail['input'])[:60]!r}."
        return Problem.of(message).within(path)


def plain_requirement(detail: Mapping[str, Any]) -> str | None:
    """What one of pydantic's errors asks of a value, for those whose own message speaks of inputs and parsing."""
    words = _PLAIN_REQUIREMENTS.get(detail["type"])
    return words and words.format_map(detail.get("ctx", {}))


@dataclass(frozen=True)
class Cell:
    """Tells a table reader how a field's cells are spelt, so that it can undo local date and number formats."""

    holds: Literal["date", "date_or_tenor", "number", "rate", "steps"]


@cache
def rate_fields(record: type[Record]) -> frozenset[str]:
    """The fields that hold a rate, or steps of one."""

    def holds_rate(part: object) -> bool:
        return (isinstance(part, Cell) and part.holds == "rate") or any(map(holds_rate, get_args(part)))

    fields = record.model_fields.items()
    return frozenset(name for name, field in fields if any(map(holds_rate, (field.annotation, *field.metadata))))


@dataclass(frozen=True)
class _ReadBy:
    """A parser that gives the field's own type, so that pydantic need not check its result again."""

    parse: Callable[[object], object]
    write: Callable[[Any], str] | None = None  # as JSON; None: it is text already

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> core_schema.CoreSchema:
        serialiser: core_schema.SerSchema = core_schema.simple_ser_schema("str")
        if self.write:
            serialiser = core_schema.plain_serializer_function_ser_schema(self.write, when_used="json")
        return core_schema.no_info_plain_validator_function(self.parse, serialization=serialiser)


def _remembering(parse: Callable[[object], _Parsed]) -> Callable[[object], _Parsed]:
    """A large file repeats the same words, dates and numbers in many rows."""
    known: dict[str, _Parsed] = {}

    def remembered(value: object) -> _Parsed:
        if type(value) is not str:
            return parse(value)
        if (parsed := known.get(value)) is None:
            if len(known) >= REMEMBERED_VALUES:
                known.clear()
            parsed = known[value] = parse(value)
        return parsed

    return remembered


@_remembering
def as_word(value: object) -> object:
    """A choice in its one spelling: `Modified Following` is modified_following."""
    return re.sub(r"[\s-]+", "_", value.strip().lower()) if isinstance(value, str) else value


@_remembering
def _code(value: object) -> str:
    return parse_name(value).upper()


def _positive(amount: Decimal) -> Decimal:
    if amount <= _ZERO:
        raise ValueError(f"{plain(amount)} must be above zero. The direction gives the sign.")
    return amount


def _not_negative(amount: Decimal) -> Decimal:
    if amount < _ZERO:
        raise ValueError(f"{plain(amount)} must not be negative. The direction gives the sign.")
    return amount


def _tenor(value: object) -> str:
    return str(parse_tenor(str(value)))


_FREQUENCY_WORDS = {"annual": "1Y", "semi_annual": "6M", "semiannual": "6M", "quarterly": "3M", "monthly": "1M"}


@_remembering
def _frequency(value: object) -> str:
    word = str(as_word(value))
    return SINGLE_PERIOD if word in (SINGLE_PERIOD, "t", "1t") else _tenor(_FREQUENCY_WORDS.get(word, value))


@_remembering
def _date_or_tenor(value: object) -> date | str:
    return _tenor(value) if isinstance(value, str) and is_tenor(value) else parse_date(value)


def _date_or_fx_tenor(value: object) -> date | str:
    return (isinstance(value, str) and overnight_tenor(value)) or _date_or_tenor(value)


def _date(value: object) -> date:
    is_read = type(value) is date and EARLIEST_DATE <= value <= LATEST_DATE
    return value if is_read else _unread_date(value)  # type: ignore[return-value]


_unread_date = _remembering(parse_date)
_date_text = lru_cache(maxsize=REMEMBERED_VALUES)(str)


def parse_roll(value: object) -> Roll:
    if value is None:
        return None
    word = str(value).strip().lower()
    if word in ("eom", "imm"):
        return "eom" if word == "eom" else "imm"
    if word.isdecimal() and len(word) <= 2 and 1 <= int(word) <= 31:
        return "eom" if int(word) == 31 else int(word)
    raise ValueError(f"{word[:60]!r} is not a roll. Write eom, imm or a day of the month.")


_SPACED_COLON = re.compile(r"\s+:\s*|:\s+")


def split_steps(value: object) -> object:
    """Accepts `2026-03-19:8000000 2027-03-19:5000000` as well as a mapping."""
    if not isinstance(value, str):
        return value
    pairs = [step.split(":") for step in _SPACED_COLON.sub(":", value).replace(";", " ").split()]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("write steps as DATE:VALUE, with spaces between them, like 2026-03-19:8000000.")
    steps = dict(pairs)
    if len(steps) < len(pairs):
        raise ValueError("a date is given twice. Keep one step for each date.")
    return steps


def split_on_spaces(value: object) -> object:
    """Accepts a list as text, with spaces between its items."""
    return value.split() if isinstance(value, str) else value


def split_on_punctuation(value: object) -> object:
    """Accepts a list as text, with spaces, commas or semicolons between its items."""
    return re.findall(r"[^\s,;]+", value) if isinstance(value, str) else value


def _in_date_order(steps: dict[date, Decimal]) -> dict[date, Decimal]:
    if len(steps) > MOST_STEPS:
        raise ValueError(f"has {len(steps):,} steps, and the limit is {MOST_STEPS:,}.")
    return dict(sorted(steps.items()))


class _CheckedAmounts(dict[date, Decimal]):
    """Steps that have been read. A ticket hands its own to each of its legs."""


def _check_once(steps: object, check: Callable[[object], dict[date, Decimal]]) -> object:
    return steps if type(steps) is _CheckedAmounts else _CheckedAmounts(check(steps))


AsWord = BeforeValidator(as_word)
Name = Annotated[str, _ReadBy(parse_name)]
Code = Annotated[str, _ReadBy(_code)]  # names a currency, calendar, index or convention
Date = Annotated[date, _ReadBy(_date, _date_text), Cell("date")]
DateOrTenor = Annotated[date | str, _ReadBy(_date_or_tenor, _date_text), Cell("date_or_tenor")]
DateOrFxTenor = Annotated[date | str, _ReadBy(_date_or_fx_tenor, _date_text), Cell("date_or_tenor")]  # or ON, TN, SN
Number = Annotated[Decimal, _ReadBy(parse_number, plain), Cell("number")]
PositiveNumber = Annotated[Number, AfterValidator(_positive)]
Amount = Annotated[Decimal, _ReadBy(parse_amount, plain), Cell("number")]
PositiveAmount = Annotated[Amount, AfterValidator(_positive)]
Balance = Annotated[Amount, AfterValidator(_not_negative)]  # an amount that may be zero
Rate = Annotated[Decimal, _ReadBy(_remembering(parse_rate), percent), Cell("rate")]  # held as a decimal: 4% is 0.04
AmountSteps = Annotated[
    dict[Date, Balance],
    BeforeValidator(split_steps),
    AfterValidator(_in_date_order),
    WrapValidator(_check_once),
    Cell("steps"),
]
CashSteps = Annotated[dict[Date, Amount], BeforeValidator(split_steps), AfterValidator(_in_date_order), Cell("steps")]
RateSteps = Annotated[dict[Date, Rate], BeforeValidator(split_steps), AfterValidator(_in_date_order), Cell("steps")]
BusinessDays = Annotated[int, Field(ge=0, le=60), Cell("number")]
BusinessDayOffset = Annotated[int, Field(ge=-60, le=60), Cell("number")]  # a lag that may run the other way
Decimals = Annotated[int, Field(ge=0, le=12), Cell("number")]
TenorText = Annotated[str, BeforeValidator(_tenor)]
Frequency = Annotated[str, _ReadBy(_frequency)]  # a tenor, or SINGLE_PERIOD
DayCountName = Annotated[DayCount, BeforeValidator(_remembering(parse_day_count))]
BusinessDayName = Annotated[BusinessDayRule, AsWord]
StubName = Annotated[Stub, AsWord]
# A step holds from the first period whose adjusted start is on or after its date; or whose start is, in either form.
StepDates = Annotated[Literal["adjusted", "either"], AsWord]
RollName = Annotated[Roll, BeforeValidator(parse_roll)]
Direction = Annotated[Literal["pay", "receive"], AsWord]  # from our side
BuyOrSell = Annotated[Literal["buy", "sell"], AsWord]  # likewise
