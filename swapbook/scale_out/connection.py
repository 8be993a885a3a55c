"""Handing tasks to a Dask cluster, and refusing in good time if it cannot do them."""

import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.metadata import version
from typing import Any
from uuid import uuid4

import dask.config
from distributed import Client, KilledWorker
from distributed.client import ClosedClientError

from products.core.errors import RefusedError

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30  # for a worker to join, or for an answer to a question
_POLL_SECONDS = 0.5
# `holidays` makes the calendars that a store has not pinned yet.
_MUST_MATCH = ("swapbook", "holidays")
_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1GB"}


@cache
def _releases() -> dict[str, str]:
    return {name: version(name) for name in _MUST_MATCH}


def _refuse_unless_same(worker: str, name: str, theirs: object, ours: str) -> None:
    if theirs != ours:
        installed = f"{name} {theirs}" if isinstance(theirs, str) else f"no {name}"
        raise RefusedError(f"{worker} has {installed}, and this is {ours}. Install the same release on every worker.")


def _checked(releases: Mapping[str, str], task: Callable[[bytes], bytes], given: bytes) -> bytes:
    """Runs a task on a worker, after checking its releases: it may have joined since the others were checked."""
    for name, release in releases.items():
        _refuse_unless_same("a worker", name, _releases()[name], release)
    return task(given)


class DaskWorkers:
    """The workers of a Dask cluster, all with this release. Every wait for them has an end."""

    def __init__(self, client: Any, name: str, can_recover: Callable[[], bool], expected: int) -> None:
        """`can_recover` tells whether any worker might yet come."""
        self._client = client
        self._name = name
        self._can_recover = can_recover
        with self._refusing():
            self.count = self._await_workers(expected, "has no workers")
            for package, release in _releases().items():
                for worker, theirs in self._ask(partial(client.run, version, package, on_error="return")).items():
                    if not isinstance(theirs, OSError):  # it has just left
                        _refuse_unless_same(f"the worker at {worker}", package, theirs, release)

    def submit(self, task: Callable[[bytes], bytes], given: bytes) -> Callable[[], bytes]:
        """Starts a task, and gives a function that waits for its answer."""
        with self._refusing():
            future = self._client.submit(_checked, _releases(), task, given, key=f"swapbook-{uuid4().hex}")
        return partial(self._answer, future)

    def _answer(self, future: Any) -> bytes:
        with self._refusing():
            while True:
                with suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)  # only to wait
                    # The worker may die between finishing and handing over, and then the task runs again.
                    answer: bytes = self._ask(partial(self._client.gather, future))
                    return answer
                self._await_workers(1, "has lost all its workers")

    def _ask(self, question: Callable[[], Any]) -> Any:
        """Calls the client on its own event loop, where its calls can be given a time limit."""

        async def asked() -> Any:
            return await question()

        if self._client.status != "running":
            raise ConnectionError
        return self._client.sync(asked, callback_timeout=PATIENCE_SECONDS)

    def _await_workers(self, expected: int, fault: str) -> int:
        """Waits for workers, and gives their number. Fewer than are expected will do, once the time is up."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (count := len(self._ask(self._client.nthreads))) < expected:
            if time.monotonic() > deadline or not self._can_recover():
                break
            time.sleep(0.05)
        if not count:
            raise self._refusal(fault)
        return count

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        """Turns Dask's errors into refusals."""
        try:
            yield
        except KilledWorker:
            raise self._refusal("lost one worker after another on the same task, perhaps for lack of memory") from None
        except (OSError, CancelledError, ClosedClientError):
            raise self._refusal("has stopped answering") from None
        except ImportError as error:
            raise self._refusal(f"cannot load this release of Swapbook ({error})") from None

    def _refusal(self, fault: str) -> RefusedError:
        return RefusedError(f"{self._name} {fault}. Check it and try again, or run without workers.")


@contextmanager
def joined(
    address: str, name: str | None = None, can_recover: Callable[[], bool] = lambda: True, expected: int = 1
) -> Iterator[DaskWorkers]:
    """The workers of a running cluster. Leaving cancels the tasks that are left, and leaves the cluster running."""
    name = name or f"the cluster at {address}"
    with dask.config.set(_SETTINGS):
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="swapbook")
        except (OSError, TypeError, RuntimeError, AssertionError) as error:
            raise RefusedError(
                f"{name} cannot be reached ({str(error)[:200] or 'no answer'}). Check the address, that its scheduler "
                "is running, and Dask's TLS settings."
            ) from None
        try:
            yield DaskWorkers(client, name, can_recover, expected)
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)
