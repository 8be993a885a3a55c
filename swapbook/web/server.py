"""Listening, and telling the operator where."""

import gc
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from products.core.errors import RefusedError
from products.core.remedies import for_command_line
from swapbook.api.internal.store import InternalApi
from swapbook.web.app import create_app
from swapbook.web.settings import ServerSettings
from swapbook.web.state.streams import Streams
from swapbook.web.warm_up import warm_up


class Server(uvicorn.Server):
    """Uvicorn's server, which on stopping first ends the streams of events that it would otherwise wait for."""

    def __init__(self, config: uvicorn.Config, streams: Streams) -> None:
        super().__init__(config)
        self._streams = streams

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._streams.must_end = True
        await super().shutdown(sockets)


def _listening(settings: ServerSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise RefusedError(
            f"cannot listen on {settings.host_in_url}:{settings.port}: {cause}. Check `host`, or give another `port`."
        ) from None
    # Connections inherit this. Without it, each small response waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(
    api: InternalApi,
    settings: ServerSettings,
    say: Callable[[str], None],
    *,
    on_listening: Callable[[str], None] = lambda url: None,
    shows_secrets: bool = True,
) -> None:
    """Runs until it is interrupted. Unless it `shows_secrets`, what it says is fit to be kept in a log."""
    with _listening(settings) as listener:
        app = create_app(api.store, settings)
        warm_up(app.state.service)
        url = settings.public_origin or f"http://{settings.host_in_url}:{listener.getsockname()[1]}"
        say(f"Serving {api.location} at {url}")
        if settings.public_url and not settings.is_secure:
            say("Warning: without https, passwords and tokens cross the network in the clear.")
        code = app.state.service.setup_code
        if code and shows_secrets:
            say(f"There is no administrator yet. This link makes one, and works once: {url}/set-up?code={code}")
        elif code:
            say(for_command_line("There is no administrator yet. Make one with `add_user()`."))
        config = uvicorn.Config(
            app,
            log_level="warning",
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            proxy_headers=bool(settings.proxies),
            forwarded_allow_ips=list(settings.proxies),
            timeout_keep_alive=75,
            timeout_graceful_shutdown=10,
        )
        # A page gives up the interpreter at each row that it reads, and during a close waits this long to get it back.
        sys.setswitchinterval(0.0005)
        # A page leaves cycles behind, and collecting them stops every page: for over 100 ms once there are 50,000.
        gc.set_threshold(4_000, 10, 100)
        gc.freeze()
        if threading.current_thread() is threading.main_thread():
            # Uvicorn raises the signal again once it has stopped. This lets the caller tidy up, as after Ctrl-C.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        on_listening(url)
        with suppress(KeyboardInterrupt):
            Server(config, app.state.service.streams).run([listener])
