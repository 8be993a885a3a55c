"""Cash to the cent, the path's state in the journal, and what corrections and post-trade events do to both."""

from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest

from products.core.errors import RefusedError
from tests.closing.desk import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, on_sqlite_only
from tests.families.structured.structures import StructuredDesk, booked
from tests.support.synthetic import level, weekdays

# Monthly from 2024-10-17. These fix on the 15th, or the business day before, and the last pays on MONDAY.
FIXINGS = {"2024-10-15": "3.1", "2024-11-14": "3.4", "2024-12-13": "2.9", "2025-01-15": "3.6", "2025-02-13": "3.2"}
FIXINGS["2025-03-13"] = "3.3"
EURO = {"convention": "EUR-EURIBOR-6M", "trade_date": "2024-10-14", "start": "2024-10-17", "frequency": "1M"}
DAYS = (32, 29, 31, 31, 28)
TARN = EURO | {"opening_rate": "6%", "rate": "12%", "gearing": -2, "target": "2%"}


@pytest.fixture
def desk(store, tmp_path):
    desk = StructuredDesk(store, tmp_path)
    desk.load_with_model()
    return desk


@pytest.fixture
def euros(store, tmp_path):
    desk = StructuredDesk(store, tmp_path)
    desk.load_with_model("EUR-EURIBOR-6M", indices=("EUR-ESTR",), curves=("USD-SOFR", "EUR-ESTR", "EURUSD"))
    desk.fix(*((day, "EUR-EURIBOR-6M", f"{rate}%") for day, rate in FIXINGS.items()))
    desk.quote(*((day, "EUR-EURIBOR-6M", "2Y", "3.3%") for day in weekdays(MONDAY, FRIDAY)))
    return desk


def cents(percent, days, notional=10**7):
    return (notional * Decimal(percent) * days / 36000).quantize(Decimal("0.01"), ROUND_HALF_UP)


def paid(desk, trade="SW-1"):
    return [row["amount"] for row in desk.rows("cashflows", trade=trade) if (row["status"], row["leg"]) == ("paid", 1)]


def correct(desk, day, rate, index="EUR-EURIBOR-6M"):
    desk.fix((day, index, rate), correct=True, **WHY)


@on_sqlite_only
def test_each_formula_pays_what_its_term_sheet_says(euros):
    barrier = {"rate": "3%", "barrier_rate": "3.4%"}
    trades = {
        "snowball_swap": ({"opening_rate": "0.5%", "rate": "3%", "rate_increment": "10bp"}, "0.5 0.1 0.3 0 0.1"),
        "sticky_floater_swap": ({"rate": "50bp", "max_step": "20bp"}, "3.6 3.8 3.4 3.6 3.7"),
        "periodic_cap": ({"strike_margin": "25bp"}, "0 0.05 0 0.45 0"),
        "barrier_cap 1": (barrier | {"barrier_type": "up_and_out", "barrier_scope": "this"}, "0.1 0 0 0 0.2"),
        "barrier_cap 2": (barrier | {"barrier_type": "up_and_out", "barrier_scope": "next"}, "0.1 0.4 0 0.6 0"),
        "barrier_cap 3": (barrier | {"barrier_type": "up_and_out", "barrier_scope": "remaining"}, "0.1 0 0 0 0"),
        "barrier_cap 4": (barrier | {"barrier_type": "up_and_in", "barrier_scope": "remaining"}, "0 0.4 0 0.6 0.2"),
    }
    euros.store.book([booked(name.split()[0], trade_id=name, **EURO, **terms) for name, (terms, _) in trades.items()])
    euros.store.eod(MONDAY)

    for name, (_, rates) in trades.items():
        expected = [cents(rate, days) for rate, days in zip(rates.split(), DAYS, strict=True)]
        assert paid(euros, name) == [amount for amount in expected if amount], name
    statuses = {name: row["status"] for name, row in euros.by_trade("trades").items()}
    assert statuses == dict.fromkeys(trades, "live") | {"barrier_cap 3": "matured"}


def test_a_corrected_fixing_moves_a_tarns_knock_out_and_then_undoes_it(euros):
    funding = [-cents(rate, days) for rate, days in zip(FIXINGS.values(), DAYS, strict=False)]
    euros.store.book(booked("tarn_swap", **TARN | {"target": "1.8%"}))
    euros.store.eod(MONDAY)
    first = [cents(6, 32), cents("5.2", 29), cents("6.2", 31)]

    assert paid(euros) == [*first, 180_000 - sum(first)]
    assert euros.cash(2) == sum(funding[:4])
    assert list(euros.standing("knock_out")) == ["2025-01-15"]
    assert list(euros.standing("maturity", leg=0)) == ["2025-02-17"]

    correct(euros, "2024-12-13", "3.9%")
    euros.store.eod(TUESDAY)
    funding[2] = -cents("3.9", 31)

    assert (euros.cash(), euros.cash(2)) == (180_000, sum(funding))
    assert list(euros.standing("knock_out")) == ["2025-02-13"]
    assert list(euros.standing("maturity", leg=0)) == [MONDAY]
    assert euros.causes().keys() <= {"corrections", "fx"}
    # The fourth coupon's own fixing stands, but what has been paid by then does not.
    to_date = sum([*first[:2], cents("4.2", 31), cents("4.8", 31)])
    assert Decimal(euros.standing("coupons_to_date")["2025-01-15"]["amount"]) == to_date

    for day in ("2024-11-14", "2025-01-15"):
        correct(euros, day, "6.5%")
    euros.store.eod(WEDNESDAY)

    assert euros.cash() == cents(6, 32) + cents("4.2", 31) + cents("5.6", 28)
    assert not euros.standing("knock_out")
    assert not euros.standing("maturity", leg=0)
    assert euros.by_trade("trades")["SW-1"]["status"] == "live"
    assert euros.by_trade("marks")["SW-1"]["model"] == "hull_white, 256 paths"
    assert "corrections" in euros.causes()
    assert euros.store.audit_verify().is_intact


@on_sqlite_only
def test_a_tarn_that_reaches_its_end_is_topped_up_unless_it_says_not(euros):
    terms = TARN | {"end": "2M"}
    euros.store.book([booked("tarn_swap", **terms), booked("tarn_swap", trade_id="SW-2", **terms, top_up="false")])
    euros.store.eod(MONDAY)

    assert paid(euros) == [cents(6, 32), 200_000 - cents(6, 32)]
    assert paid(euros, "SW-2") == [cents(6, 32), cents("5.2", 29)]
    assert not euros.standing("knock_out")


@on_sqlite_only
def test_a_missing_fixing_blocks_only_the_trades_that_it_bears_on(euros):
    late = EURO | {"trade_date": "2024-09-13", "start": "2024-09-17"}
    euros.store.book([booked("tarn_swap", **TARN), booked("sticky_floater_swap", trade_id="SW-2", **late, max_step=0)])
    euros.store.eod(MONDAY)

    assert [row["trade_id"] for row in euros.rows("exceptions")] == ["SW-2"]
    assert "no EUR-EURIBOR-6M fixing for 2024-09-13" in euros.problems()
    assert not paid(euros, "SW-2")


def days_in_range(start, end, low, high, corrected=()):
    holidays = {date(2024, 10, 14), date(2024, 11, 11), date(2024, 11, 28), date(2024, 12, 25)}
    holidays |= {date(2025, 1, 1), date(2025, 1, 20), date(2025, 2, 17)}
    count = 0
    for offset in range((end - start).days):
        day = start + timedelta(offset)
        while day.weekday() > 4 or day in holidays:
            day -= timedelta(1)
        count += low <= dict(corrected).get(day, level("USD-SOFR", day)) <= high
    return count


@on_sqlite_only
def test_days_in_range_are_counted_each_day_and_again_after_a_correction(desk):
    start, end = date(2024, 12, 17), date(2025, 3, 17)
    terms = {"trade_date": "2024-12-13", "start": start, "rate": "6%", "range_low": "3.9%", "range_high": "4.1%"}
    desk.store.book(booked("range_accrual_swap", **terms))
    desk.store.eod(WEDNESDAY)
    days = days_in_range(start, end, 0.039, 0.041)
    friday = next(d for d in weekdays(start, end) if d.weekday() == 4 and not 0.039 <= level("USD-SOFR", d) <= 0.041)

    assert 20 < days < 80
    assert paid(desk) == [cents(6, days)]
    assert desk.standing("coupon")[MONDAY]["days_in_range"] == days
    so_far = days_in_range(end, date(2025, 3, 19), 0.039, 0.041)
    assert {"days_in_range": so_far}.items() <= desk.standing("range_observation")[WEDNESDAY].items()

    correct(desk, friday, "4.1%", "USD-SOFR")
    desk.store.eod(THURSDAY)
    corrected = days_in_range(start, end, 0.039, 0.041, {friday: 0.041})

    assert corrected >= days + 3
    assert desk.cash() == cents(6, corrected)
    assert desk.standing("range_observation")[MONDAY]["days_in_range"] == corrected
    assert "corrections" in desk.causes()
    assert f"{corrected} of 90 days in range" in desk.store.report("events").to_csv()


@on_sqlite_only
def test_funding_stops_accruing_when_an_overnight_coupon_meets_the_target(desk):
    desk.store.book(booked("tarn_swap", start="2024-09-18", rate="12%", gearing=-2, target="1.5%"))
    accrued = []
    for day in (MONDAY, TUESDAY, WEDNESDAY, THURSDAY):
        desk.store.eod(day)
        accrued.append(desk.by_trade("marks")["SW-1"]["accrued"])
        desk.causes()
    last = [row["amount"] for row in desk.rows("cashflows") if str(row["pay_date"]) == THURSDAY]

    assert list(desk.standing("knock_out")) == [TUESDAY]
    assert accrued[1:] == pytest.approx([float(sum(last))] * 2 + [0], abs=0.01)
    assert (desk.cash(), desk.by_trade("trades")["SW-1"]["status"]) == (150_000, "matured")


@on_sqlite_only
def test_a_ranges_terms_decide_which_days_count(euros):
    week = {"2025-03-05": "3%", "2025-03-06": "4%", "2025-03-07": "3.5%", "2025-03-10": "3.6%", "2025-03-11": "5%"}
    euros.fix(*((day, "EUR-EURIBOR-6M", rate) for day, rate in week.items()), ("2025-03-03", "EUR-EURIBOR-6M", "3%"))
    terms = EURO | {"start": "2025-03-05", "end": "1W", "frequency": "term", "rate": "7%"}
    terms |= {"range_low": "3%", "range_high": "4%"}
    cases = [({}, "6"), ({"range_includes": "neither"}, "4"), ({"range_includes": "low"}, "5")]
    cases += [({"range_days": "business"}, "5.6"), ({"range_cutoff_days": 1}, "7")]
    euros.store.book([booked("range_accrual_swap", trade_id=f"R{n}", **terms, **c[0]) for n, c in enumerate(cases)])
    euros.store.eod(MONDAY)

    assert [paid(euros, f"R{n}") for n in range(len(cases))] == [[cents(rate, 7)] for _, rate in cases]


@on_sqlite_only
def test_a_call_ends_both_legs_in_part_and_then_whole(desk):
    terms = {"start": "2024-09-20", "opening_rate": "9%", "rate": "5%", "holder": "counterparty", "expiry": "6M"}
    desk.store.book(booked("snowball_swap", **terms))
    desk.store.eod(MONDAY)

    assert "their right to cancel the swap on 2025-03-18 is used on" in desk.problems()
    with pytest.raises(RefusedError, match="The nearest is 2025-03-18"):
        desk.store.exercise("SW-1", date=THURSDAY)
    desk.store.eod(TUESDAY)
    assert "lapsed on 2025-03-18" in desk.problems()

    desk.store.exercise("SW-1", date=TUESDAY, notional="4m")
    desk.store.eod(WEDNESDAY)
    later = {row["notional"] for row in desk.rows("cashflows") if str(row["pay_date"]) > "2025-04"}
    assert later == {6_000_000}
    assert desk.causes()["amendments"] < -50_000  # they could have called at the next date anyway

    desk.store.exercise("SW-1", date=TUESDAY)
    desk.store.eod(THURSDAY)
    assert {str(row["pay_date"]) for row in desk.rows("cashflows") if row["status"] != "paid"} == {"2025-03-24"}
    assert str(desk.by_trade("trades")["SW-1"]["end"]) == THURSDAY
    assert "amendments" in desk.causes()


@on_sqlite_only
def test_a_chooser_pays_only_what_is_chosen_and_counts_its_choices(euros):
    euros.store.book(booked("chooser_cap", **EURO, rate="3%", choices=2))
    (version,) = euros.store.exercise("SW-1", date="2024-11-14").versions
    euros.store.eod(MONDAY)

    assert version.warnings == (f"It pays EUR {cents('0.4', 29):,} on 2024-12-17. Choices left: 1.",)
    assert paid(euros) == [cents("0.4", 29)]
    with pytest.raises(RefusedError, match="chosen already"):
        euros.store.exercise("SW-1", date="2024-11-14")

    euros.store.exercise("SW-1", date="2025-01-15")
    euros.store.eod(TUESDAY)
    assert euros.cash() == cents("0.4", 29) + cents("0.6", 31)
    assert euros.by_trade("trades")["SW-1"]["status"] == "matured"
    with pytest.raises(RefusedError, match="no choice is left"):
        euros.store.exercise("SW-1", date="2025-02-13")

    euros.store.reverse("SW-1", version=2, **WHY)
    euros.store.eod(WEDNESDAY)
    assert euros.cash() == cents("0.6", 31)
    assert {day: found["choices_used"] for day, found in euros.standing("choice").items()} == {"2025-01-15": 1}
    assert euros.by_trade("marks")["SW-1"]["pv"] > 0
    assert "amendments" in euros.causes()


@on_sqlite_only
def test_the_parts_of_a_tarn_keep_its_history_and_add_up_to_it(euros):
    euros.store.book([booked("tarn_swap", trade_id=name, **TARN | {"target": "5%"}) for name in ("SW-1", "WHOLE")])
    euros.store.novate("SW-1", to="BANK-B", notional="3m", date="2025-01-20", **WHY)
    euros.store.terminate("SW-1", notional="2m", date="2025-02-20", **WHY)
    for name in ("SW-1", "SW-1-N1", "WHOLE"):
        euros.store.amend(name, {"rate": "11%", "legs.2.spread": "10bp"}, effective="2025-05-01", **WHY)
    euros.store.eod(MONDAY)
    pv = {name: row["pv"] for name, row in euros.by_trade("marks").items()}

    assert (pv["SW-1"], pv["SW-1-N1"]) == pytest.approx((0.5 * pv["WHOLE"], 0.3 * pv["WHOLE"]), abs=0.02)
    assert paid(euros, "SW-1-N1") == [cents("4.8", 31, 3 * 10**6), cents("5.6", 28, 3 * 10**6)]
    assert not euros.store.audit_lineage("SW-1-N1").empty
    with pytest.raises(RefusedError, match="depend on its whole history"):
        euros.store.amend("WHOLE", {"target": "6%"}, effective="2025-05-01", **WHY)


@on_sqlite_only
def test_a_range_can_move_from_a_date(desk):
    desk.store.book(booked("range_accrual_swap", rate="6%", range_high="9%"))
    desk.store.amend("SW-1", {"range_high": "1%"}, effective="2024-12-01", **WHY)
    desk.store.eod(WEDNESDAY)

    assert desk.cash() + desk.cash(3) == cents(6, 91)
    assert desk.by_trade("trades")["SW-1"]["outstanding"] == 10**7
    with pytest.raises(RefusedError, match="cannot move to another index"):
        desk.store.transition("SW-1", index="USD-FEDFUNDS", spread="0", date="2025-06-01", **WHY)


@on_sqlite_only
def test_a_termination_leaves_a_caps_premium_owed_in_full(desk):
    desk.store.book(booked("chooser_cap", choices=2, premium=90_000, premium_date=FRIDAY))
    desk.store.terminate("SW-1", date=TUESDAY, notional="5m", reason="Unwind")
    assert sum(row["amount"] for row in desk.rows("cashflows") if row["kind"] == "premium") == -90_000
