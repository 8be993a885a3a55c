"""One cluster on loopback for the tests to share, and pairs of stores to compare."""

import shutil
from contextlib import ExitStack

import pytest

import swapbook
from swapbook.scale_out.connection import joined
from swapbook.scale_out.local import local_scheduler, start_worker
from tests.support.synthetic import fixings_file, quotes_file, swap


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    """The address of a scheduler with two workers."""
    folder = str(tmp_path_factory.mktemp("cluster"))
    with local_scheduler(folder) as address, ExitStack() as stack:
        for _ in range(2):
            stack.enter_context(start_worker(address, folder))
        with joined(address, expected=2):
            pass
        yield address


@pytest.fixture
def thin_slices(monkeypatch):
    """So that even a few trades are shared out."""
    monkeypatch.setattr("lifecycle.workers.slices._LEAST_WORK", 1)


@pytest.fixture
def twins(tmp_path):
    """Opens two copies of a store."""
    with ExitStack() as stack:
        yield lambda path: [
            stack.enter_context(swapbook.open(shutil.copy(path, tmp_path / name), user="tester"))
            for name in ("alone.db", "spread.db")
        ]


@pytest.fixture(scope="package")
def swaps(tmp_path_factory):
    """The path of a store with synthetic swaps, and a market for 17 to 19 March 2025. No day is closed."""
    folder = tmp_path_factory.mktemp("swaps")
    with swapbook.init(folder / "store.db", user="tester") as store:
        store.load_fixings(fixings_file(folder, "2024-09-01", "2025-03-19"))
        store.load_quotes(quotes_file(folder, "2025-03-17", "2025-03-19"))
        store.book([swap(f"SW-{number:02}", notional=number * 1_000_000) for number in range(1, 13)])
    return folder / "store.db"
