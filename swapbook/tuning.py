"""Settings of the whole process. Only the command makes them: a library leaves them to its host."""

import gc
import os
import sys

# The numbers of mallopt's parameters, from glibc's malloc.h.
_GLIBC_TOP_PAD = -2
_GLIBC_MMAP_THRESHOLD = -3


def tune_for_batch_work() -> None:
    """Sets the garbage collector, threads and allocator for work on large arrays. Call it before numpy loads."""
    # A close makes millions of small tuples and few cycles, so collecting often only costs time.
    gc.set_threshold(500_000, 10, 10)
    # The linear algebra is tiny, and starting a thread for each core costs more than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for plugins means reading every installed package's metadata.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    if sys.platform == "linux":
        import ctypes

        # Otherwise glibc hands each large array back to the kernel, and the next one faults its pages in again.
        if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
            set_option(_GLIBC_TOP_PAD, 2**28)
            set_option(_GLIBC_MMAP_THRESHOLD, 2**25)
