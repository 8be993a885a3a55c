"""Exercise and expiry."""

from decimal import Decimal

import pytest

from products.core.errors import RefusedError
from tests.closing.desk import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, on_sqlite_only
from tests.families.swaptions.booked import cancellable, close, future_flows, swaption, terms_of, types
from tests.support import synthetic


def test_physical_exercise_books_the_swap_and_can_be_reversed(desk):
    desk.store.book(
        [swaption(premium=50_000), synthetic.swap("TWIN", start=FRIDAY, frequency=None, direction="pay", rate="3%")]
    )
    close(desk, MONDAY, TUESDAY)
    (alert,) = desk.rows("exceptions")
    assert (alert["kind"], alert["trade_id"]) == ("in_the_money", "OPT")
    assert f"swapbook exercise OPT --date {WEDNESDAY}" in alert["message"]

    desk.store.exercise("OPT", date=WEDNESDAY)
    close(desk, WEDNESDAY)

    marks, trades = desk.by_trade("marks"), desk.by_trade("trades")
    assert marks["OPT"]["pv"] == 0 and marks["OPT-X1"]["pv"] == pytest.approx(marks["TWIN"]["pv"], abs=1e-6)
    assert desk.causes("OPT")["amendments"] == pytest.approx(-marks["TWIN"]["pv"], abs=0.01)
    assert abs(desk.causes("OPT")["carry"]) < marks["TWIN"]["pv"] / 1000
    assert terms_of(desk, "OPT-X1")["legs"] == terms_of(desk, "TWIN")["legs"]
    assert (trades["OPT"]["status"], trades["OPT-X1"]["status"], trades["OPT-X1"]["product"]) == (
        "exercised",
        "live",
        "swap",
    )
    assert types(desk, "OPT") == ["booking", "payment", "exercise"]
    assert desk.by_trade("pnl", from_date=MONDAY)["OPT"]["total"] == pytest.approx(-50_000)
    assert not desk.rows("exceptions")

    desk.store.reverse("OPT", **WHY)
    close(desk, THURSDAY)

    assert [desk.by_trade("trades")[name]["status"] for name in ("OPT", "OPT-X1")] == ["expired", "cancelled"]
    assert types(desk, "OPT")[-1] == "expiry"
    assert desk.store.audit_verify().is_intact


@on_sqlite_only
def test_an_acknowledged_right_does_not_come_back_as_its_gain_moves(desk):
    desk.store.book([swaption()])
    close(desk, MONDAY)
    (first,) = desk.rows("queue", kind="in_the_money")
    desk.store.acknowledge(first["id"], **WHY)
    close(desk, TUESDAY)
    assert desk.rows("exceptions")[0]["message"] != first["message"]
    assert not desk.rows("queue", kind="in_the_money")


@on_sqlite_only
def test_an_option_lapses_and_its_exercise_can_be_recorded_late(desk):
    desk.store.book([swaption(), swaption("OUT", option="receiver")])
    close(desk, MONDAY, WEDNESDAY)

    assert [row["pv"] for row in desk.rows("marks")] == [0, 0]
    assert types(desk, "OPT") == ["booking", "expiry"]
    assert [(row["trade_id"], row["kind"]) for row in desk.rows("exceptions")] == [("OPT", "lapsed_in_the_money")]
    assert not desk.rows("cashflows")

    close(desk, THURSDAY)
    waiting = desk.rows("queue", kind="lapsed_in_the_money")
    assert [(row["subject"], row["date"], row["age_days"]) for row in waiting] == [("OPT", WEDNESDAY, 1)]
    assert waiting[0]["amount"] > 100_000
    assert f"in the money by USD {waiting[0]['amount']:,.2f}." in waiting[0]["message"]
    desk.store.amend("OPT", {"their_id": "THEIRS-1"}, **WHY)
    assert desk.rows("queue", kind="lapsed_in_the_money") == waiting
    desk.store.exercise("OPT", date=WEDNESDAY, new_trade_id="LATE")
    assert not desk.rows("queue", kind="lapsed_in_the_money")
    close(desk, FRIDAY)

    assert desk.causes("LATE")["new_trades"] > 100_000
    assert desk.entries("expiry")[-1].payload["events"][0]["result"] is None
    assert desk.store.audit_verify().is_intact


@on_sqlite_only
def test_part_of_a_bermudan_is_exercised_and_the_rest_runs_on(desk):
    terms = {"start": "2024-12-21", "frequency": "3M", "notional_steps": "2025-09-01:6m", "spread": "10bp"}
    option = swaption(exercise_style="bermudan", expiry="2024-12-19", premium=9000, premium_date="2025-06-02", **terms)
    twin = {"start": FRIDAY, "end": "2026-12-21", "notional": "4m", "notional_steps": "2025-09-01:2.4m"}
    desk.store.book(
        [option, option | {"trade_id": "ALL"}, synthetic.swap("TWIN", **terms | twin, direction="pay", rate="3%")]
    )
    close(desk, TUESDAY)
    desk.store.exercise("OPT", date=WEDNESDAY, notional="4m")
    close(desk, WEDNESDAY)

    values = {row["trade_id"]: row["value"] for row in desk.rows("figures") if row["figure"] == "option_value"}
    assert values["OPT"] == pytest.approx(0.6 * values["ALL"])
    assert terms_of(desk, "OPT-X1")["legs"] == terms_of(desk, "TWIN")["legs"]
    assert [row["amount"] for row in desk.flows("premium", trade="OPT")] == [-9000]
    assert types(desk, "OPT") == ["booking", "exercise_date", "exercise", "exercise_date"]
    trade = desk.by_trade("trades")["OPT"]
    assert (trade["status"], trade["notional"], trade["outstanding"]) == ("live", 6e6, 6e6)
    assert desk.causes("OPT")["amendments"] < 0

    desk.store.amend("OPT", {"rate": "3.1%"}, **WHY)
    assert desk.by_trade("trades")["OPT-X1"]["rate"] == 0.031


@on_sqlite_only
def test_a_bermudan_of_fixed_length_books_a_swap_of_that_length(desk):
    desk.store.book(swaption(exercise_style="bermudan", end="4Y", swap_length="2Y"))

    desk.store.exercise("OPT", date="2026-03-19")

    linked = desk.by_trade("trades")["OPT-X1"]
    assert (linked["start"], linked["end"]) == ("2026-03-21", "2028-03-21")


@on_sqlite_only
@pytest.mark.parametrize(
    "terms",
    [
        {"start": "2025-05-31", "end": "2027-05-31", "business_day": "following", "frequency": "6M"},
        {"start": "2025-05-30", "end": "2026-07-15", "stub": "short_back", "frequency": "3M"},
        {"start": "2025-04-02", "end": "2025-06-25", "frequency": "4W"},
    ],
)
def test_the_linked_swap_keeps_the_periods_of_an_odd_schedule(desk, terms):
    desk.store.book(
        [swaption(exercise_style="bermudan", **terms), synthetic.swap("TWIN", direction="pay", rate="3%", **terms)]
    )
    second = [row["date"] for row in desk.rows("diary", days=400, trade="OPT") if row["type"] != "payment"][1]

    desk.store.exercise("OPT", date=second)

    assert future_flows(desk, "OPT-X1") == future_flows(desk, "TWIN")[2:]


@on_sqlite_only
def test_a_corrected_fixing_adjusts_the_last_coupon_of_a_cancelled_swap(desk):
    desk.store.book([cancellable(), synthetic.swap("TWIN", start="2024-09-21", end="6M", rate="3%")])
    desk.store.exercise("CALL", date=WEDNESDAY)
    close(desk, "2025-03-25")
    desk.fix(("2025-02-03", "USD-SOFR", 0.05), correct=True, **WHY)
    close(desk, "2025-03-26")

    ours, twins = ([row["amount"] for row in desk.flows("adjustment", trade=name)] for name in ("CALL", "TWIN"))
    assert ours == twins != []
    assert desk.causes("CALL").keys() == {"corrections"}


@on_sqlite_only
def test_cash_settlement_at_the_par_yield(desk):
    desk.store.book(
        swaption(
            direction="sell", settlement="cash", cash_method="par_yield", fixed_day_count="30/360", start="2025-03-24"
        )
    )
    close(desk, TUESDAY)
    with pytest.raises(RefusedError, match="pays nothing"):
        desk.store.exercise("OPT", date=WEDNESDAY, rate="2.9%")
    desk.store.exercise("OPT", date=WEDNESDAY, rate="4%")
    close(desk, WEDNESDAY, "2025-03-24")

    paid = -round(Decimal(100_000) / Decimal("1.04") + Decimal(100_000) / Decimal("1.04") ** 2, 2)
    assert [(row["pay_date"], row["amount"], row["status"]) for row in desk.rows("cashflows")] == [
        ("2025-03-24", paid, "paid")
    ]
    assert desk.by_trade("pnl", from_date=TUESDAY)["OPT"]["total"] == pytest.approx(float(paid))
    assert list(desk.by_trade("trades")) == ["OPT"]


@on_sqlite_only
@pytest.mark.parametrize("method", ["par_yield", "collateralised_price"])
def test_cash_settlement_on_the_days_curves_pays_what_the_option_was_worth(desk, method):
    desk.store.book(swaption(settlement="cash", cash_method=method))
    close(desk, TUESDAY)
    desk.store.exercise("OPT", date=WEDNESDAY)
    close(desk, WEDNESDAY)

    # The rate is rounded to 0.00001%, on an annuity of about 20 million.
    assert abs(desk.causes("OPT").get("amendments", 0)) < 1.1
    assert desk.by_trade("marks")["OPT"]["pv"] > 100_000


def test_a_cancelled_swap_pays_the_periods_that_had_started(desk):
    desk.store.book([cancellable(), synthetic.swap("TWIN", start="2024-09-21", end="6M", rate="3%")])
    close(desk, MONDAY, TUESDAY)
    before = desk.by_trade("marks")["CALL"]["pv"]
    desk.store.exercise("CALL", date=WEDNESDAY)
    assert future_flows(desk, "CALL") == future_flows(desk, "TWIN") != []

    desk.store.eod(TUESDAY, restate=True, **WHY)
    assert desk.by_trade("marks")["CALL"]["pv"] == before
    close(desk, WEDNESDAY)
    desk.causes("CALL")
    assert [desk.by_trade("trades")["CALL"][name] for name in ("status", "notional")] == ["live", 1e7]
    close(desk, THURSDAY, "2025-03-26")

    trade = desk.by_trade("trades")["CALL"]
    assert (trade["status"], trade["end"], trade["outstanding"]) == ("exercised", FRIDAY, 0)
    assert desk.paid(trade="CALL") == desk.paid(trade="TWIN")
    assert desk.by_trade("pnl", from_date=MONDAY)["CALL"]["total"] == pytest.approx(float(desk.paid(trade="CALL")))
    assert not {"maturity", "expiry", "amortisation"} & set(types(desk, "CALL"))
    assert desk.store.audit_verify().is_intact


@on_sqlite_only
def test_cancelling_part_of_a_swap_steps_its_notional_down(desk):
    desk.store.book([cancellable(), cancellable("TWIN", notional_steps=f"{FRIDAY}:7m")])
    desk.store.exercise("CALL", date=WEDNESDAY, notional="3m")
    close(desk, FRIDAY)

    marks = desk.by_trade("marks")
    assert marks["CALL"]["pv"] == pytest.approx(marks["TWIN"]["pv"], abs=1e-6)
    assert "amortisation" in types(desk, "CALL")


@on_sqlite_only
def test_an_extension_books_the_later_swap(desk):
    terms = {"start": "2024-09-21", "end": "6M", "extended_end": "1Y", "holder": "counterparty"}
    desk.store.book(
        synthetic.swap("EXT", product="extendible_swap", extension_rate="2%", notional_steps="2025-03-01:6m", **terms)
    )
    close(desk, TUESDAY)
    assert "If they exercise it" in desk.rows("diary", days=3)[0]["note"]
    desk.store.exercise("EXT", date=WEDNESDAY)
    close(desk, WEDNESDAY, "2025-03-26")

    rows = [(row["status"], row["notional"], row["rate"], row["start"], row["end"]) for row in desk.rows("trades")]
    assert rows == [("matured", 1e7, 0.0425, "2024-09-21", FRIDAY), ("live", 6e6, 0.02, FRIDAY, "2026-03-21")]


@on_sqlite_only
def test_an_alert_gives_what_exercise_would_bring(desk):
    desk.store.book([swaption(settlement="cash", cash_method="par_yield"), cancellable(direction="receive")])
    close(desk, TUESDAY)

    alerts = {row["trade_id"]: row["message"] for row in desk.rows("exceptions")}

    # It is so deep in the money that its mark has no time value.
    assert (
        f"settle in cash on {WEDNESDAY} is in the money by USD {desk.by_trade('marks')['OPT']['pv']:,.2f}."
        in alerts["OPT"]
    )
    assert "waiting for a later date" in alerts["CALL"]


@on_sqlite_only
def test_an_exercise_fee_is_weighed_and_paid_in_proportion(desk):
    terms = {"exercise_fee": "30000.10", "exercise_fee_lag": 1}
    desk.store.book(
        [
            swaption(**terms),
            swaption("DEAR", exercise_fee="1m"),
            cancellable(holder="counterparty", direction="pay", **terms),
        ]
    )
    close(desk, TUESDAY)
    assert [row["trade_id"] for row in desk.rows("exceptions")] == ["CALL", "OPT"]

    desk.store.terminate("OPT", date=TUESDAY, notional="2m", **WHY)
    desk.store.exercise("OPT", date=WEDNESDAY, notional="6m")
    desk.store.exercise("CALL", date=WEDNESDAY)
    close(desk, WEDNESDAY, THURSDAY)

    fees = [(row["trade_id"], str(row["pay_date"]), row["amount"], row["status"]) for row in desk.flows("fee")]
    assert fees == [("CALL", THURSDAY, Decimal("30000.10"), "paid"), ("OPT", THURSDAY, Decimal("-18000.06"), "paid")]
    pnl = desk.by_trade("pnl", from_date=TUESDAY)
    assert pnl["OPT"]["total"] == pytest.approx(-18000.06)
    assert all(abs(row["unexplained"]) < 1e-4 for row in pnl.values())


@on_sqlite_only
def test_a_close_that_skips_the_expiry_gives_the_gain_of_that_day(desk):
    desk.store.book(swaption())
    close(desk, TUESDAY, WEDNESDAY)
    (on_the_day,) = desk.rows("exceptions")
    desk.store.book([swaption("TWIN"), swaption("OUT", option="receiver")])
    close(desk, FRIDAY)
    assert [row["message"] for row in desk.rows("exceptions")] == [on_the_day["message"].replace("OPT", "TWIN")]


@on_sqlite_only
def test_a_lapse_of_their_right_counts_against_us_and_outlasts_an_amendment(desk):
    def amounts():
        return {row["subject"]: row["amount"] for row in desk.rows("queue", kind="lapsed_in_the_money")}

    desk.store.book([swaption(), swaption("SOLD", direction="sell")])
    close(desk, MONDAY, WEDNESDAY)
    assert amounts()["SOLD"] == -amounts()["OPT"] < 0
    desk.store.amend("SOLD", {"notional": "7m"}, **WHY)
    desk.store.cancel("OPT", **WHY)
    assert amounts() == {"SOLD": None}
