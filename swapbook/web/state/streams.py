"""The streams of server-sent events that are open."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import Request

from swapbook.web.responses.failures import HttpError

EVENT_STREAM = "text/event-stream"
MOST_STREAMS = 50
MOST_STREAMS_OF_ONE_USER = 10


def is_following(request: Request) -> bool:
    """Whether the request waits for events to come, as every client of server-sent events says that it does."""
    return EVENT_STREAM in request.headers.get("accept", "")


class Streams:
    """Bounds their number, since each asks the store for news every second. Only the event loop opens them."""

    def __init__(self) -> None:
        self._by_user = Counter[str]()
        self.must_end = False  # a server waits for its responses before it stops, and these would never end

    @property
    def count(self) -> int:
        return self._by_user.total()

    @contextmanager
    def opened(self, user: str) -> Iterator[None]:
        if self.count >= MOST_STREAMS or self._by_user[user] >= MOST_STREAMS_OF_ONE_USER:
            message = "Too many streams are open. Close one, or read the feed in pages."
            raise HttpError(429, message, headers={"Retry-After": "5"})
        self._by_user[user] += 1
        try:
            yield
        finally:
            self._by_user[user] -= 1
