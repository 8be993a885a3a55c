import datetime as dt
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.support.synthetic import fixings_file, quotes_file, weekdays


def test_two_schedulers_on_one_store_fire_nothing_twice(each_desk):
    desk = each_desk
    desk.configure("first_close = 2025-03-14")
    fixings_file(desk.inbox / "fixings", "2024-09-01", "2025-03-20")
    days = [str(day) for day in weekdays("2025-03-14", "2025-03-19")]
    for day in days:
        quotes_file(desk.inbox / "quotes", day, day)

    with ThreadPoolExecutor(2) as pool:
        statuses = list(pool.map(desk.wake, ["2025-03-20T12:00Z"] * 2))

    assert [status.problems for status in statuses] == [(), ()]
    assert desk.entries("close") == days
    assert (desk.entries("payment"), len(desk.entries("reset"))) == (["2024-12-19", "2025-03-19"], 2)
    assert (len(desk.runs("close")), len(desk.runs("reports")), len(desk.files("loaded"))) == (4, 4, 5)
    assert desk.store.audit_verify().is_intact


def test_a_running_scheduler_wakes_for_a_new_file_and_stops_cleanly_on_sigterm(desk):
    desk.configure(f"poll_seconds = 1\nfirst_close = {dt.date.today() + dt.timedelta(9)}")
    command = [sys.executable, "-m", "swapbook", "--db", desk.store.location, "schedule"]
    quotes_file(desk.inbox / "quotes", "2025-03-14", "2025-03-14")
    with subprocess.Popen(command, cwd=desk.folder, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "started" in process.stderr.readline()
            assert "3 quotes added" in process.stderr.readline()
            quotes_file(desk.folder, "2025-03-17", "2025-03-17").rename(desk.inbox / "quotes/new.csv")
            assert "new.csv: 3 quotes added" in process.stderr.readline()
        finally:
            process.terminate()
        assert (process.wait(60), process.stderr.read()) == (0, "")
    assert len(desk.files("loaded")) == 2


def test_the_commands_exit_3_for_a_failure_and_0_without(cli, tmp_path):
    (tmp_path / "schedule.toml").write_text(
        'timezone = "UTC"\nclose_at = "18:30"\nclose_next_day = true\nfirst_close = 2070-01-06\n'
        'on_failure = ["tee", "told"]\n[inbox]\nfolder = "in"\nsettle_seconds = 0\n'
    )
    assert cli("schedule", "--once").status == 1
    assert "no store here" in (tmp_path / "told").read_text()
    cli("init")
    assert [cli("schedule", word).status for word in ("status", "--once", "status")] == [3, 0, 0]

    (tmp_path / "in/quotes/a.csv").write_text("nonsense\n")

    assert [cli("schedule", word).status for word in ("--once", "status")] == [3, 3]
    (run,) = json.loads(cli("schedule", "log", "--last", 1, "--format", "json").out)
    assert (run["task"], run["result"]) == ("inbox", "failed")
    assert "other.toml: cannot be read" in cli("schedule", "--config", "other.toml", "status").err
