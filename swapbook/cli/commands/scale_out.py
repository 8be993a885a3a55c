"""The options of the commands that can spread their work."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from swapbook.cli.terminal import tell

WorkersOption = Annotated[int | None, typer.Option(metavar="N", help="Revalue on N local processes, from 1 to 64.")]
ClusterOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Revalue on your Dask cluster, such as tls://HOST:8786.")
]


@contextmanager
def saying_if_interrupted(outcome: str) -> Iterator[None]:
    """After Ctrl-C, says what became of the work."""
    try:
        yield
    except KeyboardInterrupt:
        tell(f"Interrupted. {outcome}")
        raise
