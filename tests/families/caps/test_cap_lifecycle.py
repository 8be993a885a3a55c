from decimal import Decimal

import pytest

import swapbook
from products.core.errors import RefusedError
from tests.closing.desk import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, Desk
from tests.families.caps.cap_world import ESTR, EURIBOR, cap
from tests.families.rates.valuing import terms_of
from tests.support.synthetic import fixings_file, quotes_file, weekdays

FIXED_IN_SEPTEMBER = "2024-09-17"  # for the period that is paid on Wednesday; the next one fixes on Monday


def booked(product="cap", **changes):
    names = {"trade_id": product.upper(), "counterparty": "BANK-A", "book": "OPTIONS", "trade_date": "2024-03-15"}
    return cap(product, **names | {"end": "3Y", "rate": "2.5%"} | changes)


def prepared(store, folder, fixings=("3.125%", "2.4%"), volatilities=True):
    desk = Desk(store, folder)
    store.load_fixings(fixings_file(folder, "2024-09-10", FRIDAY, (ESTR,)))
    store.load_quotes(quotes_file(folder, MONDAY, FRIDAY, (ESTR, EURIBOR, "EURUSD")))
    desk.fix((FIXED_IN_SEPTEMBER, EURIBOR, fixings[0]), (MONDAY, EURIBOR, fixings[1]))
    if volatilities:
        levels = enumerate(weekdays(MONDAY, FRIDAY))
        rows = [(day, tenor, f"{base + move}bp") for move, day in levels for tenor, base in (("1Y", 60), ("5Y", 70))]
        desk.quote(*((day, f"CAPVOL:{index}", *quote) for day, *quote in rows for index in (EURIBOR, ESTR)))
    return desk


@pytest.fixture
def desk(sqlite_store, tmp_path):
    return prepared(sqlite_store, tmp_path)


def payoffs(desk):
    paid = [row for row in desk.flows("payoff") if row["status"] == "paid"]
    return {
        name: sum(row["amount"] for row in paid if row["trade_id"] == name) for name in {r["trade_id"] for r in paid}
    }


def test_a_cap_fixes_pays_and_is_rebuilt_when_a_fixing_is_corrected(store, tmp_path):
    desk = prepared(store, tmp_path)
    store.book([booked(premium="85000")])
    store.eod(WEDNESDAY, from_date=MONDAY)

    # The first period fixed on the trade date. The second is 0.625% of 10m for 181 days.
    assert payoffs(desk) == {"CAP": Decimal("31423.61")}
    assert [(str(row["pay_date"]), row["amount"]) for row in desk.flows("premium")] == [("2024-03-19", -85000)]
    results = [event["result"] for entry in desk.entries("reset") for event in entry.payload["events"]]
    assert [(r["rate"], r["strike"], r["payoff_rate"], r["amount"]) for r in results] == [
        (0.03125, 0.025, 0.00625, "31423.61"),
        (0.024, 0.025, 0.0, "0.00"),
    ]
    assert desk.causes("CAP").keys() == {"carry", "rates", "fx", "volatility"}

    desk.fix((FIXED_IN_SEPTEMBER, EURIBOR, "2.25%"), (MONDAY, EURIBOR, "2.45%"), correct=True, **WHY)
    store.eod(THURSDAY)

    assert [row["amount"] for row in desk.flows("adjustment")] == [Decimal("-31423.61")]
    assert len(desk.entries("reset")) == 4
    assert desk.causes("CAP")["corrections"] < -31423
    lineage = store.audit_lineage("CAP").set_index(["section", "name"]).sort_index().value
    assert lineage["recomputed", "pv"].item() == pytest.approx(lineage["mark", "pv"].item(), abs=1e-6)
    assert store.audit_verify().is_intact


def test_each_product_pays_to_the_cent_at_negative_rates(sqlite_store, tmp_path):
    desk = prepared(sqlite_store, tmp_path, ("-0.35%", "-0.35%"))
    sqlite_store.book(
        [
            booked("floor", rate="0%", direction="sell"),
            booked("collar", floor_rate="-0.1%"),
            booked("digital_cap", rate="-0.4%", payout="1%", notional_steps="2024-09-19:3.6m"),
            booked("digital_floor", rate="-0.35%", payout="1%"),
        ]
    )
    sqlite_store.eod(WEDNESDAY)

    paid = payoffs(desk)
    assert paid.pop("DIGITAL_FLOOR", 0) == 0
    assert paid == {"FLOOR": Decimal("-17597.22"), "COLLAR": Decimal("-12569.44"), "DIGITAL_CAP": 18100}


def test_an_overnight_cap_pays_what_its_swap_would_and_its_lifetime_pnl_is_its_cash(tmp_path):
    with swapbook.init(tmp_path / "euro.db", base_currency="EUR", user="tester") as store:
        desk, terms = prepared(store, tmp_path), {"convention": "EUR-ESTR-OIS", "trade_date": "2024-12-17"}
        terms |= {"end": "3M", "rate": "2%", "notional": 10**8}
        store.book([booked(**terms, premium="100000"), booked("swap", **terms, direction="pay")])
        store.eod(FRIDAY, from_date=MONDAY)

        swap = sum(row["amount"] for row in desk.flows("interest"))
        assert payoffs(desk) == {"CAP": swap}
        assert desk.by_trade("pnl", from_date=MONDAY)["CAP"]["total"] == pytest.approx(float(swap) - 100000, abs=1e-6)


def test_only_caplets_that_are_still_open_need_a_volatility(sqlite_store, tmp_path):
    desk = prepared(sqlite_store, tmp_path, volatilities=False)
    sqlite_store.book([booked(), booked(trade_id="LAST", end="18M", rate="2%")])

    sqlite_store.eod(TUESDAY)

    (blocked,) = desk.rows("exceptions")
    assert blocked["trade_id"] == "CAP"
    assert f"no CAPVOL:{EURIBOR} quotes" in blocked["message"]
    assert desk.by_trade("marks")["LAST"]["pv"] > 70000


def test_post_trade_events(desk):
    store = desk.store
    store.book([booked(trade_id=name) for name in ("WHOLE", "PART", "GIVEN", "RESTRUCK", "GONE")])
    store.book([booked("collar", floor_rate="-1%")])
    store.eod(MONDAY)
    store.terminate("PART", date=TUESDAY, notional="4m", fee="1000", **WHY)
    store.novate("GIVEN", date=TUESDAY, to="BANK-B", notional="5m", new_trade_id="TAKEN", **WHY)
    store.amend("RESTRUCK", {"rate": "2%"}, effective=WEDNESDAY, **WHY)
    store.amend("COLLAR", {"floor_rate": "1%"}, effective="2026-01-05", **WHY)
    store.cancel("GONE", **WHY)
    store.eod(WEDNESDAY, from_date=TUESDAY)

    pv = {name: row["pv"] for name, row in desk.by_trade("marks").items()}
    assert [pv["PART"], pv["GIVEN"], pv["TAKEN"]] == pytest.approx([pv["WHOLE"] * share for share in (0.6, 0.5, 0.5)])
    assert pv["RESTRUCK"] > pv["WHOLE"] + 50000
    assert not pv.get("GONE")
    strikes = {row["value"] for row in desk.rows("figures") if row["figure"] == "at_the_money_strike"}
    assert max(strikes) == pytest.approx(min(strikes))
    paid = {"WHOLE": "31423.61", "RESTRUCK": "31423.61", "PART": "18854.17", "GIVEN": "15711.81", "TAKEN": "15711.81"}
    paid["COLLAR"] = paid["WHOLE"]
    assert payoffs(desk) == {name: Decimal(amount) for name, amount in paid.items()}
    assert all(desk.causes(name, from_date=TUESDAY) for name in pv)
    assert store.audit_verify().is_intact


def test_vega_predicts_the_pnl_and_the_ladder_holds_expected_payoffs(desk):
    desk.store.book([booked()])
    desk.store.eod(WEDNESDAY, from_date=TUESDAY)

    rows = [row for row in desk.rows("pnl", predicted=True) if row["bucket"] == "volatility"]
    assert sum(row["predicted"] for row in rows) == pytest.approx(sum(row["revalued"] for row in rows), rel=0.02)
    assert [row["tenor"] for row in desk.rows("risk", measure="vega")] == ["1Y", "5Y"]
    assert 1 < sum(float(row["amount"]) for row in desk.rows("ladder")) / desk.by_trade("marks")["CAP"]["pv"] < 1.06


@pytest.mark.parametrize(
    ("ticket", "remedy"),
    [
        (cap(end="6M"), "every period has fixed"),
        (cap("collar", floor_rate="1%", floor_rate_steps="2027-03-22:3%"), "floor_rate is above rate"),
        (cap("digital_cap", payout="-1%"), "payout is a rate above zero"),
        (cap(premium="-5"), "must not be negative"),
        (cap(lookback_days=2), "has no overnight rate"),
        (cap(model="hull_white"), "does not value a cap"),
    ],
)
def test_refusals(ticket, remedy):
    with pytest.raises(RefusedError, match=remedy):
        terms_of(ticket)
