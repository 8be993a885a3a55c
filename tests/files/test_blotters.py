import pytest

from swapbook import RefusedError
from tests.support.statements import write_rows
from tests.support.synthetic import swap


def test_a_blotter_s_currency_must_be_that_of_its_convention(sqlite_store, tmp_path):
    with pytest.raises(RefusedError, match="'EUR' is not the first currency of the convention, 'USD-SOFR-OIS'"):
        sqlite_store.book(write_rows(tmp_path / "blotter.csv", [swap("T1") | {"Ccy": "EUR"}]))
    sqlite_store.book(write_rows(tmp_path / "blotter.csv", [swap("T1") | {"Ccy": "usd"}]))

    assert list(sqlite_store.report("trades")["currency"]) == ["USD"]


def test_a_desk_s_short_words_book_the_same_trade(sqlite_store, tmp_path):
    sqlite_store.book(swap("T1", direction="receive"))
    sqlite_store.book(write_rows(tmp_path / "blotter.csv", [swap("T1", direction="Rec", product="IRS")]))

    assert list(sqlite_store.report("trades")["version"]) == [1]
