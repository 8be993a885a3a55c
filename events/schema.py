"""The JSON Schema (draft 2020-12) of each type of event, worked out from its classes when it is first asked for."""

from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, is_typeddict

from events.base import IsoDate, JournalEvent
from events.catalogue import classes_of
from events.event_type import EventType
from events.feed import schema_id
from events.fields import EventField, description_of, fields_of

Schema = dict[str, Any]
_TypeArguments = dict[TypeVar, Any]
_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_EFFECTIVE_DATE = EventField(
    "effective_date",
    IsoDate,
    is_optional=True,
    description="When the event takes effect, if it does so on a date. The store keeps it beside the payload.",
)
_SCALARS = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}


def schema_of(entry_type: EventType) -> Schema:
    """The schema of that type's `data` in the feed, which its stored payloads fit too. It allows no other key."""
    builder = _SchemaBuilder()
    shapes = [builder.of_event(event_class) for event_class in classes_of(entry_type)]
    body = shapes[0] if len(shapes) == 1 else {"type": "object", "oneOf": shapes}
    definitions = {"$defs": builder.definitions} if builder.definitions else {}
    return {"$schema": _DIALECT, "$id": schema_id(entry_type), **body, **definitions}


class _SchemaBuilder:
    """Turns annotations into schemas, and gathers each `TypedDict` that they name in `definitions`."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def of_event(self, event_class: type[JournalEvent]) -> Schema:
        arguments: _TypeArguments = {}
        for base in getattr(event_class, "__orig_bases__", ()):
            arguments |= _bound_by(base, {})
        return self._object(event_class, [_EFFECTIVE_DATE, *fields_of(event_class)], arguments)

    def _object(self, owner: type, fields: list[EventField], arguments: _TypeArguments) -> Schema:
        properties = {}
        for field in fields:
            described = {"description": field.description} if field.description else {}
            properties[field.name] = described | self._of(field.annotation, arguments)
        return {
            "title": owner.__name__,
            "description": description_of(owner),
            "type": "object",
            "properties": properties,
            "required": [field.name for field in fields if not field.is_optional],
            "additionalProperties": False,
        }

    def _of(self, annotation: Any, arguments: _TypeArguments) -> Schema:
        origin = get_origin(annotation)
        members = get_args(annotation)
        if annotation is Any:
            return {}
        if isinstance(annotation, TypeVar):
            return self._of(arguments[annotation], {})
        if is_typeddict(origin or annotation):
            return self._reference(origin or annotation, _bound_by(annotation, arguments))
        if origin is Annotated:
            text_format = members[1]
            return {"type": "string", "title": text_format.name, "pattern": text_format.pattern}
        if origin is Literal:
            return {"enum": list(members)}
        if origin in (Union, UnionType):
            return self._any_of(members, arguments)
        if origin is list:
            return {"type": "array", "items": self._of(members[0], arguments)}
        if origin is tuple:
            items = [self._of(member, arguments) for member in members]
            return {"type": "array", "prefixItems": items, "minItems": len(items), "maxItems": len(items)}
        if origin is dict:
            return {"type": "object", "additionalProperties": self._of(members[1], arguments)}
        return {"type": _SCALARS[annotation]}

    def _any_of(self, members: tuple[Any, ...], arguments: _TypeArguments) -> Schema:
        schemas = [self._of(member, arguments) for member in members]
        return {"anyOf": [choice for schema in schemas for choice in schema.get("anyOf", [schema])]}

    def _reference(self, owner: type, arguments: _TypeArguments) -> Schema:
        if owner.__name__ not in self.definitions:
            self.definitions[owner.__name__] = {}  # holds its place ahead of those that it names
            self.definitions[owner.__name__] = self._object(owner, fields_of(owner), arguments)
        return {"$ref": f"#/$defs/{owner.__name__}"}


def _bound_by(generic: Any, outer: _TypeArguments) -> _TypeArguments:
    """What `LegEvent[ResetResult]` gives for the type variable of `LegEvent`."""
    parameters = getattr(get_origin(generic), "__parameters__", ())
    given = [outer.get(argument, argument) for argument in get_args(generic)]
    return dict(zip(parameters, given, strict=False))
