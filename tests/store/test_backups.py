import os
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count
from threading import Event

import pytest

import swapbook
from events.base import UnknownEvent
from persistence.admin import copying
from tests.support.synthetic import swap


@pytest.mark.parametrize("to_server", [False, True])
def test_a_backup_taken_while_another_writes_is_a_whole_store(used, tmp_path, request, to_server):
    target = request.getfixturevalue("new_postgres_url")() if to_server else tmp_path / "copy.db"
    has_written, stop = Event(), Event()

    def write():
        for number in count():
            used.book(swap(f"A-{number}"), swap(f"B-{number}"))
            has_written.set()
            if stop.is_set():
                return

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write)
        try:
            assert has_written.wait(60)
            acknowledged = used.sequence
            used.backup(target)
        finally:
            stop.set()
        writer.result()

    with swapbook.open(target) as copy:
        verified = copy.audit_verify()
        assert verified.is_intact and verified.entries >= acknowledged
        assert len(copy._audit_log(types="booking").rows) % 2 == 1
        assert used.audit_verify(head_hash=verified.head_hash).is_intact
        assert copy._report("marks").rows == used._report("marks").rows
        assert copy.eod("2025-03-19")[0].is_new


def test_a_backup_does_not_wait_for_an_open_transaction_or_hold_any_of_it(used, tmp_path):
    before = used.audit_verify()
    with used._writing() as work:
        work.record(UnknownEvent(entry_type="note", fields={}))
        work.flush()
        used.backup(tmp_path / "copy.db")
    with swapbook.open(tmp_path / "copy.db") as copy:
        assert copy.audit_verify() == before


def test_a_backup_overwrites_nothing(store, db, tmp_path):
    (tmp_path / "old.db").write_text("precious")
    (tmp_path / "gone.db-wal").write_text("left behind")
    refusals = {db: "already", tmp_path / "old.db": "exists already", tmp_path / "gone.db": "another store"}
    for target, message in {
        **refusals,
        tmp_path / "no/copy.db": "no folder",
        tmp_path / ("x" * 300): "too long",
    }.items():
        with pytest.raises(swapbook.RefusedError, match=message):
            store.backup(target)
    assert (tmp_path / "old.db").read_text() == "precious"


@pytest.mark.parametrize("damage", ["UPDATE journal SET reason = 'x'", "UPDATE marks SET pv = pv + 1"])
def test_a_damaged_store_is_copied_only_if_that_is_asked_for(unguarded, sql, tmp_path, damage):
    sql(damage)
    with pytest.raises(swapbook.RefusedError, match="is damaged, and was not copied"):
        unguarded.backup(tmp_path / "copy.db")
    assert not list(tmp_path.glob("*copy*"))
    unguarded.backup(tmp_path / "copy.db", unchecked=True)
    with swapbook.open(tmp_path / "copy.db") as copy:
        assert not copy.audit_verify().is_intact


def test_a_backup_clears_away_what_a_killed_one_left_and_nothing_else(sqlite_store, tmp_path):
    folder = tmp_path / "backups"
    folder.mkdir()
    same_name = [".copy.db.0123abcd.partial", ".copy.db.0123abcd.partial-journal", ".copy.db.0123abcd.partial-lock"]
    long_dead, in_hand, not_ours = ".monday.db.0123abcd.partial", ".other.db.0123abcd.partial", ".notes.partial"
    for name in (*same_name, long_dead, in_hand, not_ours):
        (folder / name).write_text("" if name.endswith("lock") else "part")
    for name in (long_dead, not_ours):
        os.utime(folder / name, (0, 0))
    sqlite_store.backup(folder / "copy.db")
    assert {path.name for path in folder.iterdir()} == {"copy.db", in_hand, not_ours}


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_of_two_backups_to_one_name_the_first_to_finish_stands(store, tmp_path, monkeypatch, has_hard_links):
    folder = tmp_path / "backups"
    folder.mkdir()
    keep_only = copying._keep_only

    def let_another_overtake(*arguments):
        monkeypatch.setattr(copying, "_keep_only", keep_only)
        in_hand = set(folder.iterdir())
        store.book(swap("LATER"))
        store.backup(folder / "copy.db")
        assert set(folder.iterdir()) == {*in_hand, folder / "copy.db"}
        keep_only(*arguments)

    def refuse_link(*_):
        raise PermissionError

    monkeypatch.setattr(copying, "_keep_only", let_another_overtake)
    if not has_hard_links:
        monkeypatch.setattr(os, "link", refuse_link)

    with pytest.raises(swapbook.RefusedError, match="was made by another while this backup ran"):
        store.backup(folder / "copy.db")

    assert [path.name for path in folder.iterdir()] == ["copy.db"]
    with swapbook.open(folder / "copy.db") as copy:
        assert copy.audit_verify() == store.audit_verify()


def test_a_damaged_entry_points_to_verification(unguarded, sql, db):
    def damage(payload):
        sql(f"UPDATE journal SET payload = '{payload}' WHERE trade_id = 'SW-1' AND type = 'booking'")
        return pytest.raises(swapbook.RefusedError, match=r"entry \d+ is damaged. Run .*audit_verify")

    for read in (unguarded.audit_history, unguarded.audit_lineage):
        with damage("[]" if "://" in db else "{"):  # PostgreSQL itself takes only JSON
            read("SW-1")
    with damage("{}"):
        unguarded.cancel("SW-1", reason="In error")


@pytest.mark.parametrize("table", ["marks", "operating_state"])
def test_an_unchecked_backup_copies_a_page_that_sqlite_cannot_read(tmp_path, table):
    path, copy = tmp_path / "store.db", tmp_path / "copy.db"
    with swapbook.init(path, user="tester") as store:
        store.book(swap())
    with closing(sqlite3.connect(path)) as connection:
        ((page,),) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table])
        ((size,),) = connection.execute("PRAGMA page_size")
    with path.open("rb+") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * 200)

    with swapbook.open(path, user="tester") as damaged:
        with pytest.raises(swapbook.RefusedError, match="is damaged"):
            damaged.backup(copy)
        damaged.backup(copy, unchecked=True)

    with swapbook.open(copy, user="tester") as copied:
        assert list(copied.audit_log(trade="SW-1").type) == ["booking"]
        assert not copied.audit_verify().is_intact
