"""Amounts are worked by hand. The coupon is 360bp, so 10m accrues 1,000 a day, from 20 December."""

from functools import partial

import pytest

from swapbook import RefusedError
from tests.families.credit.test_credit_events import assert_books_balance, types
from tests.support.credit import flows_of
from tests.support.credit_stores import EXPIRY, default, open_store, option, paid


@pytest.fixture
def opened(sqlite_store, tmp_path):
    return partial(open_store, sqlite_store, tmp_path)


def test_exercise_books_the_swap_at_the_upfront_that_the_strike_converts_to(opened):
    store = opened(option(strike_spread="150bp", premium=9000))
    store.eod("2025-03-24")
    assert "swapbook exercise CDS-1 --date 2025-03-26" in store.report("exceptions").to_csv()
    with pytest.raises(RefusedError, match="not its exercise date"):
        store.exercise("CDS-1", date="2025-03-25")
    store.exercise("CDS-1", date=EXPIRY, notional="4m")
    store.eod(EXPIRY)
    assert "lapsed on 2025-03-26" in store.report("exceptions").to_csv()
    store.exercise("CDS-1", date=EXPIRY)
    store.eod("2025-03-31")

    quote = store.credit_convert(date=EXPIRY, end="5Y", coupon="100bp", conventional_spread="150bp", notional="6m")
    assert paid(store, "fee", "CDS-1-X2") == -float(quote.clean_amount)
    assert list(store.report("trades").status) == ["exercised", "live", "live"]
    assert_books_balance(store)


def test_a_credit_event_knocks_a_single_name_option_out_until_it_is_withdrawn(opened):
    store = opened(option())
    assert "knocks the option out" in store.credit_event("ACME", type="bankruptcy", date="2025-03-18").trades[0].reason
    store.eod("2025-03-18")
    assert store.report("trades").status[0] == "terminated"
    assert store.report("pnl").credit_events[0] < -300_000
    with pytest.raises(RefusedError, match="knocked out on 2025-03-18"):
        store.exercise("CDS-1", date=EXPIRY)

    store.credit_event("ACME", withdraw=True, reason="Overturned")
    store.eod(EXPIRY)
    assert store.report("trades").status[0] == "expired"
    assert "expiry" in types(store)
    assert_books_balance(store)


def test_a_late_event_before_the_expiry_pays_nothing_on_the_exercised_swap(opened):
    store = opened(option())
    store.exercise("CDS-1", date=EXPIRY)
    ruling = store.credit_event("ACME", type="bankruptcy", date="2025-03-24")
    assert not ruling.covered
    assert "`reverse()`" in ruling.trades[0].reason


def test_an_exercised_index_option_settles_the_names_that_its_swap_cannot(opened):
    store = opened(option(entity="FOUR", upfront="2%"))
    default(store, "ACME", "2025-03-18", 30)
    default(store, "BOLT", "2025-03-21", 10, "2025-03-27", "2025-03-28")
    store.eod("2025-03-25")
    store.exercise("CDS-1", date=EXPIRY)
    store.eod("2025-03-31")
    assert flows_of(store, "CDS-1") == [("2025-03-31", "fee", -50_000), ("2025-03-31", "protection", 1_750_000)]
    assert (paid(store, "fee", "CDS-1-X1"), paid(store, "protection", "CDS-1-X1")) == (-150_000, 2_250_000)

    dates = {"date": "2025-03-24", "settlement_date": "2025-03-25"}
    store.credit_auction("ACME", price=20, **dates, correct=True, reason="Mistyped")
    store.eod("2025-03-31")
    assert paid(store, "adjustment") == 250_000
    assert_books_balance(store)


def test_our_own_list_of_trades_reconciles_after_an_exercise(opened, tmp_path):
    store = opened(option())
    store.exercise("CDS-1", date=EXPIRY)
    store.report("trades", date=EXPIRY).to_csv(path := tmp_path / "trades.csv", index=False)

    result = store.reconcile_trades(path, counterparty="BANK-A", date=EXPIRY, side="ours", ids="ours")

    assert result.detail[["trade_id", "result"]].to_numpy().tolist() == [["CDS-1-X1", "matched"]]


def test_a_close_that_skips_the_expiry_gives_the_gain_of_that_day(opened):
    store = opened(option(strike_spread="150bp"))
    store.eod(EXPIRY)
    (on_the_day,) = store.report("exceptions").message
    store.book(option(trade_id="TWIN", strike_spread="150bp"))
    store.eod("2025-03-31")
    assert list(store.report("exceptions").message) == [on_the_day.replace("CDS-1", "TWIN")]
