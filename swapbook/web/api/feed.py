"""The feed of events: in pages, and as server-sent events; and the schema of each type."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from time import monotonic
from typing import Annotated, Any

import orjson
from fastapi import Depends, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from products.core.errors import Problem, RefusedError
from swapbook.api import feed as api
from swapbook.api.internal.values import FeedPage
from swapbook.web.api.routes import Routes
from swapbook.web.api.tables import Limit, as_json
from swapbook.web.requests.arguments import Fields, Text
from swapbook.web.requests.callers import Caller, Viewer, identify
from swapbook.web.state.service import service_of
from swapbook.web.state.streams import EVENT_STREAM, is_following

routes = Routes("feed")
POLL_SECONDS = 1.0
KEEP_ALIVE_SECONDS = 15.0
_EVENTS_IN_ONE_SEND = 500
# A line that starts with a colon is a comment, which clients pass over.
_KEEP_ALIVE = b": keep-alive\n\n"
_NOT_FOLLOWING = f": that is all so far; send 'Accept: {EVENT_STREAM}' to wait for more\n\n".encode()


class EventFilter(Fields):
    after: int = Field(0, ge=0, lt=2**53, description="The last sequence that you have dealt with.")
    type: list[Text] = Field([], max_length=100, description="Only events of these types.")


class EventPaging(EventFilter):
    limit: Limit = 1000


class CloudEvent(BaseModel):
    """A journal entry, in the JSON format of CloudEvents 1.0."""

    specversion: str
    id: str = Field(description="The entry's hash.")
    source: str = Field(description="Names the store.")
    type: str = Field(description="`swapbook.` and the entry's type.")
    subject: str | None = Field(None, description="The trade, if there is one.")
    time: str = Field(description="When it was recorded, in UTC.")
    sequence: str = Field(description="Its place in the journal, padded with zeros.")
    user: str
    reason: str | None = None
    datacontenttype: str
    dataschema: str
    data: dict[str, Any] = Field(description="It fits the schema at /feed/schemas/{type}.")


class EventPage(BaseModel):
    events: list[CloudEvent]
    after: int = Field(description="Send it as `after` next time.")
    head: int = Field(description="The journal's latest sequence. You have caught up when `after` equals it.")


def _read_page(caller: Caller, after: int, types: list[str], limit: int) -> FeedPage:
    try:
        return caller.api.feed_page(after=after, types=types, limit=limit)
    except RefusedError as error:
        if error.field == "types":  # a query gives them one at a time, as `type`
            raise RefusedError(Problem(error.problems[0].text, "type")) from None
        raise


@routes.router.get("/feed", response_model=EventPage)
def feed_page(caller: Viewer, asked: Annotated[EventPaging, Query()]) -> Response:
    """The next events, in the order of their commits. None ever appears before one that you have been sent."""
    page = _read_page(caller, asked.after, asked.type, asked.limit)
    return as_json({"events": [event.cloud_event() for event in page.events], "after": page.after, "head": page.head})


async def _place_among_streams(request: Request) -> AsyncIterator[None]:
    """Held until the response has ended, however it does."""
    with service_of(request).streams.opened(request.state.caller.user):
        yield


@routes.router.get(
    "/feed/stream",
    dependencies=[Depends(_place_among_streams, scope="request")],
    response_class=Response,
    responses={200: {"content": {EVENT_STREAM: {}}, "description": "A message for each event"}},
)
def feed(
    request: Request,
    caller: Viewer,
    asked: Annotated[EventFilter, Query()],
    last_event_id: Annotated[
        int | None, Header(alias="Last-Event-ID", ge=0, lt=2**53, description="Counts in place of `after`.")
    ] = None,
) -> Response:
    """Server-sent events, each with its sequence as `id` and a CloudEvent as `data`.

    With `Accept: text/event-stream`, it stays open for events to come. Otherwise it ends when it has caught up.
    """
    after = asked.after if last_event_id is None else last_event_id
    # Read before the response begins, so that a bad request is refused with a status.
    first_page = _read_page(caller, after, asked.type, _EVENTS_IN_ONE_SEND)
    messages = _stream(request, first_page, asked.type, follow=is_following(request))
    # The header keeps nginx from holding the messages back.
    return StreamingResponse(messages, media_type=EVENT_STREAM, headers={"X-Accel-Buffering": "no"})


async def _stream(request: Request, page: FeedPage | None, types: list[str], follow: bool) -> AsyncIterator[bytes]:
    """While it waits it holds no thread, connection or transaction."""
    streams = service_of(request).streams
    keep_alive_at = monotonic()  # at once, so that a client of a quiet store sees the stream open
    while page is not None:
        if page.events or monotonic() >= keep_alive_at:
            yield await run_in_threadpool(_messages, page) if page.events else _KEEP_ALIVE
            keep_alive_at = monotonic() + KEEP_ALIVE_SECONDS
        if page.after == page.head:
            if not follow:
                yield _NOT_FOLLOWING
                return
            await asyncio.sleep(POLL_SECONDS)
        if streams.must_end or await request.is_disconnected():
            return
        page = await run_in_threadpool(_next_page, request, page.after, types)


def _next_page(request: Request, after: int, types: list[str]) -> FeedPage | None:
    """None ends the stream. If the store has failed or been replaced, the client is told why when it reconnects."""
    with suppress(RefusedError):
        page = _read_page(request.state.caller, after, types, _EVENTS_IN_ONE_SEND)
        # Checked after reading, so that nothing that was recorded after a revocation can be sent.
        if identify(request) is not None:
            return page
    return None


def _messages(page: FeedPage) -> bytes:
    return b"".join(
        b"id: %d\ndata: %b\n\n" % (event.sequence, orjson.dumps(event.cloud_event())) for event in page.events
    )


@routes.router.get("/feed/schemas", response_model=dict[str, dict[str, Any]])
def event_schemas(caller: Viewer) -> Response:
    """The JSON Schema of each type's `data`, by type."""
    return as_json(api.event_schemas())


@routes.router.get("/feed/schemas/{type}", response_model=dict[str, Any])
def event_schema(caller: Viewer, type: Text) -> Response:
    """The JSON Schema of the `data` of one type of event, such as `reset`."""
    return as_json(api.event_schema(type))
