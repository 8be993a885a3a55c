"""Trades as JSON: a list of objects, one object, or an object on each line."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from booking.new.submission import Submission
from marketdata.tables.grid import Source
from products.core.errors import Problem, RefusedError

DEEPEST_NESTING = 10
_SPACE = re.compile(r"[\s\ufeff\x1a]*")


class _Values:
    """The values of a JSON text. It decodes one at a time, so that a large file is never all held as objects."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self.faults: list[str] = []  # of the latest value
        self._decoder = json.JSONDecoder(
            parse_float=Decimal, parse_constant=self._constant, object_pairs_hook=self._object
        )

    def _constant(self, name: str) -> str:
        self.faults.append(f"{name} is not a number. Give one, or leave the field out.")
        return name

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values = dict(pairs)
        if len(values) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            self.faults += [
                Problem("is given twice. Keep one.", key[:60]) for key, count in counts.items() if count > 1
            ]
        return values

    def _next_is(self, character: str) -> bool:
        """Steps over it, if so. The empty text stands for the end."""
        self._position = next(_SPACE.finditer(self._text, self._position)).end()
        is_next = self._text[self._position : self._position + 1] == character
        if is_next:
            self._position += len(character)
        return is_next

    def _value(self) -> object:
        self._next_is("")
        self.faults = []
        value, self._position = self._decoder.raw_decode(self._text, self._position)
        return value

    def __iter__(self) -> Iterator[object]:
        if not self._next_is("["):
            yield self._value()
            while not self._next_is(""):
                yield self._value()
            return
        if not self._next_is("]"):
            yield self._value()
            while self._next_is(","):
                yield self._value()
            if not self._next_is("]"):
                raise json.JSONDecodeError("Expecting ',' or ']'", self._text, self._position)
        if not self._next_is(""):
            raise json.JSONDecodeError("Text follows the list", self._text, self._position)


def _is_too_deep(value: dict[str, Any]) -> bool:
    level: list[Any] = [value]
    for _ in range(DEEPEST_NESTING):
        children = (child for item in level for child in (item.values() if isinstance(item, dict) else item))
        level = [child for child in children if isinstance(child, dict | list)]
        if not level:
            return False
    return True


def json_trades(source: Source) -> Iterator[Submission]:
    values = _Values(source.lines().read())
    number = 0
    too_deep = f"is nested deeper than the limit of {DEEPEST_NESTING} levels."
    try:
        for number, trade in enumerate(values, 1):
            place = f"{source.name}, trade {number}"
            if not isinstance(trade, dict):
                yield Submission(place, {}, ('is not an object. Write it like {"trade_id": "SW-1", ...}.',))
            elif _is_too_deep(trade):
                yield Submission(place, {}, (too_deep,))
            else:
                given = {name: value for name, value in trade.items() if value is not None and value != ""}
                yield Submission(place, {**source.options.defaults, **given}, tuple(values.faults))
    except json.JSONDecodeError as error:
        where = f"{source.name}, line {error.lineno}, column {error.colno}"
        text = f"is not valid JSON: {error.msg.removesuffix(' at')}."
        if "Unterminated" in error.msg or error.pos >= len(error.doc) - 1:
            text += " The file may be empty or cut short."
        raise RefusedError(text).at(where) from None
    except RecursionError:
        raise RefusedError(too_deep).at(f"{source.name}, trade {number + 1}") from None
    except (ValueError, ArithmeticError):
        raise RefusedError("holds a number that is too long to read.").at(
            f"{source.name}, trade {number + 1}"
        ) from None
    if not number:
        source.notices.append(f"{source.name} holds no trades.")
