"""Times cold `swapbook` processes on a synthetic book, beside QuantLib and ORE in the same run.

    python -m benchmarks.daily_close [--trades 100000] [--mixed] [--db URL] [--closes 6] [--dv01] [--no-peer]
                                     [--rounds 1] [--ore [PYTHON]] [--ore-trades 10000]

A PostgreSQL URL must name an empty database or schema.
"""

import argparse
import compileall
import csv
import io
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import ore_peer
from benchmarks.memory import MemoryWatch
from benchmarks.synthetic import FIRST_CLOSE, weekdays, write_files

API_CALLS = 1000
CLOSES_IN_A_ROUND = 3
# Neither peer rounds a compounded rate, which moves a fixed coupon by up to 5e-8 of its notional.
AGREEMENT = 1e-7
NEEDS_ATTENTION = 3  # the exit status of a report that lists something open
PEER_TIMES = {"build_and_npv": "QuantLib's build + NPV", "with_dv01": "QuantLib with bucketed DV01", "ore": "ORE"}
REPORTS = ("marks", "pnl", "payments", "ladder", "queue")
REPORT_RUNS = 3


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(*words, python=sys.executable, while_running=None, allowed=(0,)):
    """`megabytes` is the peak of the largest process, if the command forks. `while_running` is given its id."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen([python, "-m", *map(str, words)], stdout=output, stderr=errors)
        if while_running:
            while_running(process.pid)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode not in allowed:
            sys.exit(f"{' '.join(map(str, words))} failed:\n{errors.read()[-2000:]}")
        return Run(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output.read())


def show(measure, seconds, *notes):
    print(f"{measure:<34}{seconds:9.3f} s  {'  '.join(notes)}", flush=True)


def stored_bytes(db):
    if "://" not in db:
        return sum(path.stat().st_size for path in Path(db).parent.glob(f"{Path(db).name}*"))
    import psycopg

    with psycopg.connect(db) as connection:
        query = "SELECT sum(pg_total_relation_size(tablename::text)) FROM pg_tables WHERE schemaname = current_schema()"
        return int(connection.execute(query).fetchone()[0])


def time_single_trades(db, folder):
    import swapbook

    with (folder / "trades.csv").open(newline="") as file:
        tickets = [row for row, _ in zip(csv.DictReader(file), range(API_CALLS), strict=False)]
    with swapbook.open(db) as store:
        calls = {
            "One booking": lambda ticket: store.book(ticket | {"trade_id": f"NEW-{ticket['trade_id']}"}),
            "One amendment": lambda ticket: store.amend(
                ticket["trade_id"], {"notional": 250_000_000}, reason="benchmark"
            ),
        }
        for name, call in calls.items():
            seconds = []
            for ticket in tickets:
                started = time.perf_counter()
                call(ticket)
                seconds.append(time.perf_counter() - started)
            show(
                f"{name}, p99 of {len(seconds)}",
                statistics.quantiles(seconds, n=100)[-1],
                f"median {statistics.median(seconds):.4f} s, slowest {max(seconds):.4f} s",
            )


def compare(name, swaps, marks):
    """`swaps` has the peer's value and the notional of each."""
    ours = {row["trade_id"]: float(row["pv"]) for row in csv.DictReader(io.StringIO(marks))}
    differences = [abs(ours[trade_id] - value) / notional for trade_id, (value, notional) in swaps.items()]
    print(f"Largest difference from {name} in a swap's PV: {max(differences):.1e} of notional")
    if not all(difference <= AGREEMENT for difference in differences):
        sys.exit(f"Swapbook and {name} did not value the same book.")


def time_ore(folder, day, options):
    """A cold process, as a close is. Writing ORE's files is not timed.

    ORE takes about a third of a megabyte for each overnight swap. So it is given a sample of the book, and the time
    that this adds to a run of one swap is scaled up.
    """

    def valued(trades):
        ore_peer.write_inputs(folder, folder / "ore", day.isoformat(), trades)
        return run("benchmarks.ore_peer", folder / "ore", python=options.ore)

    start_up = min(valued(1).seconds for _ in range(2))
    sample = valued(options.ore_trades)
    seconds = start_up + (sample.seconds - start_up) * options.trades / options.ore_trades
    note = f"scaled from {options.ore_trades:,} swaps in {sample.seconds:.1f} s and {sample.megabytes:,.0f} MB"
    show("ORE, from files to NPV report", seconds, note)
    return seconds


def time_reports(swapbook):
    """Each of the last close, by the median of its runs. One more run gives its memory together with its forks'."""
    timings = {}
    for name in REPORTS:
        report = partial(swapbook, "report", name, "--format", "csv", allowed=(0, NEEDS_ATTENTION))
        runs = [report() for _ in range(REPORT_RUNS)]
        memory = MemoryWatch(seconds_between=0.02)
        report(while_running=memory.watch)
        megabytes = max(memory.megabytes, *(each.megabytes for each in runs))
        timings[name] = Run(statistics.median(each.seconds for each in runs), megabytes, "")
        rows = runs[0].output.count("\n") - 1
        show(f"report {name}, as CSV", timings[name].seconds, f"{timings[name].megabytes:,.0f} MB", f"{rows:,} rows")
    return timings


def time_peer(folder, day, with_dv01):
    finished = run("benchmarks.quantlib_peer", folder, day, *["--dv01"] * with_dv01)
    peer = json.loads(finished.output)
    show("QuantLib build + NPV", peer["build_and_npv"], f"{finished.megabytes:,.0f} MB", f"build {peer['build']:.3f} s")
    if with_dv01:
        show("QuantLib with bucketed DV01", peer["with_dv01"])
    return peer


def show_ratio(measure, ratios):
    spread = f"({min(ratios):.1f} to {max(ratios):.1f})" if len(ratios) > 1 else ""
    print(f"{measure:<44}{statistics.median(ratios):7.1f}x {spread}".rstrip())


def show_ratios(peers, closes, booking, reports):
    """A shared machine's speed drifts, so each run of a peer is set against the closes that follow it."""
    print("\nHow many times faster:")
    starts = range(0, CLOSES_IN_A_ROUND * len(peers), CLOSES_IN_A_ROUND)
    ours = [statistics.median(close.seconds for close in closes[at : at + CLOSES_IN_A_ROUND]) for at in starts]
    for key, peer_name in PEER_TIMES.items():
        if ratios := [peer[key] / seconds for peer, seconds in zip(peers, ours, strict=True) if key in peer]:
            show_ratio(f"A close than {peer_name}", ratios)
    if peers and "build" in peers[0]:
        show_ratio("Booking than QuantLib's build", [peers[0]["build"] / booking.seconds])
    last_closes = statistics.median(close.seconds for close in closes[-CLOSES_IN_A_ROUND:])
    for name, report in reports.items():
        show_ratio(f"report {name} than a close", [last_closes / report.seconds])


def benchmark(options, folder):
    rounds = 0 if options.no_peer and not options.ore else options.rounds
    # One more day is closed while its memory is watched, which would disturb a timing.
    *days, watched_day = weekdays(FIRST_CLOSE, max(options.closes, 1 + CLOSES_IN_A_ROUND * rounds) + 1)
    db, peers, closes = options.db or str(folder / "store.db"), [], []
    write_files(folder, options.trades, options.mixed, len(days) + 1)

    def swapbook(*words, **how):
        return run("swapbook", "--db", db, *words, **how)

    def watched(measure, *words):
        """The time is that of a step too long to be disturbed by a look at its memory now and then."""
        memory = MemoryWatch(seconds_between=0.25)
        finished = swapbook(*words, while_running=memory.watch)
        finished = finished._replace(megabytes=max(finished.megabytes, memory.megabytes))
        show(measure, finished.seconds, f"{finished.megabytes:,.0f} MB")
        return finished

    swapbook("init")
    swapbook("load", "fixings", folder / "fixings.csv")
    swapbook("load", "quotes", folder / "quotes.csv")
    booking = watched("Booking from CSV", "book", folder / "trades.csv")
    first_close = watched("First close, catching up", "eod", "--date", days[0])
    size = stored_bytes(db)
    for number, day in enumerate(days[1:]):
        if number % CLOSES_IN_A_ROUND == 0 and len(peers) < rounds:
            peer = {} if options.no_peer else time_peer(folder, days[1], options.dv01)
            if options.ore and not peers:
                peer["ore"] = time_ore(folder, days[1], options)
            peers.append(peer)
        closes.append(swapbook("eod", "--date", day))
    daily = (stored_bytes(db) - size) / len(closes) / options.trades
    memory = MemoryWatch(seconds_between=0.02)
    swapbook("eod", "--date", watched_day, while_running=memory.watch)
    close_megabytes = max(memory.megabytes, *(close.megabytes for close in closes))
    median_close = statistics.median(close.seconds for close in closes)
    show(f"Daily close, median of {len(closes)}", median_close, f"{close_megabytes:,.0f} MB")
    print("Each close from the second, in s:", " ".join(f"{close.seconds:.2f}" for close in closes))
    print(
        f"Stored: {size / options.trades:,.0f} bytes a trade after the first close, then {daily:,.0f} a trade and day"
    )
    reports = time_reports(swapbook)
    marks = swapbook("report", "marks", "--date", days[1], "--format", "csv").output
    if peers and "swaps" in peers[0]:
        compare("QuantLib", peers[0]["swaps"], marks)
    if options.ore:
        compare("ORE", ore_peer.values(folder, folder / "ore", options.ore_trades), marks)
    show_ratios(peers, closes, booking, reports)
    peak = max(close_megabytes, *(step.megabytes for step in (booking, first_close, *reports.values())))
    print(f"Peak memory of any step: {peak:,.0f} MB\n")
    for name, words in (
        ("history", ("audit", "history", "T0000000")),
        ("lineage", ("audit", "lineage", "T0000000")),
        ("--help", ("--help",)),
    ):
        show(f"Command: {name}, median of 5", statistics.median(swapbook(*words).seconds for _ in range(5)))
    time_single_trades(db, folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--mixed", action="store_true", help="make 10%% cross-currency swaps and 10%% CDS")
    parser.add_argument("--db", help="default: a temporary SQLite file")
    parser.add_argument("--closes", type=int, default=6, help="at least 2")
    parser.add_argument("--dv01", action="store_true", help="also time QuantLib's bucketed DV01, which takes minutes")
    parser.add_argument("--no-peer", action="store_true", help="leave QuantLib out")
    parser.add_argument("--rounds", type=int, default=1, help="runs of QuantLib, each followed by three closes")
    parser.add_argument(
        "--ore",
        nargs="?",
        const=sys.executable,
        metavar="PYTHON",
        help="also run ORE, once, in a Python that has open-source-risk-engine; default: this one",
    )
    parser.add_argument("--ore-trades", type=int, default=10_000, help="the sample for ORE, at 0.35 MB each")
    options = parser.parse_args()
    options.ore_trades = min(options.ore_trades, options.trades)
    if options.ore and options.mixed:
        parser.error("ORE is given only the book of swaps. Leave out --ore or --mixed.")
    if options.ore and subprocess.run([options.ore, "-c", "import ORE"], capture_output=True).returncode:
        parser.error(f"{options.ore} lacks ORE. Install open-source-risk-engine in it.")
    print(
        f"{options.trades:,} trades; {os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    )
    # As an installed package is, so that no run pays for compiling it.
    for package in Path(__file__).parents[1].glob("*/__init__.py"):
        compileall.compile_dir(package.parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        benchmark(options, Path(folder))


if __name__ == "__main__":
    main()
