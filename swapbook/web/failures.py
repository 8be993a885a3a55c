"""What went wrong, in the one shape that the API sends and the error page shows."""

import re
from collections.abc import Mapping

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from persistence.sql.database import StoreError
from products.core.errors import MAX_PROBLEMS_SHOWN, MissingError, RefusedError, StaleError

_CODES = {
    400: "bad_request",
    401: "not_signed_in",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    409: "conflict",
    413: "too_large",
    422: "refused",
    429: "too_many_requests",
    500: "internal",
    503: "unavailable",
}
_FIELD = re.compile(r"(?:--)?([a-z][a-z0-9_-]*(?:\[\d+\]|\.[a-z0-9_]+)*)")
_FIELDS_OF_FLAGS = {"from": "from_date", "with": "with_counterparty", "head": "head_hash", "trade id": "trade_id"}
_FILE = re.compile(r".*\.(csv|tsv|txt|xlsx?|xlsm|ods|jsonl?|xml|toml)")


class Problem(BaseModel):
    message: str
    field: str | None = Field(None, description="The field or column at fault, where one is.")
    place: str | None = Field(None, description="The file and row, or the trade, in which that field is.")


class Failure(BaseModel):
    """With a status below 500, nothing was written."""

    status: int
    code: str = Field(description=f"One of {', '.join(_CODES.values())} and stale.")
    message: str
    problems: list[Problem] = Field(description=f"One for each cause, up to {MAX_PROBLEMS_SHOWN}.")


class HttpError(HTTPException):
    def __init__(
        self, status: int, message: str, field: str | None = None, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(status, message, headers)
        self.field = field


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def problem_of(message: str) -> Problem:
    """A refusal reads `place: field: what is wrong`, with either lead left out."""
    *leads, _ = _encodable(message).split(": ", 3)
    for position, lead in enumerate(leads):
        if lead == "trade id" or ((named := _FIELD.fullmatch(lead)) and not _FILE.fullmatch(lead)):
            name = lead if lead == "trade id" or not named else named[1].replace("-", "_")
            place = ": ".join(leads[:position]) or None
            return Problem(message=_encodable(message), field=_FIELDS_OF_FLAGS.get(name, name), place=place)
    return Problem(message=_encodable(message))


def _failure(status: int, problems: list[Problem], code: str | None = None, count: int = 1) -> Failure:
    first = problems[0].message if problems else "Refused."
    message = first + f" (and {count - 1:,} more)" * (count > 1)
    return Failure(status=status, code=code or _CODES.get(status, "error"), message=message, problems=problems)


def failure_of(error: Exception) -> Failure:
    match error:
        case HTTPException():
            field = getattr(error, "field", None)
            return _failure(error.status_code, [Problem(message=_encodable(error.detail), field=field)])
        case RequestValidationError():
            problems = []
            for found in error.errors()[:MAX_PROBLEMS_SHOWN]:
                name = _encodable(".".join(map(str, found["loc"][1:]))[:200]) or "body"
                name = "body" if found["type"] == "json_invalid" else name
                text = _encodable(found["msg"].removeprefix("Value error, "))
                problems.append(Problem(message=f"{name}: {text}", field=name))
            return _failure(422, problems, count=len(error.errors()))
        case StoreError():
            # Its own text names the database.
            text = "The database failed; the server's log says how. Repeat the request with the same Idempotency-Key."
            return _failure(503, [Problem(message=text)])
        case StaleError():
            problems = [Problem(message=_encodable(text), field="if_version") for text in error.problems]
            return _failure(409, problems, "stale")
        case RefusedError():
            problems = [problem_of(text) for text in error.problems[:MAX_PROBLEMS_SHOWN]]
            return _failure(404 if isinstance(error, MissingError) else 422, problems, count=len(error.problems))
    return _failure(500, [Problem(message="Swapbook failed unexpectedly. The server's log has the details.")])
