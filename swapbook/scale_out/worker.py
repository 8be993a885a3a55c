"""One worker of a local cluster, as a program. It takes the scheduler's address, its own host, and a folder."""

import asyncio
import logging
import os
import sys
import threading

from swapbook.tuning import tune_for_batch_work


def _end_with_input() -> None:
    """The coordinator writes nothing, so this read returns only when it has gone."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


async def _serve(address: str, host: str, folder: str) -> None:
    import dask.config
    from distributed import Worker

    dask.config.set({"distributed.worker.http.routes": [], "distributed.worker.profile.enabled": False})
    async with Worker(
        address,
        nthreads=1,
        host=host,
        dashboard=False,
        dashboard_address=f"{host}:0",
        memory_limit=0,
        local_directory=folder,
    ) as worker:
        await worker.finished()


if __name__ == "__main__":
    threading.Thread(target=_end_with_input, daemon=True).start()
    tune_for_batch_work()
    # The coordinator reports a task's error, and the loss of a worker.
    logging.disable(logging.CRITICAL)
    asyncio.run(_serve(*sys.argv[1:]))
