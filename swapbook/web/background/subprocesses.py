"""Doing long work in a subprocess, at a low priority.

In a thread it would share the interpreter with the pages, each of which would then wait for it at every row it read.
The server sends the work as one pickle. The subprocess answers with its progress and results, and then a last message.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import IO, Literal, TypeVar

from products.core.errors import RefusedError
from swapbook.api.internal.server import SERVER_USER, ServerApi
from swapbook.tuning import tune_for_batch_work

T = TypeVar("T")
MOST_TRADES_IN_A_SMALL_BOOK = 2_000  # whose work is done sooner than a subprocess starts
NICENESS_OF_A_JOB = 10
_NICENESS_OF_A_REPORT = 16  # so that several of them together slow neither a page nor a close
_SECONDS_BETWEEN_LOOKS = 1.0  # at whether the close has ended
_MOST_SECONDS_FOR_A_TURN = 30.0  # so that a report that takes minutes cannot hold up the checklist
_LONG_READ_BYTES = 2**15  # a large pickle is read in frames of twice this
_SECONDS_BETWEEN_LONG_READS = 0.004


class _PacedStream:
    """A subprocess's answers. Unpickling a large report holds the interpreter, so it pauses to let pages go first."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def read(self, size: int, /) -> bytes:
        if size >= _LONG_READ_BYTES:
            time.sleep(_SECONDS_BETWEEN_LONG_READS)
        return self._stream.read(size)

    def readline(self) -> bytes:
        return self._stream.readline()


class GivingWayToCloses:
    """Runs reports' subprocesses, but only one at a time during a close, which will soon make their answers old."""

    def __init__(self, is_closing: Callable[[], bool]) -> None:
        self._is_closing = is_closing
        self._turn = threading.Lock()

    def run(self, work: Callable[[ServerApi, int], T], api: ServerApi, known_at: int) -> T:
        patient_until = time.monotonic() + _MOST_SECONDS_FOR_A_TURN
        while self._is_closing() and time.monotonic() < patient_until:
            if self._turn.acquire(timeout=_SECONDS_BETWEEN_LOOKS):
                try:
                    return run_in_subprocess(work, api, known_at)
                finally:
                    self._turn.release()
            api.report_progress("Waiting its turn during the close")
        return run_in_subprocess(work, api, known_at)


def run_in_subprocess(
    work: Callable[[ServerApi, int], T], api: ServerApi, known_at: int, niceness: int = _NICENESS_OF_A_REPORT
) -> T:
    """As `each_from_subprocess`, for work that has one result."""
    (result,) = each_from_subprocess(partial(_only_result, work, known_at), api, SERVER_USER, niceness)
    return result


def _only_result(work: Callable[[ServerApi, int], T], known_at: int, api: ServerApi) -> Iterator[T]:
    yield work(api, known_at)


def each_from_subprocess(
    work: Callable[[ServerApi], Iterator[T]], api: ServerApi, user: str, niceness: int = NICENESS_OF_A_JOB
) -> Iterator[T]:
    """`work` and its results must pickle. The subprocess ends if the server does, or if reporting progress raises."""
    with _started(niceness) as process:
        assert process.stdin and process.stdout
        answers = _PacedStream(process.stdout)
        try:
            process.stdin.write(pickle.dumps((type(api), api.location_with_password, user, work)))
            process.stdin.flush()
            kind, content = pickle.load(answers)
            while kind in ("progress", "result"):
                if kind == "result":
                    yield content
                else:
                    api.report_progress(content)
                kind, content = pickle.load(answers)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise RuntimeError(f"the subprocess ended early, with status {process.wait()}") from None
        finally:
            process.kill()
    if kind == "failed":
        raise content


def _started(niceness: int) -> subprocess.Popen[bytes]:
    # It finds its modules where the server did, and nowhere else.
    search_path = os.pathsep.join(path or "." for path in sys.path)
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": search_path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        process_group=0,
    )
    with suppress(AttributeError, OSError):  # Windows has no such call
        os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + niceness)
    return process


def _end_with_the_server() -> None:
    """The server sends nothing more, so this read returns only when its end of the pipe closes."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _do_the_work() -> None:
    tune_for_batch_work()
    to_server = sys.stdout.buffer
    sys.stdout = sys.stderr  # so that nothing printed is taken for a message
    # The class carries the rules of access that the operator chose.
    api_class, location, user, work = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_server, daemon=True).start()

    def send(kind: Literal["progress", "result", "done", "failed"], content: object) -> None:
        pickle.dump((kind, content), to_server, pickle.HIGHEST_PROTOCOL)
        to_server.flush()

    try:
        with api_class.open(location, user, lambda message: send("progress", str(message))) as api:
            for result in work(api):
                send("result", result)
        send("done", None)
    except RefusedError as error:
        send("failed", error)
    except Exception:
        send("failed", RuntimeError(traceback.format_exc()))


if __name__ == "__main__":
    _do_the_work()
