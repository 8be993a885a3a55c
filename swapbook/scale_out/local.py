"""A cluster on this machine, for the length of one command.

Dask's own way to start workers imports the caller's script again, which would repeat whatever that script books.
"""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory

import dask.config
from distributed import LocalCluster

from swapbook.scale_out.connection import DaskWorkers, joined

LOOPBACK = "127.0.0.1"


def start_worker(address: str, folder: str) -> "subprocess.Popen[bytes]":
    """A worker process. It ends when its input closes, however this process dies. Ctrl-C does not reach it."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "swapbook.scale_out.worker", address, LOOPBACK, folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
    )


@contextmanager
def local_scheduler(folder: str) -> Iterator[str]:
    """A Dask scheduler's address. It opens an HTTP port even with no dashboard, so that is given nothing to serve."""
    with (
        dask.config.set({"temporary-directory": folder, "distributed.scheduler.http.routes": []}),
        LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            protocol="tcp://",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster.scheduler_address


@contextmanager
def local_workers(count: int) -> Iterator[DaskWorkers]:
    """A scheduler and `count` workers on loopback, which all end with the block."""
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory(prefix="swapbook-workers-"))
        address = stack.enter_context(local_scheduler(folder))
        processes = []
        for _ in range(count):
            processes.append(stack.enter_context(start_worker(address, folder)))
            stack.callback(processes[-1].kill)

        def is_any_alive() -> bool:
            return any(process.poll() is None for process in processes)

        yield stack.enter_context(joined(address, "the local cluster", is_any_alive, count))
