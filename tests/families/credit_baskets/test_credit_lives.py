"""Amounts are worked by hand. The coupon is 360bp, so 10m accrues 1,000 a day, from 20 December."""

import pytest

from swapbook import RefusedError
from tests.families.credit.test_credit_events import assert_books_balance, types
from tests.support.credit import cds, flows_of, load_market
from tests.support.statements import breaks, theirs, write_rows
from tests.support.synthetic import weekdays, write_csv

NAMES = ("ACME", "BOLT", "CRANE", "DELTA")
EXPIRY = "2025-03-26"
_MODEL_QUOTES = ("CDSCORR:FOUR", "flat", "30%"), ("CDSVOL:FOUR", "3M", "50%"), ("CDSVOL:ACME", "3M", "50%")


def basket(**terms):
    return cds(product="basket_cds", entity="FOUR", end="1Y", **terms)


def option(**terms):
    return cds(**{"product": "cds_option", "option": "payer", "expiry": EXPIRY, "rate": "100bp"} | terms)


@pytest.fixture
def opened(sqlite_store, tmp_path):
    def open_with(*tickets, quotes=_MODEL_QUOTES):
        (tmp_path / "four.toml").write_text(f"[credit_indices.FOUR]\nconstituents = {list(NAMES)}\n")
        sqlite_store.load_reference(tmp_path / "four.toml")
        load_market(sqlite_store, tmp_path, "2025-03-17", "2025-03-31", NAMES)
        rows = [(day, *quote) for day in weekdays("2025-03-17", "2025-03-31") for quote in quotes]
        sqlite_store.load_quotes(write_csv(tmp_path / "model.csv", "date,curve,tenor,value", rows))
        sqlite_store.book(*tickets)
        sqlite_store.eod("2025-03-17")
        return sqlite_store

    return open_with


def default(store, name, date, price, auctioned="2025-03-24", settled="2025-03-25"):
    store.credit_event(name, type="bankruptcy", date=date)
    return store.credit_auction(name, price=price, date=auctioned, settlement_date=settled)


def paid(store, kind, trade_id="CDS-1"):
    return round(sum(amount for _, found, amount in flows_of(store, trade_id) if found == kind), 2)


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
    store = opened(basket(nth=1), option(trade_id="OPT"), cds("PLAIN"), quotes=_MODEL_QUOTES[1:2])
    problems = store.report("exceptions").to_csv()
    assert "no CDSCORR:FOUR quotes" in problems
    assert "no CDSVOL:ACME quotes" in problems
    assert "PLAIN" not in problems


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
    found = store.credit_event("ACME", type="bankruptcy", date="2025-03-24")
    assert not found.covered
    assert "`reverse()`" in found.trades[0].reason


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


def test_both_reconcile_and_a_wrong_term_is_a_break(opened, tmp_path):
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
