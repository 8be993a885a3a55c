"""Times every page of `swapbook serve` on a synthetic book, over HTTP. Exits 1 if one takes 300 ms.

    python -m benchmarks.web_pages [--trades 100000] [--db FILE_OR_URL] [--only PATTERN] [--wait SECONDS]

Each page is timed alone, then just after a booking, and then during a close.
`--db` is built if it holds no store, and used again if it does. A file is served as a copy, so every run starts alike.
On PostgreSQL each run adds a user, a trade and a close or more.
A page that is still being worked out says so. `complete` is how long its figures took to arrive.
Once `--wait` has run out that is `not yet`, and the page has been timed without them.
CPU is the server's own, without that of PostgreSQL or of the subprocesses that work out slow reports.
"""

import argparse
import os
import platform
import re
import secrets
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from datetime import date
from itertools import cycle
from pathlib import Path

import httpx

import swapbook
from benchmarks.synthetic import FIRST_CLOSE, weekdays, write_files

LIMIT_SECONDS = 0.3
CLOSES = 3
DAYS_OF_QUOTES = 60
REPEATS = 3
TRADE, SWAP_DATE = "T0000003", weekdays(FIRST_CLOSE, 2)[1]
PAGES = (
    "/",
    f"/?as_of={SWAP_DATE}",
    "/trades",
    "/trades?search=T00999",
    "/trades?search=SOFR",
    "/trades?index=USD-SOFR",
    *(f"/search?q={text}" for text in ("SOFR", "T00999", "BANK-07+swap", "nothing", "2325.55")),
    "/search/suggestions?q=T00",
    "/counterparties",
    *(f"/counterparties/BANK-07?tab={tab}" for tab in ("overview", "trades", "settings")),
    "/market-data",
    "/market-data?index=USD-SOFR",
    "/trades?counterparty=BANK-07&book=BOOK-03",
    "/trades?sort=-pv_base",
    "/trades?sort=counterparty&page=500",
    "/trades?sort=rate&page=1000",
    "/trades?state=open&sort=pv_base&page=900",
    "/trades?sort=-end&page=2000",
    "/trades?sort=pnl&page=2000",
    f"/trades?as_of={SWAP_DATE}",
    *(f"/trades/{TRADE}?tab={tab}" for tab in ("overview", "terms", "flows", "timeline", "versions", "lineage")),
    "/book",
    "/book?product=swap",
    *(f"/change/{name}/{TRADE}" for name in ("amend", "terminate", "novate")),
    "/approvals",
    "/queue",
    "/payments",
    "/collateral",
    "/ledger",
    "/limits",
    "/journal/100",
    "/pnl",
    "/pnl?by=counterparty&book=BOOK-03",
    f"/pnl?as_of={FIRST_CLOSE}",
    "/marks?amount=rates",
    "/marks?amount=pv_base&page=500",
    "/ladder",
    "/ladder?buckets=daily",
    "/ladder/trades?currency=USD&bucket=5Y",
    "/ladder/trades?currency=USD&bucket=30Y&part=cumulative",
    f"/flow?trade={TRADE}&leg=2&due_date=2025-12-31",
    "/curves",
    "/curves?curve=CDS:NAME-007",
    "/risk",
    "/risk?book=BOOK-03",
    "/risk/trades?curve=USD-SOFR&tenor=10Y",
    "/reports",
    "/reports/marks",
    "/reports/marks?sort=-pv_base",
    "/reports/pnl?sort=total&only.book=BOOK-03",
    "/reports/payments",
    "/reports/diary",
    "/reports/exceptions",
    "/reports/cashflows?counterparty=BANK-07&only.pay_date=2025-03-20",
    "/reports/var",
    "/upload",
    "/upload/statement",
    "/breaks",
    "/audit",
    "/audit?type=close",
    f"/audit?trade={TRADE}",
    "/users",
)
# They take seconds to work out, and every booking makes them old.
RENEWED = ("/", "/ladder", "/reports/payments")


def build(db, trades, folder):
    print(f"Building {trades:,} synthetic trades and {CLOSES} closes", flush=True)
    write_files(folder, trades, True, DAYS_OF_QUOTES)
    with swapbook.init(db, user="benchmark") as store:
        store.load_fixings(folder / "fixings.csv")
        store.load_quotes(folder / "quotes.csv")
        store.book(folder / "trades.csv")
        store.eod(weekdays(FIRST_CLOSE, CLOSES)[-1], from_date=FIRST_CLOSE)
    if "://" in str(db):
        import psycopg

        with psycopg.connect(db, autocommit=True) as connection:
            connection.execute("ANALYZE")  # as a server's autovacuum does within a minute, unless it is turned off


def store_to_serve(db, trades, folder):
    """Its location. A file is kept at `db` only once it is whole."""
    if db and "://" in db:
        try:
            swapbook.open(db, user="benchmark").close()
        except swapbook.RefusedError:
            build(db, trades, folder)
        return db
    copy = folder / "store.db"
    if db and Path(db).exists():
        if Path(f"{db}-wal").exists():
            sys.exit(f"{db} is in use, or was not closed. Stop what uses it, or run any command on it.")
        shutil.copyfile(db, copy)
        with copy.open("rb+") as written:
            os.fsync(written.fileno())  # or the first commit would wait for the whole file to reach the disk
    else:
        build(copy, trades, folder)
        if db:
            Path(db).parent.mkdir(parents=True, exist_ok=True)
            Path(shutil.copyfile(copy, f"{db}.partial")).rename(db)
    return str(copy)


@contextmanager
def served(store, db):
    user = f"benchmark-{secrets.token_hex(4)}"
    store.add_user(user, role="administrator")
    headers = {"Authorization": f"Bearer {store.add_token(user, label='benchmark', days=1).secret}"}
    command = [sys.executable, "-m", "swapbook", "--db", db, "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://127\S+", server.stdout.readline())[0]
            with httpx.Client(base_url=url, headers=headers, timeout=600, trust_env=False) as client:
                client.get("/health")
                yield client, server.pid
        finally:
            server.terminate()


def cpu_seconds(pid):
    """NaN where there is no /proc."""
    try:
        return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")
    except OSError:
        return float("nan")


def fetched(client, url):
    """The time that it took, and whether the page had all its figures."""
    started = time.perf_counter()
    response = client.get(url)
    if response.status_code != 200:
        sys.exit(f"{url} answered {response.status_code}.")
    return time.perf_counter() - started, "aria-busy" not in response.text


def time_alone(client, pid, url, deadline):
    """Its figures are waited for until the `deadline`, by `time.perf_counter`."""
    started, cpu = time.perf_counter(), cpu_seconds(pid)
    first, is_complete = fetched(client, url)
    first_cpu = cpu_seconds(pid) - cpu
    waits = []
    while not is_complete and time.perf_counter() < deadline:
        time.sleep(0.25)
        seconds, is_complete = fetched(client, url)
        waits.append(seconds)
    later = f"{time.perf_counter() - started:8.1f} s" if waits else "at once"
    cpu = cpu_seconds(pid)
    repeated = statistics.median(fetched(client, url)[0] for _ in range(REPEATS))
    repeated_cpu = (cpu_seconds(pid) - cpu) / REPEATS
    times = "".join(f"{seconds * 1000:7.0f} ms" for seconds in (first, first_cpu, repeated, repeated_cpu))
    print(f"{url:<66}{times}{later if is_complete else 'not yet':>11}", flush=True)
    return max(first, repeated, *waits), url


def time_while_busy(client, store, pages):
    """Each page just after a booking, while the server works the slow ones out again."""
    ticket = {"trade_date": FIRST_CLOSE, "counterparty": "BANK-00", "book": "BOOK-00", "product": "swap"}
    ticket |= {"convention": "USD-SOFR-OIS", "direction": "pay", "notional": 1_000_000, "end": "5Y", "rate": "4%"}
    store.book(ticket | {"trade_id": f"NEW-{secrets.token_hex(4)}"})
    return [(fetched(client, url)[0], url) for url in (*RENEWED, *pages)]


def time_during_closes(client, pages):
    """The pages in turn, from the start of a close until it is written. Days are closed until each has had its turn."""
    times = []
    urls = cycle(pages)
    while len(times) < len(pages):
        started = time.perf_counter()
        job = next_close(client)
        while job["status"] in ("queued", "running"):
            url = next(urls)
            times.append((fetched(client, url)[0], url))
            job = client.get(f"/api/v1/jobs/{job['job_id']}").json()
        if job["status"] != "succeeded":
            sys.exit(f"A close did not succeed: {job}")
        print(f"{job['description']}: {time.perf_counter() - started:.1f} s, {len(times):,} pages so far", flush=True)
    return times


def next_close(client):
    """The job of the next day's close, just queued."""
    last_closed = max(row["date"] for row in client.get("/api/v1/closes").json()["rows"])
    day = weekdays(date.fromisoformat(last_closed), 2)[1]
    if day > weekdays(FIRST_CLOSE, DAYS_OF_QUOTES)[-1]:
        sys.exit("Every day that has quotes is closed. Build a new store, or a larger one.")
    return client.post("/api/v1/closes", json={"date": str(day)}).raise_for_status().json()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trades", type=int, default=100_000, help="of a store that has to be built")
    parser.add_argument("--db", help="default: a temporary SQLite file")
    parser.add_argument("--only", default="", metavar="PATTERN", help="a regular expression in the pages' addresses")
    parser.add_argument("--wait", type=float, default=200, metavar="SECONDS", help="for slow figures, in all")
    options = parser.parse_args()
    pages = [url for url in PAGES if re.search(options.only, url)] or parser.error("no page matches --only")
    with tempfile.TemporaryDirectory() as folder:
        db = store_to_serve(options.db, options.trades, Path(folder))
        with swapbook.open(db, user="benchmark") as store, served(store, db) as (client, pid):
            closes = client.get("/api/v1/closes").json()["rows"]
            if len(closes) < CLOSES:
                sys.exit("That store was not built whole by this benchmark. Give an empty one.")
            print(f"{closes[-1]['trades']:,} trades; {os.cpu_count()} cores, Python {platform.python_version()}")
            print(f"{'Page':<66}{'first':>10}{'its CPU':>10}{'repeated':>10}{'its CPU':>10}{'complete':>11}")
            deadline = time.perf_counter() + options.wait
            alone = [time_alone(client, pid, url, deadline) for url in pages]
            busy = time_while_busy(client, store, pages)
            closing = time_during_closes(client, pages)
    runs = {"one page at a time": alone, "while reports are renewed after a booking": busy, "during a close": closing}
    for name, times in runs.items():
        slowest = ", ".join(f"{url} {seconds * 1000:.0f} ms" for seconds, url in sorted(times, reverse=True)[:5])
        print(f"Slowest, {name}: {slowest}. Median {statistics.median(s for s, _ in times) * 1000:.0f} ms")
    if max(alone + busy + closing)[0] >= LIMIT_SECONDS:
        sys.exit(f"A page took over {LIMIT_SECONDS * 1000:.0f} ms.")


if __name__ == "__main__":
    main()
