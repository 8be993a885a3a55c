"""Doing long work in a process of its own, at a low priority.

In a thread it would share the interpreter with the pages, each of which would then wait for it at every row it read.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from products.core.errors import RefusedError
from swapbook.api.store import Swapbook, open
from swapbook.tuning import tune_for_batch_work

T = TypeVar("T")
_NICENESS = 10


def run_aside(work: Callable[[Swapbook, int], T], book: Swapbook, known_at: int) -> T:
    """`work` and its result must pickle. The process ends if the server does, or if the book's progress raises."""
    database = book._store.database
    location = str(database.path or database.url.set(drivername="postgresql").render_as_string(hide_password=False))
    # It finds its modules where the server did, and nowhere else.
    command, paths = [sys.executable, "-P", "-m", __name__], os.pathsep.join(path or "." for path in sys.path)
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "process_group": 0}
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths}, **pipes) as process:
        assert process.stdin and process.stdout
        with suppress(AttributeError, OSError):  # Windows has no such call
            os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)
        try:
            process.stdin.write(pickle.dumps((location, work, known_at)))
            process.stdin.flush()
            while (message := pickle.load(process.stdout))[0] == "progress":
                book._progress(message[1])
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise RuntimeError(f"the process for a report ended early, with status {process.wait()}") from None
        finally:
            process.kill()
    if message[0] == "failed":
        raise message[1]
    result: T = message[1]
    return result


def _end_with_the_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _serve_one() -> None:
    tune_for_batch_work()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    location, work, known_at = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_server, daemon=True).start()

    def send(kind: str, content: object) -> None:
        pickle.dump((kind, content), answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()

    try:
        with open(location, user="web", progress=lambda message: send("progress", message)) as book:
            send("done", work(book, known_at))
    except RefusedError as error:
        send("failed", error)
    except Exception:
        send("failed", RuntimeError(traceback.format_exc()))


if __name__ == "__main__":
    _serve_one()
