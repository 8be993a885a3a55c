"""The feed in Python and on the command line."""

import datetime as dt
import json
import os
import signal
import subprocess
import sys
import threading
import tracemalloc

import pytest
from cloudevents.v1.http import from_json

import swapbook
from events.base import UnknownEvent
from persistence.queries import feed_queries
from swapbook.event_types import AccessChanged, StoreCreated, TradeAmended, TradeBooked
from tests.support.schemas import validator_of
from tests.support.synthetic import swap


def amended_swap(book):
    book.book(swap())
    book.amend("SW-1", {"rate": "4.3%"}, reason="Confirmation differs")
    return book


def add_notes(book, count, text=""):
    with book._writing() as work:
        for _ in range(count):
            work.record(UnknownEvent(entry_type="note", fields={"text": text}))


def test_the_feed_gives_each_entry_once_in_order_as_its_own_class(store):
    events = list(amended_swap(store).feed())
    first, booking, last = events[0], events[1], events[-1]

    assert [event.sequence for event in events] == list(range(1, store.sequence + 1))
    assert first.data == StoreCreated(base_currency="USD")
    assert isinstance(booking.data, TradeBooked)
    assert (booking.type, booking.trade_id, booking.effective_date) == ("booking", "SW-1", dt.date(2024, 9, 13))
    assert isinstance(last.data, TradeAmended)
    assert last.data.instruction == {"changes": {"rate": "4.3%"}}
    assert (last.user, last.reason, last.hash) == ("tester", "Confirmation differs", store.audit_verify().head_hash)
    assert abs(dt.datetime.now(dt.UTC) - last.recorded_at) < dt.timedelta(minutes=10)


def test_it_starts_after_a_sequence_and_keeps_the_types_asked_for(store):
    amended_swap(store)

    assert [event.type for event in store.feed(types=["amendment", "swapbook.booking"])] == ["booking", "amendment"]
    assert [event.type for event in store.feed(types=swapbook.EventType.BOOKING)] == ["booking"]
    assert [event.type for event in store.feed(after=2, types=["amendment", "booking"])] == ["amendment"]
    assert list(store.feed(after=store.sequence)) == []


@pytest.mark.parametrize(
    ("arguments", "field", "message"),
    [
        ({"types": ["bookings"]}, "types", "Did you mean booking"),
        ({"after": -1}, "after", "must be a sequence number"),
        ({"after": "yesterday"}, "after", "must be a sequence number"),
        ({"after": 2}, "after", "the journal ends at 1"),
    ],
)
def test_a_bad_argument_is_refused_at_once_and_does_not_pass_for_a_quiet_feed(sqlite_store, arguments, field, message):
    with pytest.raises(swapbook.RefusedError, match=message) as refusal:
        sqlite_store.feed(**arguments)

    assert refusal.value.field == field


def test_pages_lose_and_repeat_nothing_whatever_bounds_them(store, monkeypatch):
    amended_swap(store)
    monkeypatch.setattr(feed_queries, "LARGEST_PAGE_CHARACTERS", 600)
    pages = [store.feed_page(limit=3)]
    while pages[-1].after < pages[-1].head:
        pages.append(store.feed_page(after=pages[-1].after, limit=3))

    assert [event.sequence for page in pages for event in page.events] == list(range(1, store.sequence + 1))
    assert len(pages[0].events) == 1  # the booking that follows is too large to join it
    assert max(len(page.events) for page in pages) <= 3


def test_a_page_moves_its_cursor_past_other_types(store):
    page = amended_swap(store).feed_page(types="booking")

    assert ([event.sequence for event in page.events], page.after) == ([2], store.sequence)


def test_without_following_it_ends_where_the_journal_did_when_it_was_called(sqlite_store):
    add_notes(sqlite_store, 1500)
    events = sqlite_store.feed()
    add_notes(sqlite_store, 10)

    assert [event.sequence for event in events] == list(range(1, 1502))


def test_following_waits_for_commits_and_never_shows_what_is_rolled_back(store):
    stop = threading.Event()
    events = store.feed(after=1, types="booking", follow=True, stop=stop)

    def write():
        store.book(swap("TRIAL"), dry_run=True)
        store.book(swap("SW-2"))

    writer = threading.Timer(0.2, write)
    deadline = threading.Timer(60, stop.set)
    writer.start()
    deadline.start()
    received = next(events)
    deadline.cancel()
    writer.join()
    stop.set()

    assert received.trade_id == "SW-2"
    assert list(events) == []


def test_a_reader_who_has_paused_holds_no_connection(store):
    events = amended_swap(store).feed(follow=True)
    next(events)

    assert store._store.database.engine.pool.checkedout() == 0


def test_memory_does_not_grow_with_the_journal(sqlite_store, monkeypatch):
    monkeypatch.setattr(feed_queries, "LARGEST_PAGE_CHARACTERS", 200_000)
    add_notes(sqlite_store, 1000, "x" * 20_000)
    sqlite_store.feed_page()
    tracemalloc.start()
    try:
        count = sum(1 for _ in sqlite_store.feed())
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()

    assert count == 1001
    assert peak_bytes < 4_000_000  # of 20 MB


def test_hashes_of_passwords_and_tokens_stay_in_the_store(sqlite_store):
    sqlite_store.add_user("trader-1", role="trader", password="a long test password")
    sqlite_store.add_token("trader-1", label="test")
    events = list(sqlite_store.feed(types="access"))

    assert events[0].data == AccessChanged(summary="user trader-1: added as trader")
    assert [set(event.cloud_event()["data"]) for event in events] == [{"summary"}, {"summary"}]
    assert "scrypt" not in repr(events) and "secret_hash" not in repr(events)


def test_the_source_is_the_same_for_a_store_and_its_backup_and_for_no_other(sqlite_store, tmp_path):
    amended_swap(sqlite_store).backup(tmp_path / "copy.db")
    with swapbook.open(tmp_path / "copy.db") as copy, swapbook.init(tmp_path / "other.db", user="tester") as other:
        own, copied, others = ({event.source for event in book.feed()} for book in (sqlite_store, copy, other))

    assert len(own) == 1
    assert own == copied != others


def test_a_sequence_that_is_used_again_after_a_restore_has_another_id(sqlite_store, tmp_path):
    sqlite_store.backup(tmp_path / "restored.db")
    sqlite_store.book(swap("LOST"))
    with swapbook.open(tmp_path / "restored.db", user="tester") as restored:
        restored.book(swap("NEW"))
        lost, new = (next(book.feed(after=1)).cloud_event() for book in (sqlite_store, restored))

    assert lost["sequence"] == new["sequence"]
    assert lost["id"] != new["id"]


def test_the_command_prints_cloud_events_that_another_library_reads(cli):
    with swapbook.init("swapbook.db", user="tester") as book:
        head = amended_swap(book).sequence
    lines = cli("feed").out.splitlines()
    events = [from_json(line) for line in lines]

    assert [event["sequence"] for event in events] == [f"{number:020d}" for number in range(1, head + 1)]
    assert len({event["id"] for event in events}) == head
    assert {event["specversion"] for event in events} == {"1.0"}
    assert all(name.isalnum() and name.islower() for line in lines for name in json.loads(line))
    assert "subject" not in json.loads(lines[0])
    assert (events[1]["type"], events[1]["subject"]) == ("swapbook.booking", "SW-1")
    assert events[1].data["effective_date"] == "2024-09-13"
    for event in events:
        validator = validator_of(event["type"])
        validator.validate(event.data)
        assert event["dataschema"] == validator.schema["$id"]


def test_the_command_filters_and_names_its_own_flags(cli):
    with swapbook.init("swapbook.db", user="tester") as book:
        amended_swap(book)
    chosen = cli("feed", "--after", "00000000000000000002", "--type", "booking", "--type", "amendment")
    refused = cli("feed", "--type", "amendments")

    assert [json.loads(line)["type"] for line in chosen.out.splitlines()] == ["swapbook.amendment"]
    assert (refused.status, refused.out) == (1, "")
    assert refused.err.startswith("--type: 'amendments' is not a type of event. Did you mean amendment")


def test_the_command_prints_schemas_without_a_store(cli):
    assert json.loads(cli("event-schema", "reset").out) == swapbook.event_schema("reset")
    assert set(json.loads(cli("event-schema").out)) == set(swapbook.EventType)
    assert cli("event-schema", "rest").status == 1


def feed_process(book, *flags):
    command = [sys.executable, "-m", "swapbook", "--db", book.location, "feed", *flags]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    return subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=environment,
        # A job in a shell's background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def test_following_prints_each_line_at_once_and_ends_quietly_on_ctrl_c(sqlite_store):
    with feed_process(sqlite_store, "--follow", "--type", "init", "--type", "booking") as process:
        deadline = threading.Timer(120, process.kill)
        deadline.start()
        first = process.stdout.readline()
        sqlite_store.book(swap())
        second = process.stdout.readline()
        process.send_signal(signal.SIGINT)
        rest, complaint = process.communicate()
        deadline.cancel()

    assert [json.loads(line)["type"] for line in (first, second)] == ["swapbook.init", "swapbook.booking"]
    assert (process.returncode, rest, complaint) == (0, b"", b"")


def test_a_reader_that_closes_the_pipe_ends_it_quietly(sqlite_store):
    add_notes(sqlite_store, 2000)
    with feed_process(sqlite_store) as process:
        process.stdout.readline()
        process.stdout.close()

        assert (process.wait(120), process.stderr.read()) == (0, b"")
