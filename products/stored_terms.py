"""Reading many stored trades as typed ones, several times faster than validating each.

The store has checked them already, so only each field's value is read, and a large book repeats most of those.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Generic, TypeVar

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo

from products.core.fields import Record
from products.legs.leg import Leg, LegTerms, Terms
from products.registry import leg_type
from products.trade import Trade

_RecordType = TypeVar("_RecordType", bound=Record)


def field_adapter(field: FieldInfo) -> TypeAdapter[Any]:
    """Reads one field as its record does, but for the checks between fields."""
    annotation: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return TypeAdapter(annotation)


class _FieldValues(dict[object, object]):
    """One field's typed value for each stored one, read when it is first met."""

    def __init__(self, field: FieldInfo) -> None:
        self._field = field

    @cached_property
    def adapter(self) -> TypeAdapter[Any]:
        return field_adapter(self._field)

    def __missing__(self, stored: object) -> object:
        value = self[stored] = self.adapter.validate_python(stored)
        return value

    def of_any(self, stored: object) -> object:
        """Also for steps and lists, which cannot be remembered."""
        return self.adapter.validate_python(stored) if isinstance(stored, dict | list) else self[stored]


class _RecordReader(Generic[_RecordType]):
    """Makes records of one class from their defaults and their stored fields, as unpickling would."""

    def __init__(self, record: type[_RecordType]) -> None:
        fields = record.model_fields
        self._record = record
        self._values = {name: _FieldValues(field) for name, field in fields.items()}
        self._defaults = {name: field.get_default(call_default_factory=True) for name, field in fields.items()}
        self._state = record.model_construct(set()).__getstate__()

    def read(self, stored: Mapping[str, object], **typed: object) -> _RecordType:
        """`typed` are further fields, which need no reading."""
        values = self._values
        fields = self._defaults | typed
        try:
            for name, value in stored.items():
                fields[name] = values[name][value]
        except TypeError:  # one of them cannot be a key
            fields |= {name: values[name].of_any(value) for name, value in stored.items()}
        record = self._record.__new__(self._record)
        record.__setstate__(self._state | {"__dict__": fields})
        return record


class StoredHeader:
    """The terms of a stored trade that are plain text, for code that has no need of its legs."""

    __slots__ = ("terms",)

    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    @property
    def product(self) -> str:
        return str(self.terms["product"])

    @property
    def counterparty(self) -> str:
        return str(self.terms["counterparty"])

    @property
    def uti(self) -> str | None:
        return self.terms.get("uti")

    @property
    def their_id(self) -> str | None:
        return self.terms.get("their_id")

    @property
    def parent(self) -> str | None:
        return self.terms.get("parent")

    @property
    def is_resized(self) -> bool:
        """By a termination, an increase, a novation or an exercise."""
        return "resizes" in self.terms or "exercises" in self.terms


class StoredTradeReader:
    """Gives what `Trade.read` would, for terms from the journal. It keeps what it has read, so make one for a task."""

    def __init__(self) -> None:
        self._trades = _RecordReader(Trade)
        self._legs: dict[str, _RecordReader[Leg]] = {}

    def read(self, terms: Terms) -> Trade:
        header = terms.copy()
        # A reference is stored as it reads, and does not repeat.
        return self._trades.read(
            header,
            trade_id=header.pop("trade_id"),
            uti=header.pop("uti", None),
            their_id=header.pop("their_id", None),
            legs=tuple(map(self._leg, header.pop("legs"))),
        )

    def _leg(self, terms: LegTerms) -> Leg:
        kind = terms["kind"]
        if kind not in self._legs:
            self._legs[kind] = _RecordReader(leg_type(kind))
        return self._legs[kind].read(terms)
