"""Reading the arguments that many methods share."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any, overload

from persistence.journal.unit_of_work import required_reason
from products.core.dates.days import day_of, parse_date
from products.core.errors import RefusedError
from products.core.notation import parse_name

File = str | PathLike[str]
DateLike = dt.date | str
AmountLike = Decimal | int | float | str
KnownAt = int | dt.datetime | str


@overload
def day_from(value: DateLike, option: str) -> int: ...
@overload
def day_from(value: DateLike | None, option: str) -> int | None: ...
def day_from(value: DateLike | None, option: str) -> int | None:
    try:
        return None if value is None else day_of(parse_date(value))
    except ValueError as error:
        raise RefusedError(f"{option}: {error}") from None


@overload
def name_from(value: str, option: str) -> str: ...
@overload
def name_from(value: str | None, option: str) -> str | None: ...
def name_from(value: str | None, option: str) -> str | None:
    try:
        return None if value is None else parse_name(value)
    except ValueError as error:
        raise RefusedError(f"{option}: {error}") from None


def moment_from(value: KnownAt | None) -> int | dt.datetime | None:
    """A time with no zone is in UTC, as the journal's are. A date alone means the end of that day."""
    if value is None or (str(value).strip().isdecimal() and len(str(value)) < 20):
        return value if value is None else int(str(value))
    try:
        text = str(value).strip()
        moment = dt.datetime.fromisoformat(f"{text}T23:59:59.999999" if len(text) == len("2025-03-17") else text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)).astimezone(dt.UTC)
    except (ValueError, OverflowError):
        raise RefusedError(
            f"--known-at: {str(value)[:60]!r} is neither a sequence number nor a time like 2025-03-17T18:00Z."
        ) from None


def correction_from(correct: bool, reason: str | None) -> str | None:
    if reason and not correct:
        raise RefusedError("--reason: goes with --correct. Give both or neither.")
    return required_reason(reason) if correct else None


def flattened(items: Iterable[Any]) -> Iterator[Any]:
    """Lets a caller pass several items, a list of them, or a frame with one in each row."""
    for item in items:
        if hasattr(item, "to_dict") and hasattr(item, "columns"):
            yield from item.astype(object).where(item.notna(), None).to_dict("records")
        elif isinstance(item, Iterable) and not isinstance(item, str | bytes | Mapping):
            yield from flattened(item)
        else:
            yield item


def paths_from(files: Iterable[File | Iterable[File]]) -> list[Path]:
    given = list(flattened(files))
    if not all(isinstance(file, str | PathLike) for file in given):
        raise RefusedError("only files can be loaded. Give their paths; save a frame with to_csv first.")
    if given:
        return [Path(file) for file in given]
    raise RefusedError("no file was given. Name at least one.")


def choice_from(value: str | None, option: str, choices: Sequence[str]) -> str | None:
    if value is not None and value not in choices:
        raise RefusedError(f"{option}: {str(value)[:60]!r} is not one of {', '.join(choices)}.")
    return value
