import datetime as dt

import pytest

import swapbook
from tests.support.synthetic import fixings_file, quotes_file, weekdays


@pytest.mark.parametrize(
    ("timezone", "close_at", "closing_times"),
    [
        ("America/New_York", "18:30", {"2025-03-07": "2025-03-07T23:30Z", "2025-03-10": "2025-03-10T22:30Z"}),
        ("America/New_York", "18:30", {"2025-10-31": "2025-10-31T22:30Z", "2025-11-03": "2025-11-03T23:30Z"}),
        # These clocks change on working days: 02:30 never comes on that Friday, and 23:30 twice on that Thursday.
        ("Asia/Jerusalem", "02:30", {"2025-03-27": "2025-03-27T00:30Z", "2025-03-28": "2025-03-28T00:30Z"}),
        ("Africa/Cairo", "23:30", {"2025-10-30": "2025-10-30T20:30Z", "2025-10-31": "2025-10-31T21:30Z"}),
    ],
)
def test_each_day_closes_once_at_its_local_time_across_a_clock_change(desk, timezone, close_at, closing_times):
    days = list(closing_times)
    desk.configure(f"first_close = {days[0]}", timezone, close_at)
    desk.load(days[0], days[-1])

    for count, time in enumerate(closing_times.values()):
        for seconds, closed in ((-1, count), (2, count + 1), (3600, count + 1)):
            assert desk.wake(str(dt.datetime.fromisoformat(time) + dt.timedelta(seconds=seconds))).is_healthy
            assert desk.entries("close") == days[:closed]


def test_an_outage_is_seen_and_then_caught_up_day_by_day(each_desk):
    desk = each_desk
    desk.load("2025-03-13", "2025-03-19")
    assert "never run" in desk.status("2025-03-13T12:00Z").problems[0]
    desk.wake("2025-03-13T12:00Z")

    assert desk.status("2025-03-13T22:59Z").is_healthy
    assert "2025-03-13 is overdue" in desk.status("2025-03-13T23:00Z").problems[0]
    status = desk.wake("2025-03-19T12:00Z")

    days = [str(day) for day in weekdays("2025-03-13", "2025-03-18")]
    assert desk.entries("close") == days == sorted(path.name for path in (desk.folder / "reports").iterdir())
    assert (status.problems, status.next_close_at.isoformat()) == ((), "2025-03-19T18:30:00-04:00")
    assert desk.store.audit_verify().is_intact


def test_idle_wake_ups_write_nothing_even_while_a_problem_stands(each_desk):
    desk = each_desk
    desk.load("2025-03-17", "2025-03-17", without=["2025-03-12"])
    assert not desk.wake("2025-03-17T23:00Z").is_healthy
    sequence = desk.store.sequence

    for minute in range(1, 4):
        desk.wake(f"2025-03-17T23:0{minute}Z")

    assert desk.store.sequence == sequence


def test_a_day_without_quotes_waits_for_them(desk):
    desk.load("2025-03-18", "2025-03-18")
    desk.wake("2025-03-17T12:00Z")
    assert "2025-03-17 is overdue. It has no quotes" in desk.wake("2025-03-18T23:00Z").problems[0]
    assert desk.entries("close") == []

    quotes_file(desk.inbox / "quotes", "2025-03-17", "2025-03-17")

    assert desk.wake("2025-03-18T23:01Z").is_healthy
    assert desk.entries("close") == ["2025-03-17", "2025-03-18"]
    assert len(desk.runs("close", "cleared")) == 1


def test_a_blocked_trade_is_retried_when_its_fixing_arrives_and_both_versions_are_reported(each_desk):
    desk = each_desk
    desk.load("2025-03-17", "2025-03-17", without=["2025-03-12"])
    assert "1 blocked trade" in desk.wake("2025-03-17T23:00Z").problems[0]

    fixings_file(desk.inbox / "fixings", "2025-03-12", "2025-03-12")

    assert desk.wake("2025-03-17T23:01Z").is_healthy
    first, second = ((desk.folder / f"reports/2025-03-17/v{n}/marks.csv").read_text() for n in (1, 2))
    assert "blocked" in first and "blocked" not in second


def test_a_reset_fires_when_its_last_fixing_arrives_and_before_the_close(desk):
    desk.load("2025-03-14", "2025-03-14", without=["2025-03-14"])
    desk.wake("2025-03-14T23:00Z")
    desk.wake("2025-03-17T11:00Z")
    assert "2025-03-17" not in desk.entries("reset")

    fixings_file(desk.inbox / "fixings", "2025-03-14", "2025-03-14")
    desk.wake("2025-03-17T12:05Z")

    assert desk.entries("reset").count("2025-03-17") == 1
    assert desk.entries("close") == ["2025-03-14"]


def test_a_calendar_skips_its_holidays_and_a_day_can_close_next_morning(desk):
    desk.configure('calendar = "USNY"\nclose_next_day = true\nfirst_close = 2025-05-23', close_at="08:30")
    desk.load("2025-05-23", "2025-05-28")
    desk.wake("2025-05-28T23:00Z")
    assert desk.entries("close") == ["2025-05-23", "2025-05-27"]


def test_reports_that_could_not_be_written_are_written_later_as_of_their_close(desk):
    desk.load("2025-03-17", "2025-03-17")
    (desk.folder / "reports").write_text("in the way")
    desk.wake("2025-03-17T23:00Z")
    assert desk.status("2025-03-17T23:00Z").problems[0].startswith("reports: ")

    (desk.folder / "reports").unlink()

    assert desk.wake("2025-03-17T23:01Z").is_healthy
    assert desk.store.eod("2025-03-17")[0].head_hash in (desk.folder / "reports/2025-03-17/v1/close.txt").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"timezone": "Mars/Olympus"}, "timezone: is not a time zone"),
        ({"close_at": "25:00"}, "close_at: is not a local time"),
        ({"close_at": "18:30+01:00"}, "close_at: is not a local time"),
        ({"extra": "pol_seconds = 5"}, "Did you mean poll_seconds"),
        ({"extra": "poll_seconds = 0"}, "poll_seconds: "),
        ({"extra": 'on_failure = "mail operations"'}, "not run by a shell"),
        ({"extra": 'calendar = "NOWHERE"'}, "NOWHERE"),
        ({"extra": "= 1"}, "is not TOML"),
    ],
)
def test_bad_settings_are_refused_by_name(desk, changes, message):
    desk.configure(**changes)
    with pytest.raises(swapbook.RefusedError, match=message):
        desk.wake("2025-03-17T12:00Z")
