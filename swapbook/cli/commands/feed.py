"""The commands `feed` and `event-schema`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from swapbook.cli.terminal import group, opened, say

app = group()


@app.command()
def feed(
    context: typer.Context,
    after: Annotated[int, typer.Option(metavar="SEQUENCE", help="Start after this entry; 0 gives them all.")] = 0,
    types: Annotated[
        list[str] | None, typer.Option("--type", metavar="TYPE", help="Only this type. May be repeated.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Wait for more, until interrupted.")] = False,
) -> None:
    """Print the journal as CloudEvents, one JSON object a line."""
    import orjson

    events = opened(context).feed(after=after, types=types or (), follow=follow)
    with _ending_quietly(is_following=follow):
        for event in events:
            # One write, so that an interruption cannot part a line from its end.
            sys.stdout.write(orjson.dumps(event.cloud_event(), option=orjson.OPT_APPEND_NEWLINE).decode())
            sys.stdout.flush()


@contextmanager
def _ending_quietly(is_following: bool) -> Iterator[None]:
    """A reader that has had enough, as `head` does, is no failure. Nor is Ctrl-C, where it is the only way to end."""
    try:
        yield
    except BrokenPipeError:
        # Python flushes again as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        if not is_following:
            raise


@app.command()
def event_schema(
    type: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="Default: all, by type.")] = None,
) -> None:
    """Print the JSON Schema of a type of event in the feed."""
    import json

    from swapbook.api import feed as api

    schemas = api.event_schema(type) if type is not None else api.event_schemas()
    say(json.dumps(schemas, indent=2))
