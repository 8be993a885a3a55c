"""One form for each value of a trade's column, so that 4.25% and 0.0425 are equal whoever wrote them."""

import unicodedata
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from operations.reconciliation.breaks import Shown
from products.core.errors import Problem
from products.core.fields import Amount, Balance, Code, Name
from products.core.notation import plain
from products.legs.ticket import Ticket
from products.registry import TICKETS
from products.stored_terms import field_adapter

Value = Any  # a number, date, word or flag; or steps, as pairs of a date and a level. Every one can be a key
Values = tuple[Value, ...]

# Beyond these places lies only the noise of a spreadsheet's floats.
PLACES = 10
CASH_PLACES = 2
_MOST_REMEMBERED = 200_000  # of one column
_OWN_TYPES: dict[str, Any] = {"pv": Amount, "pv_currency": Code, "currency": Code, "notional": Balance, "uti": Code}


@cache
def _adapters(column: str, tickets: tuple[type[Ticket], ...]) -> list[TypeAdapter[Any]]:
    """The ways to read a column. Products may read one differently, as they do `direction`."""
    if column in _OWN_TYPES:
        return [TypeAdapter(_OWN_TYPES[column])]
    fields = [ticket.model_fields[column] for ticket in tickets if column in ticket.model_fields]
    return [field_adapter(field) for field in fields] or [TypeAdapter(Name)]


def canonical(column: str, value: Any) -> Value:
    """The one form of a value that has been read already, such as a leg's."""
    if isinstance(value, Decimal):
        return round(value, CASH_PLACES if column.startswith(("notional", "pv")) else PLACES)
    if isinstance(value, dict):
        return tuple((day, canonical(column, level)) for day, level in value.items())
    if value is None:
        return None
    if column == "calendar":
        return "+".join(sorted(value.split("+")))
    if column == "credit_events":
        return tuple(sorted(value))
    if column == "convention":
        return _without_pair_separator(value)
    return value


def _without_pair_separator(convention: str) -> str:
    """EUR/USD and EUR-USD are the pair EURUSD, but USD-CDS is no pair."""
    letters = convention.replace("/", "").replace("-", "")
    is_pair = len(letters) == 6 and convention[3] in "/-" and not convention.endswith("CDS")
    return letters if is_pair else convention


class _ColumnValues(dict[object, Value]):
    """One column's value for each way in which it is written, read when that is first met."""

    def __init__(self, column: str, adapters: Sequence[TypeAdapter[Any]]) -> None:
        self._column = column
        self._adapters = adapters

    def __missing__(self, written: object) -> Value:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        value = self[written] = self._read(written)
        return value

    def _read(self, written: object) -> Value:
        if written is None:
            return None
        if self._column in ("product", "convention") and isinstance(written, str):
            written = unicodedata.normalize("NFKC", written).rstrip(".")
        faults: list[str] = []
        for adapter in self._adapters:
            try:
                return canonical(self._column, adapter.validate_python(written))
            except ValidationError as error:
                faults.append(_fault(error, written))
            except ArithmeticError:
                faults.append(f"{str(written)[:60]!r} is too large. Check its unit.")
        raise ValueError(faults[0])


class ColumnReader(dict[str, _ColumnValues]):
    """Reads cells as the tickets do that are registered when it is made. Text is read as `reader[column][text]`.

    A cell that cannot be read raises ValueError.
    """

    def __init__(self) -> None:
        self._tickets = tuple(dict.fromkeys(TICKETS.values()))

    def __missing__(self, column: str) -> _ColumnValues:
        values = self[column] = _ColumnValues(column, _adapters(column, self._tickets))
        return values

    def value_of(self, column: str, written: object) -> Value:
        """For a stored ticket's cell, which may be steps or a list."""
        if isinstance(written, dict):
            written = " ".join(f"{day}:{level}" for day, level in written.items())
        elif isinstance(written, list | tuple):
            written = tuple(written)
        else:
            return self[column][written]
        return self[column][written] if written else ()


def _fault(error: ValidationError, written: object) -> str:
    detail = error.errors()[0]
    if detail["type"] == "value_error":
        return Problem.of(detail["ctx"]["error"])
    return f"{detail['msg'][0].lower()}{detail['msg'][1:]}, not {str(written)[:60]!r}."


def shown(value: Value) -> Shown:
    """As a finding holds it: a number, or text that reads back as the same value."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal | int):
        return Decimal(plain(Decimal(value)))
    if isinstance(value, tuple):
        return " ".join(map(_shown_part, value)) or None
    if isinstance(value, date):
        return value.isoformat()
    text: str | None = value
    return text


def _shown_part(part: Value) -> str:
    return ":".join(str(shown(inner)) for inner in part) if isinstance(part, tuple) else str(part)
