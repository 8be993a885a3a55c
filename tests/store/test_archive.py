"""Archived marks give the same answers, stay verifiable, and are never read as none."""

import sqlite3
from contextlib import closing

import pytest

import swapbook
from persistence.admin import archiving
from persistence.journal import archive
from persistence.queries.close_queries import mark_chunks
from persistence.queries.mark_history import mark_history
from swapbook import RefusedError
from tests.support.synthetic import fixings_file, quotes_file, swap
from tests.support.web import Site

WHY = {"reason": "A test"}
FIRST, KEPT, LAST = "2025-03-17", "2025-03-20", "2025-03-21"
ALL_MARKS = "SELECT * FROM marks ORDER BY close_id, trade_id"
REPORTS = ("marks", "pnl", "risk", "exceptions", "trades", "ladder", "payments", "queue", "postings", "balances")


@pytest.fixture(scope="module")
def signed_file(tmp_path_factory):
    """Five days, of which the second has two versions, and a trade that is blocked throughout."""
    folder = tmp_path_factory.mktemp("signed")
    with swapbook.init(folder / "signed.db", user="tester") as book:
        book.set_controls(check_market_data=False, **WHY)
        book.load_fixings(fixings_file(folder, "2024-09-01", LAST))
        book.load_quotes(quotes_file(folder, FIRST, LAST))
        book.book(swap("SW-1"), swap("SW-2", counterparty="Société B"), swap("SW-3", convention="GBP-SONIA-OIS"))
        book.eod("2025-03-18", from_date=FIRST)
        book.amend("SW-1", {"rate": "4.1%"}, **WHY)
        book.eod("2025-03-18", restate=True, **WHY)
        book.eod(LAST, from_date="2025-03-19")
        for item, severity in book._report("queue", date=KEPT).records("id", "severity"):
            if severity == "high":
                book.acknowledge(item, **WHY)
        book.sign_off(KEPT)
    return folder / "signed.db"


@pytest.fixture
def signed(signed_file, db, monkeypatch):
    monkeypatch.setattr(archiving, "MARKS_IN_ONE_PART", 2)
    with swapbook.open(signed_file, user="tester") as original:
        original.backup(db, unchecked=True)
    with swapbook.open(db, user="tester") as copy:
        yield copy


def answers(book, first_version):
    rows = {name: book._report(name, date="2025-03-19").rows for name in REPORTS}
    rows["period"] = book._report("pnl", from_date=FIRST).rows
    rows["by book"] = book._report("pnl", from_date=FIRST, by="book").rows
    rows["as known"] = book._report("marks", known_at=first_version).rows
    rows["lineage"] = book._audit_lineage("SW-2", date="2025-03-18").rows
    with book._reading() as view:
        rows["chart"] = [mark_history(view, trade_id, [1, 2, 3, 4, 5, 6]) for trade_id in ("A", "SW-1", "SW-3")]
    return rows


def test_archived_days_give_the_same_answers_and_come_back_bit_for_bit(signed, sql):
    ((first_version,),) = sql("SELECT sequence FROM closes WHERE close_id = 2")
    before, rows = answers(signed, first_version), sql(ALL_MARKS)
    assert all(before[name] for name in ("marks", "pnl", "risk", "postings", "balances", "lineage", "as known"))

    result = signed.archive_marks(KEPT)

    assert (result.closes, result.marks, result.first_date, result.last_date) == (4, 12, FIRST, "2025-03-19")
    assert sql("SELECT DISTINCT close_id FROM marks ORDER BY 1") == [(5,), (6,)]
    assert answers(signed, first_version) == before
    assert signed.audit_verify().is_intact
    assert signed.archive_marks(KEPT).closes == 0
    assert signed.unarchive_marks(LAST, from_date=FIRST).closes == 4
    assert sql(ALL_MARKS) == rows and not sql("SELECT * FROM archived_marks")
    assert signed.audit_verify().is_intact


def test_only_signed_off_days_are_archived(signed):
    signed.reopen(KEPT, **WHY)
    with pytest.raises(RefusedError, match="2025-03-19 is not signed off"):
        signed.archive_marks(KEPT)


def test_a_reopened_day_is_restated_from_the_archived_marks_before_it(signed):
    before = signed._report("pnl", from_date="2025-03-19").rows
    signed.archive_marks(KEPT)
    signed.reopen(KEPT, **WHY)
    signed.eod("2025-03-19", restate=True, **WHY)
    assert signed._report("pnl", from_date="2025-03-19").rows == before


@pytest.mark.parametrize(
    "query",
    [
        "SELECT count(*) FROM audit_marks",
        "SELECT close_date FROM audit_marks",
        "SELECT sum(total) FROM audit_marks WHERE close_date = '2025-03-18' AND is_latest = 1",
        "SELECT pv FROM audit_marks WHERE trade_id = 'SW-1'",
        "SELECT pv FROM audit_marks WHERE close_id = 1 AND pv > 0",
        "SELECT t.book, m.pv FROM audit_trades t LEFT JOIN audit_marks m ON m.trade_id = t.trade_id",
    ],
)
def test_sql_that_needs_an_archived_day_fails_with_the_remedy(signed, sql, query):
    signed.archive_marks(KEPT)
    with pytest.raises(RefusedError, match=r"are archived.*unarchive-marks --date 2025-03-1"):
        sql(query)


def test_sql_that_leaves_out_the_archived_days_is_answered_as_before(signed, sql):
    queries = [
        f"SELECT * FROM audit_marks WHERE trade_id = 'SW-1' AND close_date >= '{KEPT}' ORDER BY close_id",
        f"SELECT close_date, count(*) FROM audit_marks WHERE is_latest = 1 AND close_date = '{LAST}' GROUP BY 1",
        "SELECT count(*) FROM audit_marks WHERE pv IS NOT NULL AND close_id > 4",
    ]
    before = list(map(sql, queries))
    signed.archive_marks(KEPT)
    assert all(before) and list(map(sql, queries)) == before


def test_marks_that_differ_from_their_close_are_not_archived(signed, sql):
    sql("UPDATE marks SET pv = pv + 1 WHERE close_id = 2")
    with pytest.raises(RefusedError, match="marks of 2025-03-18 are not those that its close recorded"):
        signed.archive_marks(KEPT)
    assert sql("SELECT DISTINCT close_id FROM archived_marks") == [(1,)]
    assert sql("SELECT count(*) FROM marks WHERE close_id = 2") == [(3,)]


def test_a_failure_after_the_rows_are_deleted_loses_none(signed, sql, monkeypatch):
    rows = sql(ALL_MARKS)

    def fail(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(archiving, "_record", fail)
    with pytest.raises(KeyboardInterrupt):
        signed.archive_marks(KEPT)
    assert sql(ALL_MARKS) == rows and signed.audit_verify().is_intact


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM archived_marks WHERE close_id = 4",
        "DELETE FROM archived_marks WHERE close_id = 4 AND part = 2",
        "UPDATE archived_marks SET packed = substr(packed, 2) WHERE close_id = 4",
        "UPDATE archived_marks SET packed = (SELECT packed FROM archived_marks WHERE close_id = 3 AND part = 1) "
        "WHERE close_id = 4 AND part = 1",
    ],
)
def test_a_damaged_archive_is_found_and_never_read(signed, sql, damage):
    checkpoint = signed.audit_verify().checkpoint
    signed.archive_marks(KEPT)
    sql(damage)
    for start in (None, checkpoint):
        (finding,) = signed.audit_verify(checkpoint=start).findings
        assert finding.table == "archived_marks" and "2025-03-19" in finding.message
    for attempt in (signed._report, signed._report, lambda name, date: signed.unarchive_marks(date)):
        with pytest.raises(RefusedError, match="missing or damaged"):
            attempt("marks", date="2025-03-19")


def test_a_reader_keeps_its_marks_while_they_are_moved(signed, monkeypatch):
    with signed._reading() as view:
        (before,) = mark_chunks(view, 1)
        signed.archive_marks(KEPT)
        unpack = archive._unpack

        def brought_back_first(*arguments):
            signed.unarchive_marks(FIRST)
            unpack(*arguments)

        monkeypatch.setattr(archive, "_unpack", brought_back_first)
        (after,) = mark_chunks(view, 1)
    assert after["pv"][:2].tolist() == before["pv"][:2].tolist()


def test_a_backup_carries_the_archive_and_commands_and_routes_move_it(signed, db, cli, tmp_path):
    before = signed._report("marks", date=FIRST).rows
    assert "2025-03-17 to 2025-03-19: 12 in all" in cli("--db", db, "archive-marks", "--before", KEPT).out
    signed.backup(tmp_path / "copy.db")
    with swapbook.open(tmp_path / "copy.db", user="tester") as copy:
        assert copy.audit_verify().is_intact and copy._report("marks", date=FIRST).rows == before
    signed.add_user("admin", role="administrator")
    program = Site(signed).program("admin")
    assert program.post("/api/v1/marks/unarchive", json={"date": FIRST}).json()["closes"] == 1
    assert program.post("/api/v1/marks/archive", json={"before": KEPT}).json()["marks"] == 3
    assert "2025-03-18: 6 in all" in cli("--db", db, "unarchive-marks", "--date", "2025-03-18").out


@pytest.mark.parametrize("is_first_read_rolled_back", [False, True])
def test_a_store_that_is_restored_while_open_gives_its_own_archived_marks(tmp_path, is_first_read_rolled_back):
    def archived(name, notional):
        book = swapbook.init(tmp_path / name, user="tester")
        book.set_controls(check_market_data=False, off_market_days=0, **WHY)
        book.load_fixings(fixings_file(tmp_path, "2024-09-01", LAST))
        book.load_quotes(quotes_file(tmp_path, FIRST, LAST))
        book.book(swap(notional=notional))
        book.eod("2025-03-18", from_date=FIRST)
        expected = book._report("marks", date=FIRST).rows
        book.sign_off("2025-03-18")
        assert book.archive_marks("2025-03-18").closes == 1
        return book, expected

    (live, own_marks), (other, restored_marks) = archived("live.db", "1m"), archived("other.db", "2m")
    with live, other:
        connections = range(live._store.database.engine.pool.size())
        for _ in connections:  # so that each has unpacked them
            assert live._report("marks", date=FIRST).rows == own_marks != restored_marks
        with closing(sqlite3.connect(other.location)) as source, closing(sqlite3.connect(live.location)) as target:
            source.backup(target)
        for _ in connections if is_first_read_rolled_back else ():
            with live._store.writing("tester", commit=False) as dry_run:
                assert list(mark_chunks(dry_run, close_id=1))
        assert live._report("marks", date=FIRST).rows == restored_marks
