import re
import shutil
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine, inspect

import swapbook
from migrations import REVISIONS, SCRIPT_FOLDER
from persistence.sql import tables
from persistence.sql.database import Database
from swapbook import RefusedError, StoreError
from tests.support.synthetic import swap


def test_the_listed_revisions_are_alembics_own():
    scripts = ScriptDirectory(str(SCRIPT_FOLDER))
    assert tuple(script.revision for script in scripts.walk_revisions())[::-1] == REVISIONS


def test_the_migration_makes_the_tables_that_queries_expect(store, db):
    engine = create_engine(Database(db).url)
    found = inspect(engine)
    made = {
        name: ([c["name"] for c in found.get_columns(name)], found.get_pk_constraint(name)["constrained_columns"])
        for name in found.get_table_names()
        if name != "alembic_version"
    }
    engine.dispose()
    assert made == {
        name: (table.columns.keys(), table.primary_key.columns.keys()) for name, table in tables.metadata.tables.items()
    }


def test_the_database_itself_refuses_to_change_the_journal(store, sql, db):
    special = "TRUNCATE journal" if "://" in db else "INSERT OR REPLACE INTO journal SELECT * FROM journal"
    for statement in ("UPDATE journal SET reason = 'x'", "DELETE FROM journal", special):
        with pytest.raises(StoreError, match="append-only"):
            sql(statement)


def test_the_audit_views_agree_with_the_reports(used, sql):
    used.amend("SW-1", {"rate": "4.5%"}, reason="mistyped")
    used.eod("2025-03-18", restate=True, reason="rate")

    trades = sql("SELECT version, rate, is_latest, reason FROM audit_trades WHERE trade_id = 'SW-1' ORDER BY 1")
    assert trades == [(1, 0.0425, 0, ""), (2, 0.045, 1, "mistyped")]
    marks = "FROM audit_marks WHERE close_date = '2025-03-18' AND trade_id = 'SW-1'"
    assert sql(f"SELECT close_version, is_latest {marks} ORDER BY 1") == [(1, 0), (2, 1)]
    assert sql(f"SELECT pv {marks} AND is_latest = 1")[0][0] == pytest.approx(
        used.report("marks", trade="SW-1").pv[0], abs=0.005
    )
    paid = sql("SELECT amount FROM audit_payments WHERE trade_id = 'SW-1' AND amount > 0 ORDER BY sequence")
    # 10,000,000 for 91/360 of a year, at 4.25% and then at 4.5%.
    assert [str(amount) for (amount,) in paid] == ["107430.56", "6319.44"]
    assert sql(
        "SELECT kind, count(*) FROM audit_market_data WHERE market_date = '2025-03-17' GROUP BY 1 ORDER BY 1"
    ) == [
        ("fixing", 1),
        ("quote", 3),
    ]


def test_a_newer_store_is_refused_even_by_one_who_has_it_open(store, sql, db):
    sql("UPDATE alembic_version SET version_num = '9999'")
    for action in (lambda: swapbook.open(db), lambda: swapbook.upgrade(db), lambda: store.book(swap())):
        with pytest.raises(RefusedError, match="newer Swapbook"):
            action()


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    """Installs a made-up next revision, which runs the statements given."""

    def install(*statements):
        folder = shutil.copytree(str(SCRIPT_FOLDER), tmp_path / "migrations")
        body = "".join(f"    op.execute({statement!r})\n" for statement in statements)
        (folder / "versions/r9000_made_up.py").write_text(
            f"from alembic import op\nrevision, down_revision = '9000', {REVISIONS[-1]!r}\ndef upgrade():\n{body}"
        )
        monkeypatch.setattr("persistence.sql.schema.SCRIPT_FOLDER", folder)
        monkeypatch.setattr("persistence.store.REVISIONS", (*REVISIONS, "9000"))
        for module in ("sql.schema", "store", "admin.copying"):
            monkeypatch.setattr(f"persistence.{module}.CURRENT_FORMAT", "9000")

    monkeypatch.chdir(tmp_path)
    return install


def test_upgrade_backs_up_the_old_format_first(used, db, sql, later_release, monkeypatch, tmp_path):
    before = used.audit_verify()
    later_release("CREATE TABLE later (a int)")
    with pytest.raises(RefusedError, match=r"Run `upgrade\(\)`"):
        swapbook.open(db)
    with pytest.raises(RefusedError, match="in no folder"):
        swapbook.upgrade(db, backup="nowhere/old.db")
    assert sql("SELECT * FROM alembic_version") == [(REVISIONS[-1],)]

    result = swapbook.upgrade(db)

    assert (result.new_format, sql("SELECT * FROM later"), swapbook.upgrade(db).backup) == ("9000", [], None)
    assert used.audit_verify() == before
    monkeypatch.undo()
    with swapbook.open(tmp_path / result.backup) as old:
        assert old.audit_verify() == before


def test_an_upgrade_that_fails_midway_changes_nothing(used, db, sql, later_release):
    later_release("DELETE FROM fixings", "DROP VIEW audit_marks", "SELECT nonsense")
    with pytest.raises(StoreError, match="nonsense"):
        swapbook.upgrade(db)
    assert sql("SELECT * FROM alembic_version") == [(REVISIONS[-1],)]
    assert used.audit_verify().is_intact and sql("SELECT * FROM audit_marks")


def test_the_documented_queries_run_and_the_views_have_the_documented_columns(used, sql, db):
    used.amend("SW-1", {"rate": "4.5%"}, reason="mistyped")
    used.eod("2025-03-19")
    page = (Path(__file__).parents[2] / "docs/reference/store.md").read_text()
    queries = page.partition("```sql")[2].partition("```")[0].split(";")[:-1]
    assert [len(sql(query)) for query in queries] == [1, 3, 1, 0]
    views = re.findall(r"^\| `(audit_\w+)` \| `([\w ]+)`", page, re.MULTILINE)
    assert len(views) == 4 and all(sql(f"SELECT {', '.join(names.split())} FROM {view}") for view, names in views)
