"""The queue follows the store's quotes and fixings, however and whenever they arrive."""

import random

import pytest

import swapbook
from tests.market_checks.feed import CURVE, FIX, FRIDAY, MONDAY, THURSDAY, TUESDAY, Feed, percents, wandering
from tests.support.synthetic import swap

SOFR = "USD-SOFR"
GOOD = {THURSDAY: percents(CURVE)}
TRANSPOSED = {FRIDAY: percents(CURVE, _7Y=3.29)}


def test_transposed_digits_are_a_high_item_with_about_the_money_that_they_move(feed):
    feed.quotes(SOFR, GOOD)
    feed.store.book(swap(trade_date=THURSDAY, start="2025-06-18", end="7Y", direction="pay"))
    feed.store.eod(THURSDAY)

    (warning,) = feed.quotes(SOFR, TRANSPOSED).warnings
    (item,) = feed.queue()
    feed.store.eod(FRIDAY)

    assert warning.startswith("USD-SOFR 7Y is 3.29% on 2025-05-09, but was 3.92% on 2025-05-08")
    assert (item["kind"], item["severity"], item["subject"], item["date"]) == ("suspect_quote", "high", SOFR, FRIDAY)
    assert item["amount"] == pytest.approx(feed.store.report("pnl").total.iloc[0], rel=0.03)


def test_a_correction_or_a_withdrawal_clears_the_item(feed):
    feed.quotes(SOFR, GOOD | {FRIDAY: percents(CURVE, 0.01, _7Y=3.29, _20Y=4.9)})
    feed.quotes(SOFR, {FRIDAY: {"7Y": "3.93%"}}, **FIX)
    assert feed.message().startswith("USD-SOFR 20Y is 4.9%")
    feed.quotes(SOFR, {FRIDAY: {"20Y": "withdrawn"}}, **FIX)
    assert not feed.items()


def test_the_day_after_a_fault_is_compared_with_the_day_before_it(feed):
    feed.quotes(SOFR, GOOD | TRANSPOSED | {MONDAY: percents(CURVE, 0.02), TUESDAY: percents(CURVE, _7Y=3.29)})
    assert feed.items() == [("suspect_quote", FRIDAY), ("suspect_quote", TUESDAY)]


def test_a_correction_rechecks_the_days_that_leaned_on_it(feed):
    feed.quotes(SOFR, GOOD | TRANSPOSED | {MONDAY: percents(CURVE, 0.02, _7Y=3.31)})
    assert feed.items() == [("suspect_quote", FRIDAY)]
    (warning,) = feed.quotes(SOFR, {FRIDAY: {"7Y": "3.93%"}}, **FIX).warnings
    assert feed.items() == [("suspect_quote", MONDAY)]
    assert "3.31% on 2025-05-12, but was 3.93%" in warning


def test_a_wrong_unit_stays_suspect_for_as_long_as_it_is_sent(feed):
    tiny = {tenor: rate / 100 for tenor, rate in CURVE.items()}
    feed.quotes(SOFR, GOOD | {FRIDAY: percents(tiny), MONDAY: percents(tiny, 0.0002), TUESDAY: percents(CURVE, 0.01)})
    assert feed.items() == [("suspect_quote", FRIDAY), ("suspect_quote", MONDAY)]
    assert all("Check its unit. 7 more are suspect" in row["message"] for row in feed.queue())


def test_an_old_file_with_a_new_date_is_stale_unless_the_market_was_closed(feed):
    feed.quotes(SOFR, {"2025-05-23": percents(CURVE), "2025-05-26": percents(CURVE)})  # Memorial Day
    assert not feed.items()
    feed.quotes(SOFR, {"2025-05-27": percents(CURVE)})
    assert feed.items() == [("stale_quotes", "2025-05-27")]


def test_a_curve_that_comes_in_two_files_is_judged_whole(feed):
    feed.quotes(SOFR, GOOD)
    feed.quotes(SOFR, {FRIDAY: dict(list(percents(CURVE).items())[:4])})
    assert feed.items() == [("stale_quotes", FRIDAY)]
    feed.quotes(SOFR, {FRIDAY: dict(list(percents(CURVE, 0.01).items())[4:])})
    assert not feed.items()


def test_the_items_are_the_same_whatever_the_order_in_which_days_arrive(sqlite_feed, tmp_path):
    days = {day: percents(levels) for day, levels in wandering("2025-03-24").items()}
    days["2025-04-10"] = days["2025-04-09"]
    days["2025-04-23"] |= {"5Y": days["2025-04-23"]["10Y"], "10Y": days["2025-04-23"]["5Y"]}
    sqlite_feed.quotes(SOFR, days)
    with swapbook.init(tmp_path / "other.db", user="tester") as other:
        shuffled = Feed(other, tmp_path)
        for day in random.Random(1).sample(list(days), len(days)):
            shuffled.quotes(SOFR, {day: days[day]})
        assert shuffled.queue() == sqlite_feed.queue()
    assert sqlite_feed.items() == [("stale_quotes", "2025-04-10"), ("suspect_quote", "2025-04-23")]


def test_an_acknowledged_item_comes_back_only_if_its_value_changes(feed):
    feed.quotes(SOFR, GOOD | TRANSPOSED)
    feed.store.acknowledge([feed.queue()[0]["id"]], reason="The broker confirms it")
    feed.quotes(SOFR, {THURSDAY: {"7Y": "3.93%"}}, **FIX)
    assert not feed.items()
    feed.quotes(SOFR, {FRIDAY: {"7Y": "3.19%"}}, **FIX)
    assert feed.items() == [("suspect_quote", FRIDAY)]


def test_an_approved_correction_is_checked_against_what_was_loaded_while_it_waited(feed, db):
    feed.quotes(SOFR, GOOD | TRANSPOSED)
    feed.store.set_four_eyes(True, reason="Policy")
    with pytest.raises(swapbook.HeldError) as held:
        feed.quotes(SOFR, {FRIDAY: {"7Y": "3.93%"}}, **FIX)
    feed.quotes(SOFR, {MONDAY: percents(CURVE, 0.02, _7Y=3.31)})
    assert feed.items() == [("suspect_quote", FRIDAY)]
    with swapbook.open(db, user="checker") as checker:
        checker.approve(held.value.request.request_id)
    assert feed.items() == [("suspect_quote", MONDAY)]


def test_a_new_threshold_reaches_earlier_days_when_they_are_rechecked(feed):
    feed.fixings("EURUSD", {THURSDAY: "1.12", FRIDAY: "1.16"})
    feed.store.set_controls(largest_fx_move="3%", reason="Policy")
    assert not feed.items()
    assert feed.store.recheck_market_data(from_date=MONDAY).raised == 0
    assert feed.store.recheck_market_data(from_date=FRIDAY).raised == 1
    feed.store.set_controls(check_market_data=False, reason="Checked upstream")
    assert not feed.fixings("EURUSD", {"2025-05-07": "1.12", MONDAY: "11.6"}).warnings
    assert feed.items() == [("suspect_fixing", FRIDAY)]
    assert feed.store.recheck_market_data(from_date=THURSDAY).cleared == 1


def test_sound_quotes_write_only_themselves_and_pin_no_calendar(feed):
    feed.quotes(SOFR, GOOD | {FRIDAY: percents(CURVE, 0.03)})
    log = feed.store.audit_log()
    assert "alerts" not in set(log.type)
    assert not log.details.str.contains("USNY").any()


def test_a_long_load_warns_of_the_latest_and_counts_the_rest(sqlite_feed):
    warnings = sqlite_feed.fixings("CHF-SARON", dict.fromkeys(list(wandering("2025-02-03"))[:12], "0.2")).warnings
    assert len(sqlite_feed.items()) == 12
    assert "2025-02-18" in warnings[-2]
    assert warnings[-1].startswith("4 earlier ones")
