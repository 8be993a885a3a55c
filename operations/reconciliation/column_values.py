"""One form for each value of a trade column, so that 4.25% and 0.0425 are equal whoever wrote them."""

import unicodedata
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from operations.reconciliation.breaks import Shown
from products.core.fields import Amount, Balance, Code, Name
from products.core.notation import plain
from products.registry import TICKETS

# Beyond these places lies only the noise of a spreadsheet's floats.
_PLACES, _CASH_PLACES = 10, 2
_OWN_TYPES: dict[str, Any] = {"pv": Amount, "pv_currency": Code, "currency": Code, "notional": Balance, "uti": Code}


@cache
def _adapters(column: str) -> list[TypeAdapter[Any]]:
    """Products may read one column differently, as they do `direction`."""
    if column in _OWN_TYPES:
        return [TypeAdapter(_OWN_TYPES[column])]
    fields = (ticket.model_fields.get(column) for ticket in dict.fromkeys(TICKETS.values()))
    types: list[Any] = [Annotated[f.annotation, *f.metadata] if f.metadata else f.annotation for f in fields if f]
    return [TypeAdapter(kind) for kind in types or [Name]]


def _settled(column: str, value: Any) -> Any:
    if isinstance(value, Decimal):
        return round(value, _CASH_PLACES if column.startswith(("notional", "pv")) else _PLACES)
    if isinstance(value, dict):
        return tuple((key, _settled(column, inner)) for key, inner in value.items())
    if column == "calendar":
        return "+".join(sorted(value.split("+")))
    if column == "credit_events":
        return tuple(sorted(value))
    if column == "convention" and len(pair := value.replace("/", "").replace("-", "")) == 6 and value[3] in "/-":
        return value if value.endswith("CDS") else pair
    return value


@lru_cache(maxsize=200_000)
def _read(column: str, written: Any) -> Any:
    faults = []
    if column in ("product", "convention") and isinstance(written, str):
        written = unicodedata.normalize("NFKC", written).rstrip(".")
    for adapter in _adapters(column):
        try:
            return _settled(column, adapter.validate_python(written))
        except ValidationError as error:
            detail = error.errors()[0]
            expected = f"{detail['msg'][0].lower()}{detail['msg'][1:]}, not {str(written)[:60]!r}."
            faults.append(str(detail["ctx"]["error"]) if detail["type"] == "value_error" else expected)
        except ArithmeticError:
            faults.append(f"{str(written)[:60]!r} is too large. Check its unit.")
    raise ValueError(faults[0])


def value_of(column: str, written: Any) -> Any:
    """From a cell, a ticket or a leg. Steps become pairs, so that every value can be a key. Raises ValueError."""
    if type(written) is str:
        return _read(column, written)
    if isinstance(written, dict):
        return _read(column, " ".join(f"{key}:{value}" for key, value in written.items())) if written else ()
    if isinstance(written, list | tuple):
        return _read(column, tuple(written)) if written else ()
    return None if written is None else _read(column, written)


def shown(value: Any) -> Shown:
    if isinstance(value, Decimal | int) and not isinstance(value, bool):
        return Decimal(plain(Decimal(value)))
    if isinstance(value, tuple):
        parts = (":".join(str(shown(inner)) for inner in part) if isinstance(part, tuple) else part for part in value)
        return " ".join(map(str, parts)) or None
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if isinstance(value, date) else value
