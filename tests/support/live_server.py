"""An application behind a real socket on loopback."""

import socket
import threading
from contextlib import contextmanager

import uvicorn

from swapbook.web.server import Server


@contextmanager
def listening(app):
    """Gives its URL."""
    server = Server(uvicorn.Config(app, log_config=None, access_log=False, ws="none"), app.state.service.streams)
    with socket.create_server(("127.0.0.1", 0), backlog=256) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join(60)
