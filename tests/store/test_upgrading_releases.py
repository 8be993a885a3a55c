"""The stores that earlier releases made move to the current format whole, on both databases."""

import lzma
from pathlib import Path

import pytest

import swapbook
from migrations import REVISIONS
from persistence.admin.copying import back_up
from persistence.sql.database import Database
from swapbook import RefusedError

KEPT = sorted((Path(__file__).parents[1] / "releases").glob("*/store.db.xz"))
VIEWS = ("audit_trades", "audit_marks", "audit_payments", "audit_market_data")


@pytest.fixture(params=KEPT[:2], ids=lambda path: path.parent.name)
def old_store(request, db, tmp_path):
    """As its release left it. A copy keeps the format of its source."""
    (path := tmp_path / "released.db").write_bytes(lzma.decompress(request.param.read_bytes()))
    source = Database(path)
    back_up(source, db)
    source.close()
    return db


def contents(location):
    """The columns and rows of the journal and of each view."""
    database = Database(location)
    with database.connected() as connection:
        results = {name: connection.exec_driver_sql(f"SELECT * FROM {name}") for name in ("journal", *VIEWS)}
        tables = {name: (list(result.keys()), sorted(map(repr, result))) for name, result in results.items()}
    database.close()
    return tables


def test_an_upgrade_keeps_every_entry_and_view_and_then_the_controls_work(old_store, sql, tmp_path):
    before = contents(old_store)
    with pytest.raises(RefusedError, match="has the older format 0001"):
        swapbook.open(old_store)

    result = swapbook.upgrade(old_store, backup=tmp_path / "before.db")

    assert contents(old_store) == before and all(rows for _, rows in before.values())
    # Releases 0.1.0 and 0.2.0 know only format 0001, and refuse any other.
    assert sql("SELECT * FROM alembic_version") == [(REVISIONS[-1],)] != [(result.old_format,)]
    with swapbook.open(old_store, user="tester") as store:
        assert store.audit_verify().is_intact
        (last,) = store.eod("2025-03-21")
        store.withdraw_close(last.date, reason="A test")
        assert sql("SELECT count(*) FROM audit_marks WHERE is_latest = 1 AND close_date = '2025-03-21'") == [(0,)]
        assert store.eod("2025-03-21")[0].pnl == last.pnl
        assert store.audit_verify().is_intact
