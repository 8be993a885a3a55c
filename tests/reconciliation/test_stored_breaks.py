import json
import zipfile

import pytest
from python_calamine import CalamineWorkbook

import swapbook
from swapbook import RefusedError
from tests.support.statements import cells, theirs, write_rows
from tests.support.synthetic import swap

WRONG = theirs(swap(), rate="4%")


def test_a_break_ages_takes_comments_and_closes_when_mended(store, against):
    store.book(swap())
    against(store, WRONG, date="2025-03-17")
    store.comment_on_break(1, "Asked for the confirmation")

    later = against(store, WRONG)
    assert cells(later, "break_id", "age_days", "comment") == [(1, 3, "Asked for the confirmation")]
    sequence = store.sequence
    against(store, WRONG)
    against(store, theirs(swap()), date="2025-03-18")
    assert store.sequence == sequence

    store.amend("SW-1", {"rate": "4%"}, reason="They were right")
    assert against(store, WRONG, date="2025-03-21").mended == 1
    assert store.breaks().empty
    assert store.breaks(closed=True, date="2025-04-30")[["status", "age_days"]].values.tolist() == [["mended", 4]]
    assert len(store.breaks(known_at=sequence)) == 1
    assert not store.audit_verify().findings


def test_an_explanation_holds_until_the_values_change(sqlite_store, against):
    sqlite_store.book(swap())
    against(sqlite_store, WRONG)
    sqlite_store.explain_break(1, reason="They quote the rate net of a rebate")

    assert not against(sqlite_store, WRONG, date="2025-03-21").needs_attention
    assert cells(against(sqlite_store, WRONG | {"rate": "3%"}, date="2025-03-24"), "break_id", "status") == [
        (1, "open")
    ]
    with pytest.raises(RefusedError, match="no break 2"):
        sqlite_store.explain_break([1, 2], reason="both")
    assert len(sqlite_store.breaks()) == 1


def test_a_column_that_is_no_longer_sent_mends_nothing(sqlite_store, against):
    sqlite_store.book(swap())
    against(sqlite_store, WRONG)

    against(sqlite_store, {name: value for name, value in WRONG.items() if name != "rate"}, date="2025-03-21")

    assert sqlite_store.breaks().field.tolist() == ["rate"]


def test_the_command_gives_each_format_and_status_3(cli, tmp_path):
    with swapbook.init(tmp_path / "swapbook.db") as store:
        store.book(swap())
    write_rows(tmp_path / "s.csv", [WRONG | {"trade_id": "=1+1"}])
    command = "reconcile", "trades", "s.csv", "--counterparty", "BANK-A", "--date", "2025-03-20"

    assert cli(*command, "--output", "nowhere/out.xlsx").status == cli(*command, "--output", "s.csv").status == 1
    assert "None." in cli("reconcile", "breaks").out
    table, text, data = (cli(*command, "--format", format) for format in ("table", "csv", "json"))
    assert (table.status, text.status, data.status) == (3, 3, 3)
    assert "only_theirs" in table.out and "0.0425" in table.out
    assert text.out.startswith("trade_id,their_id,result,field,ours,theirs,") and len(text.out.splitlines()) == 2
    assert list(json.loads(data.out)[0].values())[:6] == ["SW-1", "=1+1", "break", "rate", 0.0425, 0.04]

    cli("reconcile", "comment", 1, "=SUM(A1:A9)")
    assert cli(*command, "--output", "out.xlsx").status == 3
    workbook = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    assert workbook.sheet_names == ["Summary", "Breaks", "Detail", "Notes"]
    assert {"=1+1", "=SUM(A1:A9)", 0.0425} <= set(workbook.get_sheet_by_name("Detail").to_python()[1])
    with zipfile.ZipFile(tmp_path / "out.xlsx") as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())

    assert cli("reconcile", "explain", 1, "--reason", "Agreed").status == cli(*command).status == 0
    assert cli("reconcile", "reopen", 1, "--reason", "Not agreed").status == 0
    assert cli(*command).status == 3
