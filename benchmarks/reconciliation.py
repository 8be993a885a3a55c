"""Times cold `swapbook reconcile trades` processes on a synthetic mixed book, all of it with one counterparty.

    python -m benchmarks.reconciliation [--trades 10000 100000]

The statement shares no reference with our trades, so every one is matched on its terms, which is the slowest way.
"""

import argparse
import csv
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.synthetic import FIRST_CLOSE, write_files

OTHER_SIDE = {"pay": "receive", "receive": "pay", "buy": "sell", "sell": "buy"}


def swapbook(folder, *words):
    started = time.perf_counter()
    command = [sys.executable, "-m", "swapbook", "--db", folder / "store.db", *words]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode not in (0, 3):
        sys.exit(f"{words[0]} failed:\n{done.stderr[-2000:]}")
    return time.perf_counter() - started, done.stdout


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def statement(trades, values):
    """With one break of each of three kinds in every hundred trades, and the rows that these should give."""
    rows, planted = [], Counter()
    for number, trade in enumerate(trades):
        value = -values[trade["trade_id"]]
        row = trade | {"trade_id": f"THEIRS-{number}", "direction": OTHER_SIDE[trade["direction"]]}
        kind = {0: ("only_ours", ""), 33: ("break", "notional"), 66: ("break", "pv")}.get(number % 100, ("matched", ""))
        planted[kind] += 1
        if kind[1] == "notional":
            row["notional"] = int(row["notional"]) + 1234
        if kind[0] != "only_ours":
            rows.append(row | {"pv": f"{value + (abs(value) + 5000) * (kind[1] == 'pv'):.2f}"})
    random.Random(5).shuffle(rows)
    return rows, planted


def measure(folder, count):
    write_files(folder, count, is_mixed=True, closes=1)
    with (folder / "trades.csv").open(newline="") as file:
        trades = [trade | {"counterparty": "BANK"} for trade in csv.DictReader(file)]
    write(folder / "trades.csv", trades)
    swapbook(folder, "init")
    swapbook(folder, "load", "fixings", folder / "fixings.csv")
    swapbook(folder, "load", "quotes", folder / "quotes.csv")
    swapbook(folder, "book", folder / "trades.csv")
    swapbook(folder, "eod", "--date", FIRST_CLOSE)
    marks = csv.DictReader(swapbook(folder, "report", "marks", "--format", "csv")[1].splitlines())
    rows, planted = statement(trades, {mark["trade_id"]: float(mark["pv"]) for mark in marks})
    write(folder / "statement.csv", rows)
    options = "--counterparty", "BANK", "--date", FIRST_CLOSE, "--format", "csv"
    seconds, output = swapbook(folder, "reconcile", "trades", folder / "statement.csv", *options)
    found = Counter((row["result"], row["field"]) for row in csv.DictReader(output.splitlines()))
    if found != planted:
        sys.exit(f"Planted {dict(planted)}, but found {dict(found)}.")
    breaks = count - found["matched", ""]
    print(f"{count:>9,} trades {seconds:7.2f} s {seconds / count * 1e6:6.0f} us a trade  {breaks:,} breaks", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, nargs="+", default=[10_000, 100_000])
    for count in parser.parse_args().trades:
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), count)


if __name__ == "__main__":
    main()
