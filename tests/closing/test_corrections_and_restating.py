from datetime import date
from decimal import Decimal

import pytest

from products.core.errors import RefusedError
from tests.closing.desk import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, on_sqlite_only, short_swap
from tests.support.synthetic import level, swap, weekdays


@pytest.fixture
def closed(desk):
    desk.load()
    desk.store.book(swap(), short_swap())
    desk.store.eod(TUESDAY, from_date=MONDAY)
    return desk


def adjustments(desk, **options):
    return [(row["due_date"], row["pay_date"], row["amount"]) for row in desk.flows("adjustment", **options)]


def test_a_back_dated_amendment_adjusts_paid_cash_in_the_next_close_and_closed_days_stand(closed):
    before = closed.rows("marks"), closed.rows("pnl")
    closed.store.amend("SW-1", {"rate": "4.61%"}, **WHY)
    # 10,000,000 x 0.36% x 91/360
    expected = [("2024-12-19", WEDNESDAY, Decimal("9100.00"))]
    assert (adjustments(closed), closed.flows("adjustment")[0]["status"]) == (expected, "fixed")

    closed.store.eod(WEDNESDAY)

    assert (adjustments(closed), closed.flows("adjustment")[0]["status"]) == (expected, "paid")
    assert closed.causes().keys() == {"carry", "fixings", "rates", "amendments"}
    assert (closed.rows("marks", date=TUESDAY), closed.rows("pnl", date=TUESDAY)) == before
    assert closed.store.eod(THURSDAY)[0].events == {}


def test_a_republished_fixing_reaches_live_and_matured_trades(closed):
    assert "OLD-1" not in closed.by_trade("marks")
    closed.fix(
        ("2024-10-15", "USD-SOFR", round(level("USD-SOFR", date(2024, 10, 15)) + 0.0036, 6)), correct=True, **WHY
    )

    closed.store.eod(THURSDAY, from_date=WEDNESDAY)

    for trade_id in ("SW-1", "OLD-1"):
        ((due, paid_on, amount),) = adjustments(closed, trade=trade_id)
        # One day at 0.36% is 100, and it compounds at about 4% for a quarter.
        assert (due, paid_on, float(amount)) == ("2024-12-19", WEDNESDAY, pytest.approx(-101, abs=0.3))
        assert closed.causes(trade_id, date=WEDNESDAY)["corrections"] == pytest.approx(float(amount))
    assert closed.causes("OLD-1", date=WEDNESDAY).keys() == {"corrections"}
    assert [entry.payload["events"][0]["revision"] for entry in closed.entries("reset")[-2:]] == [2, 2]
    assert "OLD-1" not in closed.by_trade("marks")


@on_sqlite_only
def test_a_cancellation_takes_back_all_cash_and_pnl(closed):
    closed.store.cancel("SW-1", **WHY)
    closed.store.eod(WEDNESDAY)

    assert closed.paid(trade="SW-1") == 0
    assert closed.by_trade("pnl", from_date=MONDAY)["SW-1"]["total"] == pytest.approx(0, abs=1e-5)


def test_a_holiday_declared_at_a_weeks_notice_moves_unpaid_flows_with_an_audit_entry(desk):
    """London closed on 2022-09-19. The shipped calendar has the day, so the test first takes it out."""
    store = desk.store
    store.holiday("GBLO", "2022-09-19", remove=True, reason="not yet declared")
    desk.fix(*((day, "GBP-SONIA", 0.017) for day in weekdays("2022-06-06", "2022-09-16")))
    for day in ("2022-09-09", "2022-09-12", "2022-09-20"):
        desk.quote((day, "GBP-SONIA", "2Y", 0.04), (day, "GBPUSD", "spot", 1.15))
    store.book(swap(convention="GBP-SONIA-OIS", trade_date="2022-06-20", start="2022-06-19", end="1Y"))
    store.eod("2022-09-09")
    assert desk.rows("payments") == [] and desk.flows("interest")[0]["pay_date"] == "2022-09-19"

    store.holiday("GBLO", "2022-09-19", reason="state funeral")

    fixed_coupon = desk.flows("interest")[0]
    # 10,000,000 x 4.25% x 92/365
    assert (fixed_coupon["pay_date"], fixed_coupon["amount"]) == ("2022-09-20", Decimal("107123.29"))
    assert desk.entries("definition")[-1].reason == "state funeral"
    store.eod("2022-09-12")
    assert "corrections" in desk.causes() and "amendments" not in desk.causes()
    assert store.eod("2022-09-20")[0].events == {"reset": 1, "payment": 1}
    assert adjustments(desk) == []


@on_sqlite_only
def test_a_holiday_declared_after_the_payment_moves_it_by_adjustments(closed):
    paid = closed.paid()
    closed.store.holiday("USNY", "2024-12-19", **WHY)

    closed.store.eod(WEDNESDAY)

    moved = adjustments(closed, trade="OLD-1")
    assert sorted(due for due, _, _ in moved) == ["2024-12-19"] * 2 + ["2024-12-20"] * 2
    assert sum(amount for _, _, amount in moved) == 0
    assert closed.paid(date=TUESDAY) == paid


def test_restating_versions_the_day_and_every_later_one_and_keeps_the_old(closed):
    closed.store.eod(WEDNESDAY)
    known_at, old = closed.store.sequence, closed.rows("pnl", from_date=MONDAY)
    closed.store.amend("SW-1", {"rate": "4.61%"}, **WHY)

    results = closed.store.eod(TUESDAY, restate=True, **WHY)

    assert [(str(result.date), result.version) for result in results] == [(TUESDAY, 2), (WEDNESDAY, 2)]
    assert "amendments" in closed.causes(date=TUESDAY) and "amendments" not in closed.causes(date=WEDNESDAY)
    # 0.36% for 91 days, and for 90
    assert adjustments(closed) == [("2024-12-19", WEDNESDAY, Decimal(9100)), (WEDNESDAY, WEDNESDAY, Decimal(9000))]
    assert closed.rows("pnl", from_date=MONDAY, known_at=known_at) == old
    worth = closed.by_trade("marks")["SW-1"]["pv"] + float(closed.paid(trade="SW-1"))
    assert closed.by_trade("pnl", from_date=MONDAY)["SW-1"]["total"] == pytest.approx(worth, abs=1e-5)
    assert closed.store.eod(THURSDAY)[0].events == {}
    assert closed.store.audit_verify().is_intact


@on_sqlite_only
def test_restating_with_nothing_changed_gives_the_same_numbers_and_fires_nothing(closed):
    closed.store.terminate("SW-1", date=TUESDAY, notional=4_000_000, **WHY)
    closed.store.eod(MONDAY, restate=True, **WHY)
    before = closed.rows("pnl", from_date=MONDAY)

    results = closed.store.eod(MONDAY, restate=True, **WHY)

    assert [result.events for result in results] == [{}, {}]
    assert closed.rows("pnl", from_date=MONDAY) == before


def test_restating_with_no_date_means_the_last_close_and_not_the_latest_quotes(sqlite_desk):
    sqlite_desk.load()
    with pytest.raises(RefusedError, match="none to restate"):
        sqlite_desk.store.eod(restate=True, **WHY)
    sqlite_desk.store.eod(MONDAY)

    assert [(str(one.date), one.version) for one in sqlite_desk.store.eod(restate=True, **WHY)] == [(MONDAY, 2)]


@on_sqlite_only
def test_restating_can_close_a_skipped_day_and_needs_a_reason(closed):
    closed.store.eod(THURSDAY)
    total = closed.by_trade("pnl", from_date=MONDAY)["SW-1"]["total"]
    with pytest.raises(RefusedError, match="reason: "):
        closed.store.eod(WEDNESDAY, restate=True)

    results = closed.store.eod(WEDNESDAY, restate=True, **WHY)

    assert [(result.version, result.events) for result in results] == [(1, {}), (2, {})]
    assert closed.by_trade("pnl", from_date=MONDAY)["SW-1"]["total"] == pytest.approx(total, abs=1e-5)
