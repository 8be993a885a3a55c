"""The fields of an event, or of a part of one, with their types and docstrings."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, NotRequired, get_args, get_origin, get_type_hints

from events.base import JournalEvent

# Events keep named records, and these two fields mean the same in all of them.
_RECORD_FIELDS = {
    "topic": "What kind of record it is.",
    "body": "It replaces the earlier record of that topic and name.",
}


class EventField(NamedTuple):
    """One key of a stored JSON object."""

    name: str
    annotation: Any
    is_optional: bool  # the key may be absent, which is not the same as null
    description: str


def fields_of(owner: type) -> list[EventField]:
    """The fields of an event's dataclass or of a `TypedDict`, with those that it inherits."""
    hints = get_type_hints(owner, include_extras=True)
    descriptions = _descriptions(owner)
    if issubclass(owner, JournalEvent):
        stored = owner.stored_fields()
        hints |= {name: _without_none(hints[name]) for name, is_optional in stored if is_optional}
        return [EventField(name, hints[name], is_optional, descriptions[name]) for name, is_optional in stored]
    optional_keys: frozenset[str] = vars(owner)["__optional_keys__"]
    return [
        EventField(name, _without_not_required(hint), name in optional_keys, descriptions.get(name, ""))
        for name, hint in hints.items()
    ]


def description_of(owner: type) -> str:
    """A class's docstring, on one line."""
    return " ".join((owner.__doc__ or "").split())


def _without_none(hint: Any) -> Any:
    """An optional field of an event is left out while it is None, so it is never stored as null."""
    (stored,) = (member for member in get_args(hint) if member is not type(None))
    return stored


def _without_not_required(hint: Any) -> Any:
    return get_args(hint)[0] if get_origin(hint) is NotRequired else hint


def _descriptions(owner: type) -> dict[str, str]:
    """The docstring under each field. A class's own comes before that of a class that it extends."""
    definition = _class_definitions(owner.__module__).get(owner.__name__)
    if definition is None:
        return {}
    descriptions = dict(_RECORD_FIELDS) if "topic" in owner.__annotations__ else {}
    # A TypedDict forgets its bases, so they are looked up by the names that the source gives them.
    namespace = vars(sys.modules[owner.__module__])
    for base in definition.bases:
        name = ast.unparse(base).partition("[")[0]
        if name not in ("TypedDict", "Generic"):
            descriptions |= _descriptions(namespace[name])
    for statement, following in pairwise(definition.body):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                descriptions[name] = " ".join(text.split())
    return descriptions


@cache
def _class_definitions(module: str) -> dict[str, ast.ClassDef]:
    """Python keeps no docstring of a field, so they are read from the source."""
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}
