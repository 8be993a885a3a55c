"""What went wrong, in the one shape that the API sends and the error page shows."""

from collections.abc import Callable, Mapping

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from products.core import errors
from products.core.errors import MAX_PROBLEMS_SHOWN, RefusedError, StaleError
from products.core.fields import plain_requirement
from swapbook.api.internal.values import StoreError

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
_STATUSES = {code: status for status, code in _CODES.items()} | {StaleError.code: 409}
_DATABASE_FAILED = "The database failed; the server's log says how. Repeat the request with the same Idempotency-Key."

Wording = Callable[[str], str]  # words a message's remedy for one kind of user


class Problem(BaseModel):
    """One cause of a failure."""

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
    """A refusal by the server itself, which has an HTTP status and may name a field or a header."""

    def __init__(
        self, status: int, message: str, field: str | None = None, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(status, message, headers)
        self.field = field


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def _failure(status: int, problems: list[Problem], code: str | None = None, count: int = 1) -> Failure:
    message = problems[0].message if problems else "Refused."
    if count > 1:
        message += f" (and {count - 1:,} more)"
    return Failure(status=status, code=code or _CODES.get(status, "error"), message=message, problems=problems)


def _sent(problem: errors.Problem, word: Wording, default_field: str | None = None) -> Problem:
    field = problem.field or default_field
    return Problem(
        message=_encodable(word(problem)),
        field=_encodable(field) if field else None,
        place=_encodable(problem.place) if problem.place else None,
    )


def _refusal(error: RefusedError, word: Wording) -> Failure:
    problems = [_sent(problem, word) for problem in error.problems[:MAX_PROBLEMS_SHOWN]]
    if isinstance(error, StaleError):
        # What is at fault is the request's own field, and nothing in the trade.
        problems = [Problem(message=problem.message, field="if_version") for problem in problems]
    code = error.code if error.code in _STATUSES else RefusedError.code
    return _failure(_STATUSES[code], problems, code, len(error.problems))


def _as_refusal(error: RequestValidationError) -> RefusedError:
    problems = []
    for detail in error.errors():
        path = ".".join(str(part) for part in detail["loc"][1:])[:200]
        field = path if path and detail["type"] != "json_invalid" else "body"
        plain_words = plain_requirement(detail)
        message = f"{plain_words}." if plain_words else detail["msg"].removeprefix("Value error, ")
        problems.append(errors.Problem(message, field))
    return RefusedError(*problems)


def failure_of(error: Exception, word: Wording) -> Failure:
    """Only a refusal's own words are sent. Those of any other error may name the database, and go to the log."""
    match error:
        case HTTPException():
            field = error.field if isinstance(error, HttpError) else None
            return _failure(error.status_code, [_sent(errors.Problem.of(error.detail), word, field)])
        case RequestValidationError():
            return _refusal(_as_refusal(error), word)
        case StoreError():
            return _failure(503, [Problem(message=_DATABASE_FAILED)])
        case RefusedError():
            return _refusal(error, word)
    return _failure(500, [Problem(message="Swapbook failed unexpectedly. The server's log has the details.")])
