"""Reading JSON so that no number passes through a float, and nothing doubtful is let in."""

import json
import re
from collections import Counter
from collections.abc import Callable, Coroutine
from decimal import Decimal
from typing import Any, NoReturn

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute

from swapbook.web.responses.failures import HttpError

DEEPEST_NESTING = 12
LONGEST_NUMBER = 100  # characters
LARGEST_EXPONENT = 400
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_TOO_DEEP = f"is nested deeper than the limit of {DEEPEST_NESTING} levels."


def _refuse(why: str, field: str = "body") -> NoReturn:
    raise HttpError(422, f"{field}: {why}", field)


def _decimal(text: str) -> Decimal:
    """A vast exponent would take minutes to turn into a whole number."""
    if len(text) > LONGEST_NUMBER or abs(Decimal(text).adjusted()) > LARGEST_EXPONENT:
        _refuse("holds a number that is too long to read.")
    return Decimal(text)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        name = Counter(key for key, _ in pairs).most_common(1)[0][0]
        _refuse("is given twice. Keep one.", ascii(name[:60])[1:-1])
    return members


def _check(value: object) -> None:
    """Refuses text that a database cannot hold, and deep nesting. It works a level at a time, with no recursion."""
    level = [value]
    for _ in range(DEEPEST_NESTING + 1):
        if _UNSTORABLE.search("".join(item for item in level if isinstance(item, str))):
            _refuse("holds a NUL or half of a surrogate pair. Remove it.")
        holders = [[*item, *item.values()] if isinstance(item, dict) else item for item in level]
        level = [child for item in holders if isinstance(item, list) for child in item]
        if not level:
            return
    _refuse(_TOO_DEEP)


def _parsed(body: bytes) -> Any:
    try:
        value = json.loads(
            body,
            parse_float=_decimal,
            parse_constant=lambda name: _refuse(f"{name} is not a number."),
            object_pairs_hook=_object,
        )
    except json.JSONDecodeError as error:
        _refuse(f"is not valid JSON: {error}.")
    except RecursionError:
        _refuse(_TOO_DEEP)
    except (ValueError, ArithmeticError):
        _refuse("is not UTF-8, or holds a number that is too long to read.")
    _check(value)
    return value


class _ExactRequest(Request):
    """A request that parses its JSON in a thread, with decimals in place of floats."""

    async def json(self) -> Any:
        return await run_in_threadpool(_parsed, await self.body())


class ExactRoute(APIRoute):
    """A route whose JSON body is read exactly."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_exactly(request: Request) -> Response:
            return await handle(_ExactRequest(request.scope, request.receive))

        return handle_exactly
