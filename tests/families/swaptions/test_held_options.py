"""Options that are amended, valued and exported while they run."""

import pytest

import swapbook
from tests.closing.desk import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, Desk, on_sqlite_only
from tests.families.swaptions.booked import cancellable, close, swaption, terms_of
from tests.support import synthetic
from tests.support.synthetic import write_csv
from valuation.models.hull_white.grid import HullWhiteGrid


@on_sqlite_only
@pytest.mark.parametrize("ticket", [swaption(expiry="1Y", start=None), cancellable("OPT", expiry="9M")])
def test_an_option_is_amended_resized_and_novated_like_a_swap(desk, ticket):
    desk.store.book([ticket, ticket | {"trade_id": "TWIN", "rate_steps": "2026-01-01:3.5%"}])
    close(desk, MONDAY)
    desk.store.amend("OPT", {"rate": "3.5%"}, effective="2026-01-01", **WHY)
    desk.store.terminate("OPT", date=TUESDAY, notional="2m", **WHY)
    desk.store.novate("OPT", to="BANK-B", date=TUESDAY, notional="3m", **WHY)
    close(desk, TUESDAY)

    pv = {name: row["pv"] for name, row in desk.by_trade("marks").items()}
    assert (pv["OPT"], pv["OPT-N1"]) == pytest.approx((0.5 * pv["TWIN"], 0.3 * pv["TWIN"]))
    assert desk.causes("OPT")["amendments"]
    lineage = desk.store.audit_lineage("OPT")
    assert lineage[lineage["section"] == "flow"]["value"].sum() == pytest.approx(pv["OPT"], abs=0.01)

    desk.store.terminate("OPT", date=WEDNESDAY, **WHY)
    close(desk, WEDNESDAY)
    assert (desk.by_trade("marks")["OPT"]["pv"], desk.by_trade("trades")["OPT"]["status"]) == (0, "terminated")


@on_sqlite_only
def test_a_missing_volatility_blocks_only_live_options(store, tmp_path):
    desk = Desk(store, tmp_path)
    desk.load()
    expired = swaption("OLD", expiry="2025-03-12", premium=100)
    store.book([swaption(premium=200), expired, synthetic.swap()])
    store.eod(MONDAY)

    (problem,) = desk.rows("exceptions")[-1:]
    assert {name: row["status"] for name, row in desk.by_trade("marks").items()} == {
        "OLD": "valued",
        "OPT": "blocked",
        "SW-1": "valued",
    }
    assert problem["trade_id"] == "OPT" and "VOL:USD-SOFR" in problem["message"]
    assert desk.paid(trade="OPT") == -200


@on_sqlite_only
def test_exported_options_book_back_and_reconcile(desk, tmp_path):
    desk.store.book(
        [
            swaption(direction="sell", expiry=THURSDAY),
            swaption("B", expiry=None, exercise_dates=f"{WEDNESDAY} 2026-03-19"),
            cancellable(),
        ]
    )
    desk.store.exercise("B", date=WEDNESDAY, notional="4m")
    desk.store.export(tmp_path / "all.json")
    header = "trade_id,product,direction,notional,rate,start,end,option"
    rows = [
        ("OPT", "swaption", "buy", "10m", "3%", FRIDAY, "2027-03-21", "payer"),
        ("B", "swaption", "sell", "6m", "3%", FRIDAY, "2027-03-21", "receiver"),
        ("B-X1", "swap", "receive", "4m", "3%", FRIDAY, "2027-03-21", ""),
        ("CALL", "cancellable_swap", "pay", "10m", "3%", "2024-09-21", "2026-09-21", ""),
    ]
    statement = write_csv(tmp_path / "theirs.csv", header, rows)
    with swapbook.init(tmp_path / "copy.db", user="tester") as copy:
        copy.book(tmp_path / "all.json")
        for store in (desk.store, copy):
            found = store.reconcile_trades(statement, counterparty="BANK-A", date=WEDNESDAY).detail
            assert found[found["result"] != "matched"][["trade_id", "field"]].to_numpy().tolist() == [["B", "option"]]


@on_sqlite_only
def test_a_close_leaves_exercise_probabilities_to_the_reports(desk, monkeypatch):
    asked, probabilities = [], HullWhiteGrid.probabilities
    monkeypatch.setattr(HullWhiteGrid, "probabilities", lambda *given: asked.append(given) or probabilities(*given))
    desk.store.book(cancellable())

    close(desk, MONDAY, TUESDAY)

    assert not asked
    assert desk.rows("cashflows") and asked


@on_sqlite_only
def test_an_unpaid_premium_outlives_a_termination_and_an_increase(desk):
    desk.store.book([swaption(name, premium=50_000, premium_date=THURSDAY) for name in ("GONE", "MORE", "SPLIT")])
    close(desk, MONDAY)

    done = desk.store.terminate("GONE", date=TUESDAY, fee=48_000, **WHY)
    desk.store.increase("MORE", date=TUESDAY, notional="5m", **WHY)
    desk.store.novate("SPLIT", to="BANK-Z", date=TUESDAY, notional="4m", **WHY)
    desk.store.terminate("SPLIT", date=TUESDAY, **WHY)
    close(desk, TUESDAY, THURSDAY)

    assert "still pay the premium of USD 50,000.00" in str(done.warnings)
    paid = {row["trade_id"]: row["amount"] for row in desk.flows("premium") if row["status"] == "paid"}
    assert paid == {"GONE": -50_000, "MORE": -50_000, "SPLIT": -30_000, "SPLIT-N1": -20_000}
    assert desk.by_trade("pnl", from_date=MONDAY)["GONE"]["total"] == pytest.approx(-2000)
    assert desk.by_trade("trades")["GONE"]["status"] == "terminated"


@on_sqlite_only
def test_an_extendible_has_the_same_fair_rate_leg_by_leg(desk):
    ticket = synthetic.swap("EXT", product="extendible_swap", holder="us", extended_end="2Y", start=FRIDAY)
    desk.store.book(ticket)

    by_ticket, by_leg = desk.store.price([ticket, terms_of(desk, "EXT") | {"trade_id": "B"}], date=MONDAY)["fair_rate"]

    assert by_leg == pytest.approx(by_ticket, abs=1e-10)
