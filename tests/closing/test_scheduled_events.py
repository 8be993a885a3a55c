from decimal import Decimal

import pytest

import swapbook
from products.core.errors import RefusedError
from tests.closing.desk import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, Desk, on_sqlite_only, short_swap
from tests.simulation.crashes import Crash, Crashes
from tests.support.synthetic import swap


def test_each_event_fires_once_on_its_own_date_with_its_inputs_and_result(desk):
    desk.load()
    desk.store.book(swap(end="6M", notional_steps="2024-12-17:4000000"))

    desk.store.eod(FRIDAY, from_date=MONDAY)

    assert [(row["effective_date"], row["type"]) for row in desk.rows("events", trade="SW-1")][1:] == [
        ("2024-12-17", "amortisation"),
        ("2024-12-17", "reset"),
        ("2024-12-19", "payment"),
        (MONDAY, "reset"),
        (WEDNESDAY, "payment"),
        (WEDNESDAY, "maturity"),
    ]
    step = desk.entries("amortisation")[0].payload["events"][0]["result"]
    assert step == {"notional_before": 10_000_000, "notional": 4_000_000}
    reset = desk.entries("reset")[1].payload["events"][0]["result"]
    assert (reset["notional"], reset["year_fraction"]) == (4_000_000, 90 / 360)
    assert float(reset["amount"]) == pytest.approx(-4_000_000 * reset["rate"] * 90 / 360, abs=0.005)
    # 4,000,000 x 4.25% x 90/360
    assert [paid["amount"] for paid in desk.entries("payment")[1].payload["payments"]] == ["42500.00", reset["amount"]]
    assert [list(desk.by_trade("marks", date=day)) for day in (WEDNESDAY, THURSDAY)] == [["SW-1"], []]


def test_running_closes_again_changes_nothing(desk):
    desk.load()
    desk.store.book(swap())
    first = desk.store.eod(WEDNESDAY, from_date=MONDAY)
    desk.store.amend("SW-1", {"rate": "5%"}, **WHY)
    sequence = desk.store.sequence

    again = desk.store.eod(WEDNESDAY, from_date=MONDAY)

    assert desk.store.sequence == sequence
    assert [(one.is_new, one.head_hash, one.pnl) for one in again] == [(False, one.head_hash, one.pnl) for one in first]


def test_a_trade_booked_late_catches_up_and_its_first_pnl_includes_past_cash(desk):
    desk.load()
    desk.store.eod(TUESDAY)
    desk.store.book(swap(), short_swap())

    (result,) = desk.store.eod(WEDNESDAY)

    assert result.events == {"reset": 3, "payment": 3, "maturity": 1}
    for trade_id, mark in desk.by_trade("marks").items():
        worth = mark["pv"] + float(desk.paid(trade=trade_id))
        assert desk.causes(trade_id) == {"new_trades": pytest.approx(worth, abs=1e-5)}


@on_sqlite_only
def test_a_trade_joins_the_close_on_its_trade_date(desk):
    desk.load()
    desk.store.book(swap(trade_date=TUESDAY, start=THURSDAY))

    assert [result.trades for result in desk.store.eod(TUESDAY, from_date=MONDAY)] == [0, 1]


@on_sqlite_only
def test_a_trade_whose_trade_date_is_put_off_leaves_the_close_and_comes_back(desk):
    desk.load()
    desk.store.book(swap())
    desk.store.eod(MONDAY)
    desk.store.amend("SW-1", {"trade_date": WEDNESDAY}, **WHY)

    desk.store.eod(THURSDAY, from_date=TUESDAY)

    assert desk.by_trade("marks", date=TUESDAY)["SW-1"]["pv"] == 0
    worth = desk.by_trade("marks")["SW-1"]["pv"] + float(desk.paid())
    assert desk.by_trade("pnl", from_date=MONDAY)["SW-1"]["total"] == pytest.approx(worth, abs=1e-5)


@on_sqlite_only
def test_cash_that_was_swept_before_a_trade_date_was_put_off_is_taken_back(desk):
    desk.load()
    desk.store.book(swap())
    desk.store.sweep(MONDAY)
    desk.store.amend("SW-1", {"trade_date": FRIDAY}, **WHY)

    (result,) = desk.store.eod(MONDAY)

    assert (result.trades, result.events["payment"], desk.paid()) == (0, 1, 0)


def test_a_sweep_fires_early_and_the_close_counts_the_cash_without_firing_again(desk):
    desk.load()
    desk.store.book(swap())
    desk.store.eod(MONDAY)
    paid_before = desk.paid()

    assert (desk.store.sweep(WEDNESDAY), desk.store.sweep(WEDNESDAY)) == ({"payment": 1}, {})
    assert [result.events for result in desk.store.eod(WEDNESDAY, from_date=TUESDAY)] == [{}, {}]
    assert desk.by_trade("pnl", date=TUESDAY)["SW-1"]["cash"] == 0
    assert desk.by_trade("pnl")["SW-1"]["cash"] == pytest.approx(float(desk.paid() - paid_before))
    assert "amendments" not in desk.causes()
    with pytest.raises(RefusedError, match="not after the last close"):
        desk.store.sweep(WEDNESDAY)


@on_sqlite_only
def test_a_swept_payment_of_a_trade_that_is_then_cancelled_is_taken_back(desk):
    desk.load()
    desk.store.book(swap())
    desk.store.eod(MONDAY)
    desk.store.sweep(THURSDAY)
    desk.store.cancel("SW-1", **WHY)

    desk.store.eod(THURSDAY, from_date=TUESDAY)

    assert desk.paid() == Decimal(0)
    assert desk.by_trade("pnl", from_date=MONDAY)["SW-1"]["total"] == pytest.approx(0, abs=1e-5)


def test_an_interrupted_range_keeps_its_finished_days_and_resumes(desk):
    desk.load()
    desk.store.book(swap())
    crashes = Crashes(desk.store)
    crashes.arm("before", survives=2)
    with pytest.raises(Crash):
        desk.store.eod(THURSDAY, from_date=MONDAY)
    crashes.arm(None)

    results = desk.store.eod(THURSDAY, from_date=MONDAY)

    assert [(one.is_new, one.events) for one in results] == [(False, {})] * 2 + [(True, {"payment": 1}), (True, {})]


def test_a_mistyped_date_cannot_close_the_future_or_slip_in_a_past_day(sqlite_desk):
    sqlite_desk.load()
    sqlite_desk.store.eod(TUESDAY)

    with pytest.raises(RefusedError, match="in the future"):
        sqlite_desk.store.eod("2075-03-19")
    with pytest.raises(RefusedError, match="restate=True"):
        sqlite_desk.store.eod(MONDAY)


def test_the_size_of_a_chunk_changes_no_result(desk, tmp_path, monkeypatch):
    def play(one):
        one.load()
        one.store.book([swap(f"SW-{number}", notional=1e6 * (number + 1)) for number in range(4)], short_swap())
        one.store.book(swap("SW-2B", convention="USD-FEDFUNDS-OIS"))
        one.store.eod(MONDAY)
        one.store.cancel("SW-2B", **WHY)
        one.store.eod(MONDAY)
        one.store.amend("OLD-1", {"rate": "3%"}, **WHY)
        one.store.eod(WEDNESDAY, from_date=TUESDAY)
        assert one.store.audit_verify().is_intact
        return [one.rows("pnl", from_date=MONDAY), *map(one.rows, ("marks", "cashflows", "ladder", "payments"))]

    with swapbook.init(tmp_path / "whole.db", user="tester") as other:
        whole = play(Desk(other, tmp_path))
    for module in ("trade_queries", "close_queries"):
        monkeypatch.setattr(f"persistence.queries.{module}.TRADES_IN_ONE_CHUNK", 2)
    monkeypatch.setattr("lifecycle.cohorts._MOST_QUIET", 1)
    monkeypatch.setattr("lifecycle.cohorts._MOST_WITH_HISTORY", 3)

    for rows, expected in zip(play(desk), whole, strict=True):
        assert rows == expected
