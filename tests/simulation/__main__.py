"""Runs many seeds: python -m tests.simulation --seeds 0:500 --db sqlite"""

import argparse
import shutil
import sys
import tempfile
import time
import traceback
import uuid
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import swapbook
from tests.conftest import POSTGRES
from tests.simulation.simulator import Simulation


def _sqlite_store(stack, empty, path):
    """Copying an empty store is quicker than migrating one."""
    return stack.enter_context(swapbook.open(shutil.copy(empty, path), user="simulator"))


def _postgres_store(stack):
    import psycopg

    server, schema = stack.enter_context(psycopg.connect(POSTGRES, autocommit=True)), f"test_{uuid.uuid4().hex}"
    server.execute(f"CREATE SCHEMA {schema}")
    stack.callback(server.execute, f"DROP SCHEMA {schema} CASCADE")
    url = f"{POSTGRES}{'&' if '?' in POSTGRES else '?'}options=-csearch_path%3D{schema}"
    return stack.enter_context(swapbook.init(url, user="simulator"))


def _play(seed, db, empty, counts, verbose):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        store = _sqlite_store(stack, empty, folder / "store.db") if db == "sqlite" else _postgres_store(stack)
        simulation = Simulation(seed, store, folder)
        try:
            simulation.run(_sqlite_store(stack, empty, folder / "fresh.db"))
        except Exception as error:
            print(f"seed {seed} failed: {type(error).__name__}: {error}", flush=True)
            if verbose:
                print(*simulation.log, traceback.format_exc(), sep="\n")
            return False
        finally:
            counts.update(simulation.counts)
    return True


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("--seeds", default="0:20", metavar="FIRST:END", help="END is not included")
    parser.add_argument("--db", choices=("sqlite", "postgresql"), default="sqlite")
    parser.add_argument("--verbose", action="store_true", help="print what a failing seed did")
    arguments = parser.parse_args()
    seeds, counts = range(*map(int, arguments.seeds.split(":"))), Counter()
    with tempfile.TemporaryDirectory() as folder:
        swapbook.init(empty := Path(folder) / "empty.db", user="simulator").close()
        failed = [seed for seed in seeds if not _play(seed, arguments.db, empty, counts, arguments.verbose)]
    for name, count in sorted(counts.items()):
        print(f"{count:>10,}  {name}")
    passed = f"{len(seeds) - len(failed)} of {len(seeds)} seeds passed"
    print(f"{passed} on {arguments.db}, in {time.process_time():.0f} CPU-seconds.")
    if failed:
        print("Failing seeds:", *failed)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
