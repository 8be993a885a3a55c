from decimal import Decimal

import pytest

from products.core.errors import RefusedError
from tests.closing.desk import MONDAY, THURSDAY, WEDNESDAY, WHY
from tests.families.caps.cap_world import ESTR, EURIBOR, NEGATIVE_RATES, cap, check_derivatives, euro_market, figures
from tests.families.caps.test_cap_lifecycle import FIXED_IN_SEPTEMBER, booked, prepared
from tests.families.rates.valuing import priced, pricer, pv, sofr_leg, terms_of

SMILES = {f"CAPVOL:{index}": {"2Y": 0.005, "5Y:-1%": 0.006, "5Y:1%": 0.008} for index in (EURIBOR, ESTR)}
FORWARD = {"start": "2025-09-22"}


def swap(**terms):
    """It receives the floating leg."""
    return cap("swap", **FORWARD | {"direction": "pay"} | terms)


@pytest.mark.parametrize("convention", [EURIBOR, "EUR-ESTR-OIS"])
@pytest.mark.parametrize(
    ("bounds", "gearing", "options"),
    [
        ({"index_floor": "0%"}, 1, [(1, "floor", "0%")]),
        ({"index_floor": "0%"}, -2, [(-2, "floor", "0%")]),
        ({"cap_rate": "0.5%", "floor_rate": "-1%", "bounds": "index"}, 3, [(-3, "cap", "0.5%"), (3, "floor", "-1%")]),
        ({"cap_rate": "1.5%", "index_floor": "0%", "bounds": "all_in"}, 1, [(-1, "cap", "0.5%"), (1, "floor", "0%")]),
        ({"floor_rate": "0%", "cap_rate": "3%", "bounds": "all_in"}, -2, [(2, "cap", "0.5%"), (-2, "floor", "-1%")]),
    ],
)
def test_a_bounded_leg_is_a_plain_one_with_caps_and_floors(bounds, gearing, options, convention):
    on, terms = euro_market(SMILES, NEGATIVE_RATES), {"convention": convention}
    plain = swap(**terms, gearing=gearing, spread="1%")

    held = sum(count * pv(cap(option, **terms, **FORWARD, rate=strike), on) for count, option, strike in options)

    assert pv(plain | bounds, on) == pytest.approx(pv(plain, on) + held, abs=1e-6)


def test_deltas_and_vegas_of_a_bounded_leg():
    on = euro_market(SMILES, NEGATIVE_RATES)
    bounded = swap(start="2024-11-05", gearing=-1.5, floor_rate="0%", cap_rate_steps="2027-05-05:2%", bounds="all_in")

    moving = check_derivatives(on, pricer(bounded, after=on.day).present_values, step=0.02)

    assert (f"CAPVOL:{EURIBOR}", "5Y:1%") in moving


def test_the_zero_cost_floor_makes_a_collar_worth_nothing():
    on, collar = euro_market(SMILES), cap("collar", rate="3.5%", floor_rate="1.5%")

    floor = figures(collar, on)["zero_cost_floor_rate"]

    assert pv(collar | {"floor_rate": floor}, on) == pytest.approx(0, abs=1e-5)
    assert priced(collar, on)["fair_floor_rate"] == pytest.approx(floor, abs=1e-10)


def test_a_floored_coupon_is_one_flow_from_the_first_period_on(sqlite_store, tmp_path):
    store, desk = sqlite_store, prepared(sqlite_store, tmp_path, ("-0.35%", "-0.35%"))
    terms = {"trade_date": FIXED_IN_SEPTEMBER, "direction": "pay", "spread": "0.2%"}
    store.book([booked("swap", **terms, index_floor="0%"), booked("swap", **terms, trade_id="PLAIN")])
    store.eod(WEDNESDAY, from_date=MONDAY)

    paid = {row["trade_id"]: row["amount"] for row in desk.flows("interest") if row["status"] == "paid"}
    assert paid == {"SWAP": Decimal("10055.56"), "PLAIN": Decimal("-7541.67")}
    assert "volatility" in desk.causes("SWAP").keys() - desk.causes("PLAIN").keys()
    assert {name: row["model"] for name, row in desk.by_trade("marks").items()} == {"SWAP": "bachelier", "PLAIN": None}
    results = [event["result"] for entry in desk.entries("reset") for event in entry.payload["events"]]
    assert {(r["index_rate"], r["index_floor"], r["bounded_rate"]) for r in results if "index_rate" in r} == {
        (-0.0035, 0, 0.002)
    }

    desk.fix((FIXED_IN_SEPTEMBER, EURIBOR, "0.1%"), correct=True, **WHY)
    store.amend("SWAP", {"cap_rate": "2%", "bounds": "all_in"}, effective=THURSDAY, **WHY)
    store.eod(THURSDAY)

    assert [row["amount"] for row in desk.flows("adjustment", trade="SWAP")] == [Decimal("5027.77")]
    assert desk.causes("SWAP")["amendments"] < -50000
    assert store.audit_verify().is_intact


def test_a_corrected_fixing_fires_again_though_the_floor_hides_it(sqlite_store, tmp_path):
    desk = prepared(sqlite_store, tmp_path, ("-0.35%", "-0.35%"))
    sqlite_store.book(booked("swap", trade_date=FIXED_IN_SEPTEMBER, direction="pay", index_floor="0%"))
    sqlite_store.eod(WEDNESDAY)

    desk.fix((FIXED_IN_SEPTEMBER, EURIBOR, "-0.2%"), correct=True, **WHY)
    sqlite_store.eod(THURSDAY)

    events = [event for entry in desk.entries("reset") for event in entry.payload["events"]]
    assert [(e["result"]["index_rate"], e["result"]["bounded_rate"]) for e in events if e["revision"] == 2] == [
        (-0.002, 0)
    ]
    assert not desk.flows("adjustment")


def later_rates(desk):
    """Of the floating periods from September 2025."""
    rows = [row for row in desk.flows("interest") if row["status"] == "projected"]
    return [row["rate"] for row in rows if str(row["accrual_start"]) >= "2025-09"]


@pytest.mark.parametrize(
    ("bounds", "rates"),
    [
        ({"index_floor": "20%"}, [0.21] * 3),
        ({"floor_rate": "20%", "floor_rate_steps": "2026-09-01:25%", "bounds": "index"}, [0.21, 0.21, 0.26]),
        ({"cap_rate": "-9%", "bounds": "index", "gearing": 2}, [-0.17] * 3),
        ({"floor_rate": "20%", "bounds": "all_in"}, [0.2] * 3),
    ],
)
def test_a_transition_leaves_a_coupon_at_its_bound_as_it_was(sqlite_store, tmp_path, bounds, rates):
    desk = prepared(sqlite_store, tmp_path)
    sqlite_store.book(booked("swap", direction="pay", spread="1%", start="2024-09-19", end="2027-03-19", **bounds))
    sqlite_store.transition("SWAP", index=ESTR, spread="0.25%", date="2025-09-01", **WHY)
    sqlite_store.eod(WEDNESDAY)

    assert later_rates(desk) == pytest.approx(rates)


@pytest.mark.parametrize(
    ("change", "rates"),
    [
        ({"floor_rate": "30%"}, [0.3] * 3),
        ({"floor_rate": "20%"}, [0.2] * 3),
        ({"floor_rate_steps": "2026-09-01:30%"}, [0.25, 0.25, 0.3]),
    ],
)
def test_a_bound_amended_from_a_date_follows_on_from_earlier_steps(sqlite_store, tmp_path, change, rates):
    desk = prepared(sqlite_store, tmp_path)
    floors = {"floor_rate": "20%", "floor_rate_steps": "2025-03-01:25%"}
    sqlite_store.book(booked("swap", direction="pay", start="2024-09-19", end="2027-03-19", **floors))
    with pytest.raises(RefusedError, match="has steps after"):
        sqlite_store.amend("SWAP", {"floor_rate": "30%"}, effective="2024-09-01", **WHY)
    sqlite_store.amend("SWAP", change, effective="2025-09-01", **WHY)
    sqlite_store.eod(WEDNESDAY)

    assert later_rates(desk) == pytest.approx(rates)


@pytest.mark.parametrize(
    ("terms", "remedy"),
    [
        (swap(spread="1%", cap_rate="4%"), "bounds: is required"),
        (sofr_leg("2025-01-15", "2026-01-15", floor_rate="0%"), "bounds is required"),
        (swap(cap_rate="3%", floor_rate_steps="2027-03-22:3.5%"), "floor is above cap_rate"),
        (swap(cap_rate_steps="2037-03-22:3.5%"), "after end"),
        (sofr_leg("2025-01-15", "2026-01-15", index_floor="0%", on_exercise=True), "under a right"),
        (swap(cap_model="sabr"), "cap_model needs"),
    ],
)
def test_refusals(terms, remedy):
    with pytest.raises(RefusedError, match=remedy):
        terms_of(terms)
