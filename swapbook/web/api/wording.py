"""Words for a program that calls the HTTP API: remedies that name routes and their fields.

In a message                    Over HTTP
`correct=True, reason=TEXT`     `correct` and `reason=TEXT`
`report('payments')`            GET /api/v1/reports/payments
`upgrade()`                     'swapbook upgrade', since no route does that
"""

import re
from typing import NamedTuple
from urllib.parse import quote

from products.core.remedies import Mention, Option, as_command, reworded, reworded_from_command_line

_PATH_PARAMETER = re.compile(r"{(\w+)(?::\w+)?}")


class _Route(NamedTuple):
    """Where the HTTP API serves an operation."""

    verb: str
    path: str


_routes_by_operation: dict[str, _Route] = {}


def name_route(operation: str, verb: str, path: str) -> None:
    """Says which route a remedy means by an operation of the Python API. The first to be named stands."""
    _routes_by_operation.setdefault(operation, _Route(verb, path))


def for_http(message: str) -> str:
    """The message, naming routes and fields. It may be in the command line's words, as stored exceptions are."""
    return reworded_from_command_line(reworded(message, _over_http), _over_http)


def _over_http(mention: Mention) -> str:
    fields = " and ".join(_as_field(option) for option in mention.options)
    if mention.operation is None:
        return fields
    route = _routes_by_operation.get(mention.operation)
    if route is None:
        return as_command(mention)
    given = (quote(argument, safe="") for argument in mention.arguments)
    path = _PATH_PARAMETER.sub(lambda parameter: next(given, f"{{{parameter[1]}}}"), route.path)
    return f"{route.verb} {path} (with {fields})" if fields else f"{route.verb} {path}"


def _as_field(option: Option) -> str:
    return f"`{option.name}`" if option.value is None else f"`{option.name}={option.value}`"
