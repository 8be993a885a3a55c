"""Times this checkout beside another, such as an earlier release, on the same book and in turns.

    git worktree add ../released COMMIT
    python -m benchmarks.against_release ../released [--trades 100000] [--closes 9]

Each makes a SQLite store of its own, and each step runs in a cold process. Who goes first changes with every step, so
that a drift in the machine's speed falls on both.
"""

import argparse
import compileall
import contextlib
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.daily_close import run
from benchmarks.synthetic import FIRST_CLOSE, weekdays, write_files

HERE = Path(__file__).resolve().parents[1]
HELP_RUNS = 21


def steps(folder, days):
    """Each command, with the measure that it counts towards, if any."""
    yield None, ("init",)
    yield None, ("load", "fixings", folder / "fixings.csv")
    yield None, ("load", "quotes", folder / "quotes.csv")
    yield "Booking from CSV", ("book", folder / "trades.csv")
    yield "First close", ("eod", "--date", days[0])
    for day in days[1:]:
        yield "Daily close", ("eod", "--date", day)
    for _ in range(HELP_RUNS):
        yield "--help", ("--help",)


def benchmark(other, trades, closes, folder):
    days = weekdays(FIRST_CLOSE, 1 + closes)
    write_files(folder, trades, False, len(days))
    turns = [("this", HERE), ("other", other)]
    seconds = defaultdict(lambda: {"this": [], "other": []})
    for measure, words in steps(folder, days):
        turns.reverse()
        for name, checkout in turns:
            with contextlib.chdir(checkout):
                finished = run("swapbook", "--db", folder / f"{name}.db", *words)
            if measure:
                seconds[measure][name].append(finished.seconds)

    print(f"{'Median, in seconds':<20}{'this':>8}{'other':>8}   this / other, and its range")
    for measure, times in seconds.items():
        ratios = [ours / theirs for ours, theirs in zip(times["this"], times["other"], strict=True)]
        medians = "".join(f"{statistics.median(each):8.3f}" for each in times.values())
        print(f"{measure:<20}{medians}   {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--closes", type=int, default=9, help="after the first")
    options = parser.parse_args()
    other = options.other.resolve()
    for checkout in (HERE, other):
        for package in checkout.glob("*/__init__.py"):
            compileall.compile_dir(package.parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        benchmark(other, options.trades, options.closes, Path(folder))


if __name__ == "__main__":
    main()
