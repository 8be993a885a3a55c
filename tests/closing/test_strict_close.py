"""`eod --strict` refuses a day while an item about that day's market data is open, and for no other item."""

import pytest

import swapbook
from persistence.queries.close_queries import Closes
from tests.support.market_alerts import accept, plant
from tests.support.synthetic import fixings_file, quotes_file, swap


def closed_days(store):
    with store._reading() as view:
        return [close.date for close in Closes(view).by_id.values()]


def with_market(store, folder, first="2025-03-12", last="2025-03-19", without=()):
    store.book(swap())
    store.load_fixings(fixings_file(folder, "2024-06-03", last, without=without))
    store.load_quotes(quotes_file(folder, first, last))
    return store


def test_a_range_stops_at_the_doubtful_day_and_goes_on_once_it_is_acknowledged(store, tmp_path):
    item = plant(with_market(store, tmp_path), "suspect_quote", "USD-SOFR", "2025-03-14")

    with pytest.raises(swapbook.RefusedError, match=rf"(?s)2025-03-14 was not closed.*{item.id}, suspect_quote"):
        store.eod("2025-03-17", from_date="2025-03-12", strict=True)
    assert closed_days(store) == ["2025-03-12", "2025-03-13"]

    accept(store, item)
    store.eod("2025-03-17", from_date="2025-03-12", strict=True)
    assert closed_days(store)[2:] == ["2025-03-14", "2025-03-17"]


@pytest.mark.parametrize(
    ("kind", "subject", "date", "is_refused"),
    [
        ("stale_quotes", "USD-SOFR", "2025-03-17", True),
        ("suspect_quote", "USD-SOFR", "2025-03-14", False),  # of the close before
        ("suspect_quote", "USD-SOFR", "2025-03-18", False),
        ("suspect_fixing", "USD-SOFR", "2025-03-14", True),  # Friday's comes out on Monday
        ("suspect_fixing", "USD-SOFR", "2025-03-13", False),  # Friday's close used it
        ("suspect_fixing", "EURUSD", "2025-03-14", False),  # it comes out on its own day
        ("suspect_fixing", "EURUSD", "2025-03-17", True),
        ("off_market_trade", "SW-1", "2025-03-17", False),
    ],
)
def test_only_mondays_own_data_holds_monday(sqlite_store, tmp_path, kind, subject, date, is_refused):
    store = with_market(sqlite_store, tmp_path)
    store.eod("2025-03-14")
    plant(store, kind, subject, date)
    try:
        store.eod("2025-03-17", strict=True)
    except swapbook.RefusedError:
        assert is_refused
    assert ("2025-03-17" not in closed_days(store)) == is_refused


def test_quotes_that_are_carried_over_a_holiday_hold_it(sqlite_store, tmp_path):
    store = with_market(sqlite_store, tmp_path, "2025-02-14", "2025-02-14")
    plant(store, "suspect_quote", "USD-SOFR", "2025-02-14")
    store.eod("2025-02-14")
    with pytest.raises(swapbook.RefusedError, match="USD-SOFR of 2025-02-14"):
        store.eod("2025-02-17", strict=True)  # Presidents' Day


def test_a_first_close_waits_for_history_that_its_trades_may_read_and_for_no_older(sqlite_store, tmp_path):
    store = with_market(sqlite_store, tmp_path)
    plant(store, "suspect_fixing", "USD-SOFR", "2024-06-04")
    read = plant(store, "suspect_fixing", "USD-SOFR", "2024-10-01")
    with pytest.raises(swapbook.RefusedError, match=rf"(?s)1 item about.*{read.id}"):
        store.eod("2025-03-14", strict=True)


def test_an_old_fixing_that_is_loaded_late_holds_the_retry_and_the_next_close(sqlite_store, tmp_path):
    store = with_market(sqlite_store, tmp_path, without=["2025-01-15"])
    assert store.eod("2025-03-13", strict=True)[0].blocked
    store.load_fixings(fixings_file(tmp_path, "2025-01-15", "2025-01-15"))
    plant(store, "suspect_fixing", "USD-SOFR", "2025-01-15")
    for day in ("2025-03-13", "2025-03-14"):
        with pytest.raises(swapbook.RefusedError, match="USD-SOFR of 2025-01-15"):
            store.eod(day, strict=True)


def test_a_closed_day_stands_but_is_not_restated_strictly(sqlite_store, tmp_path):
    store = with_market(sqlite_store, tmp_path)
    plant(store, "suspect_quote", "USD-SOFR", "2025-03-14")
    store.eod("2025-03-14", from_date="2025-03-13")
    assert not store.eod("2025-03-14", strict=True)[0].is_new
    with pytest.raises(swapbook.RefusedError, match="2025-03-14 was not closed"):
        store.eod("2025-03-13", restate=True, reason="Again", strict=True)
    assert closed_days(store) == ["2025-03-13", "2025-03-14"]


def test_the_command_refuses_with_status_one_only_if_it_is_strict(sqlite_store, tmp_path, cli):
    item = plant(with_market(sqlite_store, tmp_path), "suspect_quote", "USD-SOFR", "2025-03-14")
    command = "--db", "store.db", "eod", "--from", "2025-03-13", "--date", "2025-03-14"

    refused = cli(*command, "--strict")

    assert refused.status == 1 and refused.out.startswith("Closed 2025-03-13")
    assert item.id in refused.err and "'swapbook acknowledge ID --reason TEXT'" in refused.err
    assert cli(*command).status == 0
