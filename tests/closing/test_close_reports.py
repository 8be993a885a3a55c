from datetime import UTC, datetime
from decimal import Decimal

import pytest

from products.core.errors import RefusedError
from tests.closing.desk import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, euro_swap, on_sqlite_only, short_swap
from tests.simulation.invariants import REPORTS
from tests.support.synthetic import swap


@pytest.fixture
def closed(desk):
    desk.load_with_euros()
    desk.store.book(swap(), short_swap(), euro_swap(counterparty="BANK-B", book="EURO"))
    desk.store.eod(MONDAY)
    return desk


def test_known_at_gives_exactly_what_every_report_gave_then(closed):
    store, seen = closed.store, []

    def look():
        seen.append((store.sequence, datetime.now(UTC), [store._report(name) for name in REPORTS]))

    look()
    store.payment("instructed", date=WEDNESDAY)
    store.amend("SW-1", {"rate": "5%"}, **WHY)
    store.novate("EU-1", to="BANK-C", date=MONDAY, notional=1_000_000, **WHY)
    store.sweep(TUESDAY)
    look()
    closed.fix(("2024-10-15", "USD-SOFR", 0.05), correct=True, **WHY)
    closed.quote((MONDAY, "EUR-ESTR", "2Y", 0.03), correct=True, **WHY)
    store.holiday("USNY", WEDNESDAY, **WHY)
    store.eod(MONDAY, restate=True, **WHY)
    store.eod(THURSDAY)

    for (sequence, moment, reports), by_time in zip(seen, (False, True), strict=True):
        for name, then in zip(REPORTS, reports, strict=True):
            assert store._report(name, known_at=moment if by_time else sequence) == then
            assert store._report(name) != then or name == "exceptions"


def test_filters_choose_the_same_trades_in_every_report(closed):
    for name in ("trades", "cashflows", "marks", "pnl", "diary"):
        expected = [row for row in closed.rows(name) if row["trade_id"] == "EU-1"]
        assert expected
        for chosen in ({"trade": "EU-1"}, {"book": "EURO"}, {"counterparty": "BANK-B"}):
            assert closed.rows(name, **chosen) == expected
    for name in ("ladder", "payments"):
        assert closed.rows(name, book="EURO") == [row for row in closed.rows(name) if row["currency"] == "EUR"]
    for name in REPORTS:
        assert closed.rows(name, book="EURO", counterparty="BANK-A") == []
    with pytest.raises(RefusedError, match="no book 'EUROS'"):
        closed.rows("marks", book="EUROS")


@on_sqlite_only
def test_the_ladder_adds_up_the_flows_after_the_date_as_fixed_and_projected(closed):
    closed.store.amend("OLD-1", {"rate": "4.61%"}, **WHY)
    flows = [row for row in closed.rows("cashflows") if row["pay_date"] > MONDAY and row["currency"] == "USD"]

    for buckets in ("daily", "standard"):
        ladder = [row for row in closed.rows("ladder", buckets=buckets) if row["currency"] == "USD"]
        for status in ("fixed", "projected"):
            assert sum(row[status] for row in ladder) == sum(row["amount"] for row in flows if row["status"] == status)
        assert ladder[-1]["cumulative"] == sum(row["amount"] for row in flows)
    assert [row["bucket"] for row in ladder] == ["1D", "1W", "6M", "1Y", "2Y"]
    assert ladder[0]["amount"] == Decimal("9100.00")


@on_sqlite_only
def test_the_diary_foretells_the_events_that_then_fire(closed):
    closed.store.book(swap("ENDING", end="6M"), swap("STEPPING", start="2024-09-20", notional_steps=f"{THURSDAY}:1"))
    foretold = [(row["date"], row["trade_id"], row["type"]) for row in closed.rows("diary", days=4)]

    closed.store.eod(FRIDAY)

    fired = [(row["effective_date"], row["trade_id"], row["type"]) for row in closed.rows("events") if row["trade_id"]]
    assert foretold == sorted(event for event in fired if event[0] > MONDAY)
    assert {type for _, _, type in foretold} == {"reset", "amortisation", "payment", "maturity"}


@on_sqlite_only
def test_trades_show_their_status_and_size(closed):
    closed.store.book(swap("GONE"), swap("ENDED"))
    closed.store.cancel("GONE", **WHY)
    closed.store.terminate("ENDED", date=MONDAY, **WHY)
    closed.store.terminate("SW-1", date=MONDAY, notional=4_000_000, **WHY)

    trades = closed.by_trade("trades")

    statuses = {"ENDED": "terminated", "EU-1": "live", "GONE": "cancelled", "OLD-1": "matured", "SW-1": "live"}
    assert {trade_id: row["status"] for trade_id, row in trades.items()} == statuses
    assert (trades["SW-1"]["notional"], trades["SW-1"]["version"]) == (6_000_000, 2)


@on_sqlite_only
def test_cashflows_need_no_close_and_leave_empty_what_cannot_be_projected(desk):
    desk.store.book(swap(end="30Y"))

    flows = desk.rows("cashflows", date=MONDAY)

    assert {(row["leg"], row["amount"] is None) for row in flows} == {(1, False), (2, True)}
    assert {row["amount"] for row in desk.rows("ladder", date=MONDAY)} == {None}
    assert len(desk.rows("cashflows")) == len(flows) == 240


def test_an_empty_store_has_empty_reports_and_can_be_closed(desk):
    for name in ("marks", "pnl"):
        with pytest.raises(RefusedError, match="no day has been closed"):
            desk.rows(name)
    with pytest.raises(RefusedError, match="no quotes"):
        desk.store.eod()
    others = set(REPORTS) - {"marks", "pnl", "events"}
    assert not any(desk.rows(name) for name in others)

    assert [result.trades for result in desk.store.eod(TUESDAY, from_date=MONDAY, allow_empty=True)] == [0, 0]
    assert all(desk.store.report(name).empty for name in (*others, "marks", "pnl"))
    with pytest.raises(RefusedError, match=f"nearest close is {TUESDAY}"):
        desk.rows("marks", date=FRIDAY)
