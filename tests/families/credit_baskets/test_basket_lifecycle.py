"""Amounts are worked by hand. The coupon is 360bp, so 10m accrues 1,000 a day, from 20 December."""

from functools import partial

import pytest

from tests.families.credit.test_credit_events import assert_books_balance
from tests.support.credit import cds, flows_of
from tests.support.credit_stores import MODEL_QUOTES, basket, default, open_store, option, paid
from tests.support.statements import breaks, theirs, write_rows


@pytest.fixture
def opened(sqlite_store, tmp_path):
    return partial(open_store, sqlite_store, tmp_path)


def test_the_second_default_pays_and_a_corrected_date_changes_which_that_is(opened):
    store = opened(basket(nth=2))
    first = default(store, "ACME", "2025-03-18", 30)
    assert "outside the layer" in first.trades[0].reason
    assert default(store, "BOLT", "2025-03-21", 12.5).covered == ("CDS-1",)
    store.eod("2025-03-25")
    assert flows_of(store, "CDS-1", "2025-03-20") == [
        ("2025-03-25", "premium", -2000),
        ("2025-03-25", "protection", 8_750_000),
    ]
    assert store.report("trades").status[0] == "terminated"

    store.credit_event("BOLT", type="bankruptcy", date="2025-03-17", correct=True, reason="Filed earlier")
    store.eod("2025-03-26")
    assert paid(store, "adjustment") == (7_000_000 + 1000) - (8_750_000 - 2000)

    store.credit_auction("ACME", withdraw=True, reason="Never held")
    store.credit_event("ACME", withdraw=True, reason="Overturned")
    store.eod("2025-03-27")
    assert paid(store, "adjustment") == -(8_750_000 - 2000)
    assert store.report("trades").status[0] == "live"
    assert_books_balance(store)


def test_a_tranche_takes_losses_from_below_and_recoveries_from_above(opened):
    store = opened(
        basket(attachment="10%", detachment="30%"), basket(trade_id="TOP", attachment="50%", detachment="100%")
    )
    store.credit_event("BOLT", type="bankruptcy", date="2025-03-18")  # its auction comes second
    default(store, "ACME", "2025-03-21", 20)  # the basket loses 20%, and recovers 5%
    store.eod("2025-03-25")
    assert ("2025-03-25", "protection", 5_000_000) in flows_of(store, "CDS-1")

    store.credit_auction("BOLT", price=80, date="2025-03-26", settlement_date="2025-03-27")  # loses 5%
    store.eod("2025-03-27")
    assert paid(store, "protection") == 7_500_000
    assert paid(store, "protection", "TOP") == 0
    assert ("2025-06-20", "premium", -23_000) in flows_of(store, "CDS-1")
    assert ("2025-06-20", "premium", -46_000) in flows_of(store, "TOP")

    dates = {"date": "2025-03-24", "settlement_date": "2025-03-25"}
    store.credit_auction("ACME", price=4, **dates, correct=True, reason="Mistyped")  # 24%, and then 29%
    store.terminate("TOP", date="2025-03-28", notional="1m", reason="Unwound")
    store.eod("2025-03-28")
    assert paid(store, "adjustment") == 2_000_000 - 400
    assert ("2025-06-20", "premium", -44_160) in flows_of(store, "TOP")  # 5.8m less 1m
    assert_books_balance(store)


def test_a_tranche_traded_after_a_default_starts_smaller_once_that_has_a_price(opened):
    store = opened(basket(attachment="0%", detachment="40%", trade_date="2025-03-14", upfront="10%"))
    store.credit_event("ACME", type="bankruptcy", date="2024-11-01")
    store.eod("2025-03-19")
    assert "ACME defaulted before the trade" in store.report("exceptions").to_csv()
    store.credit_auction("ACME", price=60, date="2024-11-20", settlement_date="2024-11-25")
    store.eod("2025-03-20")
    assert (paid(store, "fee"), paid(store, "protection")) == (-750_000, 0)


def test_a_missing_correlation_or_volatility_blocks_only_its_trades(opened):
    store = opened(basket(nth=1), option(trade_id="OPT"), cds("PLAIN"), quotes=MODEL_QUOTES[1:2])
    problems = store.report("exceptions").to_csv()
    assert "no CDSCORR:FOUR quotes" in problems
    assert "no CDSVOL:ACME quotes" in problems
    assert "PLAIN" not in problems


def test_a_tranche_and_an_option_reconcile_and_a_wrong_term_is_a_break(opened, tmp_path):
    tickets = [basket(attachment="3%", detachment="7%"), option(trade_id="OPT", strike_spread="150bp", premium=9000)]
    store = opened(*tickets)

    def differing(*changes):
        rows = [theirs(ticket, **change) for ticket, change in zip(tickets, changes, strict=True)]
        path = write_rows(tmp_path / "theirs.csv", rows)
        return breaks(store.reconcile_trades(path, counterparty="BANK-A", date="2025-03-17"))

    assert not differing({}, {})
    assert differing({"detachment": "8%"}, {"strike_spread": "160bp"}) == {
        ("CDS-1", "detachment"),
        ("OPT", "strike_spread"),
    }
    assert differing({"rate": "1%"}, {"option": "receiver"}) == {("CDS-1", "rate"), ("OPT", "option")}


def test_a_termination_before_the_upfront_is_paid_says_that_it_shrinks(opened):
    store = opened(basket(nth=1, upfront="20%", trade_date="2025-03-17"))

    result = store.terminate("CDS-1", date="2025-03-18", notional="3m", reason="Agreed")

    assert "fee of USD -2,000,000.00 due 2025-03-20" in "".join(result.warnings)
    assert paid(store, "fee") == -1_400_000
