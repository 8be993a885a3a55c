"""Revocations that wait to be written, as they do during a close. The server obeys them meanwhile."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from fastapi import Request

Revoked = Literal["user", "token"]


class Revocations:
    """The users and tokens that requests in progress are revoking."""

    def __init__(self) -> None:
        self._by_request: dict[int, tuple[Revoked, str]] = {}

    @contextmanager
    def pending(self, request: Request, kind: Revoked, name: str) -> Iterator[None]:
        self._by_request[id(request.scope)] = kind, name.strip().lower()
        try:
            yield
        finally:
            del self._by_request[id(request.scope)]

    def bar(self, request: Request, user: str, token_id: str = "") -> bool:
        """Whether another request is revoking the caller. Its own is let through: administrators may leave."""
        others = {what for key, what in self._by_request.copy().items() if key != id(request.scope)}
        return ("user", user.lower()) in others or (bool(token_id) and ("token", token_id) in others)
