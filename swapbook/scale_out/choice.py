"""Choosing where trades are valued: in this process, on local workers, or on a cluster."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec
from numbers import Integral

from lifecycle.workers.slices import Workers
from products.core.errors import RefusedError

MOST_WORKERS = 64
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]{1,253}|\[[0-9a-fA-F:]{2,45}\]):(\d{1,5})", re.ASCII)


def scheduler_address(text: object) -> str:
    """The address of a Dask scheduler, checked. Raises ValueError."""
    address = _ADDRESS.fullmatch(text.strip()) if isinstance(text, str) else None
    if not address or not 0 < int(address[1]) < 2**16:
        raise ValueError("is not the address of a Dask scheduler. Write it like tls://HOST:8786 or tcp://HOST:8786.")
    return address[0]


def workers_from(
    count: int | None, cluster: str | None, progress: Callable[[str], None]
) -> AbstractContextManager[Workers | None]:
    """`count` local workers, or those of the `cluster` at an address. None if neither is given."""
    if count is None and cluster is None:
        return nullcontext()
    if count is not None and cluster is not None:
        raise RefusedError("`workers` starts a cluster, and `cluster` joins one. Give one of them.")
    if count is not None:
        if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= MOST_WORKERS:
            message = f"give a whole number from 1 to {MOST_WORKERS}. For more, use `cluster`."
            raise RefusedError(message, field="workers")
        _require_dask("workers")
        from swapbook.scale_out.local import local_workers

        progress("Starting workers")
        return local_workers(int(count))
    try:
        address = scheduler_address(cluster)
    except ValueError as error:
        raise RefusedError(str(error), field="cluster") from None
    _require_dask("cluster")
    from swapbook.scale_out.connection import joined

    progress(f"Joining {address}")
    return joined(address)


def _require_dask(option: str) -> None:
    if find_spec("distributed") is None:
        raise RefusedError("needs Dask. Install it with \"pip install 'swapbook[cluster]'\".", field=option)
