import socket
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import swapbook
from swapbook import RefusedError, StoreError


def test_init_never_touches_an_existing_store(store, db):
    with pytest.raises(RefusedError, match="already holds a store"):
        swapbook.init(db, base_currency="EUR")
    assert (store.base_currency, store.sequence) == ("USD", 1)


def test_a_refused_init_and_a_missing_store_create_nothing(cli, db, tmp_path):
    assert cli("--db", db, "init", "--base-currency", "XYZ").status == 1
    assert "in a folder that exists" in cli("--db", "nowhere/a.db", "init").err
    assert "in a folder that exists" in cli("--db", tmp_path, "init").err
    assert "kept in a file" in cli("--db", ":memory:", "init").err
    for command in (["report", "trades"], ["upgrade"], ["backup", "copy.db"]):
        outcome = cli("--db", db, *command)
        assert outcome.status == 1 and "no store here" in outcome.err
    assert list(tmp_path.iterdir()) == []


def test_another_programs_database_is_left_alone(db, sql):
    sql("CREATE TABLE journal (a int)", "CREATE TABLE alembic_version (version_num text)")
    sql("INSERT INTO alembic_version VALUES ('0001')")
    with pytest.raises(RefusedError, match="another program's tables"):
        swapbook.init(db)
    with pytest.raises(RefusedError, match="no store here"):
        swapbook.open(db)


def test_a_file_that_is_no_database_or_is_cut_short_is_refused_unchanged(used_file, tmp_path):
    for content in (b"trade_id,notional\n" * 100, used_file.read_bytes()[:10_000]):
        (path := tmp_path / "store.db").write_bytes(content)
        for start in (swapbook.open, swapbook.init):
            with pytest.raises(StoreError, match="not a store, or is damaged"):
                start(path)
        assert path.read_bytes() == content


@pytest.mark.parametrize("name", ["payments", "trade_versions_by_trade_id"])
def test_a_damaged_page_fails_verification_even_in_an_index(used_file, tmp_path, cli, name):
    (path := tmp_path / "store.db").write_bytes(used_file.read_bytes())
    with closing(sqlite3.connect(path)) as raw:
        query = "SELECT (rootpage - 1) * page_size FROM sqlite_master, pragma_page_size WHERE name = ?"
        (offset,) = raw.execute(query, [name]).fetchone()
    with path.open("rb+") as file:
        file.seek(offset)
        file.write(b"\xff" * 100)
    outcome = cli("--db", path, "audit", "verify", "--format", "csv")
    assert outcome.status == 3 and ("malformed" in outcome.out or "damaged" in outcome.out)


# Root may write to anything, so the child gives that up once it has imported what it needs.
_AS_READER = """
import os, sys, swapbook
from events.base import UnknownEvent
with swapbook.open(sys.argv[1], user="tester") as warm:
    warm._audit_log()
os.chdir(sys.argv[2])
os.chmod("store.db", 0o444)
if os.getuid() == 0:
    os.setuid(65534)
try:
    with swapbook.open("store.db", user="tester") as book:
        print(book.sequence)
        with book._writing() as work:
            work.record(UnknownEvent(entry_type="note", fields={}))
except swapbook.StoreError as error:
    print(error)
"""


def test_a_read_only_file_can_be_read_and_refuses_writes(used_file):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        Path(folder, "store.db").write_bytes(used_file.read_bytes())
        ran = subprocess.run([sys.executable, "-c", _AS_READER, used_file, folder], capture_output=True, text=True)
        assert ran.stderr == ""
        sequence, refusal = ran.stdout.splitlines()
        assert int(sequence) > 1 and "readonly" in refusal and "may write to it" in refusal
        assert Path(folder, "store.db").read_bytes() == used_file.read_bytes()


def test_a_read_only_server_session_can_verify_and_refuses_writes(new_postgres_url):
    swapbook.init(url := new_postgres_url()).close()
    with swapbook.open(f"{url}%20-cdefault_transaction_read_only%3Don") as book:
        assert book.audit_verify().is_intact
        with pytest.raises(StoreError, match=r"read-only.*may write to it"):
            book.holiday("USNY", "2031-03-04", reason="test")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@127.0.0.1:{port}/book",
        "postgresql://me@127.0.0.1:{port}/book?password=hunter2&sslpassword=hunter2",
        "postgresql://me:x@hunter2@127.0.0.1:{port}/book",
        "postgresql://me:hunter2@127.0.0.1:port/book",
        "postgresql:/me:hunter2@127.0.0.1:{port}/book",
        "host=127.0.0.1 port={port} password=hunter2",
        "mysql://me:hunter2@127.0.0.1:{port}/book",
    ],
)
def test_an_unreachable_or_mistyped_server_is_refused_without_its_password(cli, url):
    with socket.socket() as never_listening:
        never_listening.bind(("127.0.0.1", 0))
        for command in ("init", "upgrade"):
            outcome = cli("--db", url.format(port=never_listening.getsockname()[1]), command)
            assert outcome.status == 1 and "URL" in outcome.err and "hunter2" not in outcome.err
    assert list(Path().iterdir()) == []
