from datetime import UTC, datetime

import pandas as pd
import pytest

from marketdata.files import notice_files
from products.core.errors import RefusedError
from tests.closing.desk import WHY
from tests.families.bonds.bond_world import BOND, notice, trs

HEADER = "date,subject,type,amount,price\n"
WRITE_DOWN = notice("2025-03-18", "write_down", "25m")


def counts(result):
    return result.added, result.corrected, result.unchanged


def logged(store):
    return [row[-1] for row in store._audit_log().rows if row[2] == "notice"]


def test_a_notice_is_stored_once_and_changed_only_with_a_reason(store):
    assert counts(store.load_notices(WRITE_DOWN, WRITE_DOWN)) == (1, 0, 0)
    assert counts(store.load_notices(WRITE_DOWN | {"amount": 25e6, "subject": BOND.lower()})) == (0, 0, 1)
    for amount in ("30m", "withdrawn"):
        before = store.sequence
        with pytest.raises(RefusedError, match="correct=True, reason"):
            store.load_notices(notice("2025-03-17", "price", price=99), WRITE_DOWN | {"amount": amount})
        assert store.sequence == before
        assert counts(store.load_notices(WRITE_DOWN | {"amount": amount}, correct=True, **WHY)) == (0, 1, 0)
    first, corrected, withdrawn = logged(store)
    assert first == f"{BOND}: write_down, amount 25000000"
    assert corrected == f"{BOND}: write_down, amount 30000000; amount 25000000 -> 30000000"
    assert withdrawn.startswith(f"{BOND}: write_down, withdrawn; ")
    assert "amount 30000000 -> (none)" in withdrawn
    assert "nothing was withdrawn" in store.load_notices(WRITE_DOWN | {"amount": "withdrawn"}).warnings[0]
    assert store.audit_verify().findings == ()


def test_a_spreadsheets_file_and_a_frame_give_the_same_notices(sqlite_store, tmp_path):
    path = tmp_path / "agent.csv"
    text = "Value date;ISIN;Event;Amount;Price\r\n18.03.2025;acme-29;Redemption;25.000.000,50;101,25\r\n"
    path.write_text(f"{text}19.03.2025;acme-29;Default;;\r\n", encoding="utf-16")
    assert counts(sqlite_store.load_notices(path)) == (2, 0, 0)
    frame = pd.DataFrame([notice("2025-03-18", "redemption", 25_000_000.5, 101.25), notice("2025-03-19", "default")])
    assert counts(sqlite_store.load_notices(frame)) == (0, 0, 2)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2025-03-18,ACME-29,write_down,,", "row 3: amount: is required for a write_down"),
        ("2025-03-18,ACME-29,price,5,99", "row 3: amount: a price has none"),
        ("2025-03-18,ACME-29,write_down,-5,", "row 3: amount: -5 must not be negative"),
        ("2025-03-18,ACME-29,price,,9825", "row 3: price: 9825 is above 1,000"),
        ("2025-03-18,ACME-29,split,,", "row 3: type"),
        ("2025-03-18,,default,,", "row 3: subject: is required"),
        ("2025-03-18,ACME-29,redemption,5,withdrawn", "row 3: amount: a notice is withdrawn as a whole"),
        ("2025-03-17,ACME-29,price,,98", "is price 98 here, but price 99 in .*row 2"),
    ],
)
def test_one_bad_row_refuses_the_file(sqlite_store, tmp_path, row, message):
    (tmp_path / "n.csv").write_text(f"{HEADER}2025-03-17,ACME-29,price,,99\n{row}\n")
    with pytest.raises(RefusedError, match=message):
        sqlite_store.load_notices(tmp_path / "n.csv")
    assert logged(sqlite_store) == []


def test_a_file_beyond_the_limit_is_refused(sqlite_store, tmp_path, monkeypatch):
    monkeypatch.setattr(notice_files, "MOST_NOTICES", 2)
    (tmp_path / "n.csv").write_text(HEADER + "2025-03-17,ACME-29,price,,99\n" * 3)
    with pytest.raises(RefusedError, match="more than 2 notices"):
        sqlite_store.load_notices(tmp_path / "n.csv")


def test_a_subject_that_no_trade_is_on_gets_the_nearest_names(sqlite_store):
    sqlite_store.book(trs())
    assert sqlite_store.load_notices(WRITE_DOWN).warnings == ()
    for subject in ("ACME-92", "ACME"):
        [warning] = sqlite_store.load_notices(WRITE_DOWN | {"subject": subject}).warnings
        assert f"no trade is on {subject}" in warning
        assert f"Did you mean {BOND}?" in warning


def test_a_subject_does_not_pass_for_a_credit_entity(sqlite_store):
    sqlite_store.book(trs())
    sqlite_store.load_notices(WRITE_DOWN)
    with pytest.raises(RefusedError, match=r"no trade, quote or index is on the entity 'ACME-29'. Did you mean ACME"):
        sqlite_store.credit_event(BOND, type="bankruptcy", date="2025-03-18")


def test_the_inbox_takes_notices(sqlite_store, tmp_path):
    config, inbox = tmp_path / "schedule.toml", tmp_path / "inbox"
    config.write_text('timezone = "UTC"\nclose_at = "23:00"\n[inbox]\nfolder = "inbox"\nsettle_seconds = 0\n')
    (inbox / "notices" / BOND).mkdir(parents=True)
    (inbox / "notices" / BOND / "prices.csv").write_text("date,type,price\n2025-03-14,price,99\n")
    (inbox / "agent-notices.csv").write_text(f"{HEADER}2025-03-14,POOL-7,balance,5m,\n")
    sqlite_store.schedule(config, once=True, clock=lambda: datetime(2025, 3, 17, 12, tzinfo=UTC))
    assert sorted(logged(sqlite_store)) == [f"{BOND}: price, price 99", "POOL-7: balance, amount 5000000"]
