"""Statements as people make them: from our own reports, from a bank's download, or by typing."""

import pytest

from operations.reconciliation.cash.bank_statements import read_bank_statements
from swapbook import ReadOptions, RefusedError
from tests.support.statements import breaks, cells, theirs
from tests.support.synthetic import fixings_file, quotes_file, swap, write_csv


def test_our_own_list_of_trades_reconciles_with_us(sqlite_store, tmp_path):
    sqlite_store.book(swap("LIVE", rate="3%"), swap("GONE"), swap("ENDED"))
    sqlite_store.cancel("GONE", reason="Twice")
    sqlite_store.terminate("ENDED", date="2025-01-15", reason="Unwound")
    sqlite_store.report("trades", date="2025-03-20").to_csv(path := tmp_path / "trades.csv", index=False)

    result = sqlite_store.reconcile_trades(path, counterparty="BANK-A", date="2025-03-20")

    assert result.detail[["trade_id", "result"]].to_numpy().tolist() == [["LIVE", "matched"]]


def test_a_trade_that_only_they_have_closed_is_a_break(sqlite_store, against):
    sqlite_store.book(own := swap("T1"))

    assert breaks(against(sqlite_store, theirs(own, status="Terminated"))) == {("T1", "only_ours")}
    with pytest.raises(RefusedError, match="'t' is neither live nor closed"):
        against(sqlite_store, theirs(own, status="T"))


def full_width(text):
    return "".join(chr(ord(letter) + 0xFEE0) for letter in text)


@pytest.mark.parametrize("typed", [full_width, "{}.".format])
def test_full_width_letters_and_a_trailing_full_stop_are_no_break(sqlite_store, against, typed):
    sqlite_store.book(own := swap("T1"))

    assert (
        breaks(against(sqlite_store, theirs(own, product=typed("swap"), convention=typed(own["convention"])))) == set()
    )


def test_a_bank_s_balance_rows_are_not_payments(tmp_path):
    (path := tmp_path / "bank.csv").write_text(
        "Date,Narrative,Debit,Credit,Balance,Ccy\n,Opening balance,,,100,USD\n2025-03-18,Balance b/f,,100,100,USD\n"
        "2025-03-18,Closing balance fee,15,,85,USD\n2025-03-20,CLOSING BALANCE,,,85,USD\n"
    )

    assert [line.amount for line in read_bank_statements([path], ReadOptions()).lines] == [-15]


@pytest.mark.parametrize("report", ["marks", "trades"])
def test_a_saved_report_reconciles_with_us(sqlite_store, tmp_path, report):
    option = swap("OPTION", product="swaption", direction="buy", option="payer", expiry="2026-03-20", premium=9000)
    del option["start"]
    sqlite_store.book(swap("PLAIN"), option | {"model": "hull_white"})
    volatility = [("2025-03-20", "HW:USD-SOFR", *quote) for quote in (("sigma", "90bp"), ("mean_reversion", "3%"))]
    sqlite_store.load_quotes(write_csv(tmp_path / "volatility.csv", "date,curve,tenor,value", volatility))
    sqlite_store.load_fixings(fixings_file(tmp_path, "2024-09-13", "2025-03-20"))
    sqlite_store.load_quotes(quotes_file(tmp_path, "2025-03-20", "2025-03-20"))
    sqlite_store.eod("2025-03-20")
    sqlite_store.report(report, date="2025-03-20").to_csv(path := tmp_path / "saved.csv", index=False)

    result = sqlite_store.reconcile_trades(path, counterparty="BANK-A", date="2025-03-20", side="ours", ids="ours")

    assert report == "trades" or "hull_white" in path.read_text()
    assert dict(cells(result, "trade_id", "result")) == {"OPTION": "matched", "PLAIN": "matched"}
    assert breaks(result) == set()
