import math

import numpy as np
import pytest
import QuantLib as ql

import swapbook
from products.core.dates.days import day_of
from tests.support.credit import cds
from tests.support.synthetic import fixings_file, quotes_file, swap, write_csv
from valuation.families.futures.prices import futures_convexity
from valuation.market.interpolation import INTERPOLATIONS

CURVES = ("USD-SOFR", "EUR-ESTR", "EURUSD")
CREDIT = {"1Y": 0.012, "5Y": 0.02, "recovery": 0.4}


@pytest.fixture
def desk(store, tmp_path):
    store.load_fixings(fixings_file(tmp_path, "2024-09-01", "2025-03-31", CURVES[:2]))
    store.load_quotes(quotes_file(tmp_path, "2025-03-17", "2025-03-19", CURVES))
    rows = [(f"2025-03-{day}", "CDS:ACME", t, v + (day - 17) * 1e-4) for day in (17, 18) for t, v in CREDIT.items()]
    store.load_quotes(write_csv(tmp_path / "credit.csv", "date,curve,tenor,value", rows))
    store.book(swap(end="4Y"), swap("SW-2", convention="EUR-ESTR-OIS", book="EURO", direction="pay"), cds())
    store.eod("2025-03-18", from_date="2025-03-17")
    return store


def by_curve(frame, column="delta"):
    return frame.groupby("curve")[column].sum().to_dict()


def test_the_measures_of_one_close_agree_with_each_other(desk):
    deltas, marks = desk.report("risk"), desk.report("marks").set_index("trade_id")
    spreads = by_curve(deltas[deltas.tenor != "recovery"])
    parallel = by_curve(desk.report("risk", measure="parallel"), "dv01")
    zero, forward = (by_curve(desk.report("risk", measure=name)) for name in ("zero", "forward"))
    (fx,) = desk.report("risk", measure="fx").itertuples()
    (jump,) = desk.report("risk", measure="default").itertuples()

    for owner in ("trade", "book"):
        assert by_curve(desk.report("risk", by=owner)) == pytest.approx(by_curve(deltas))
    assert deltas[deltas.curve == "USD-SOFR"].tenor.tolist() == ["6M", "2Y", "5Y"]
    assert set(desk.report("risk", book="EURO").curve) == {"EUR-ESTR"}
    assert {name: parallel[name] for name in spreads} == pytest.approx(spreads, rel=1e-6)
    assert parallel["ALL RATES"] == pytest.approx(spreads["USD-SOFR"] + spreads["EUR-ESTR"], rel=1e-6)
    # A parallel move of every forward rate is a parallel move of every zero rate.
    assert forward == pytest.approx(zero, abs=1e-4)
    assert (fx.curve, fx.one_percent) == ("EURUSD", pytest.approx(marks.pv_base["SW-2"] / 100, abs=0.01))
    # Par less recovery, less the 89 days of premium since 2024-12-20, paid the next day.
    assert jump.jump_to_default + marks.pv["CDS-1"] == pytest.approx(10**7 * (1 - 0.4001) - 89_000, rel=2e-4)


def test_deltas_in_different_units_have_no_total(desk, db, cli):
    assert "Total" in cli("--db", db, "report", "risk", "--trade", "SW-1").out
    assert "Total" not in cli("--db", db, "report", "risk").out


def test_trading_the_hedges_leaves_no_delta(desk):
    hedges = desk.report("risk", measure="hedge")
    desk.book(
        swap(
            f"H-{row.Index}",
            trade_date="2025-03-18",
            start=None,
            end=row.tenor,
            frequency="1Y",
            convention=f"{row.curve}-OIS",
        )
        | {"direction": "receive" if row.hedge > 0 else "pay", "notional": round(abs(row.hedge), 2)}
        | {"rate": desk.report("curves", curve=row.curve).set_index("tenor").quote[row.tenor]}
        for row in hedges.itertuples()
        if abs(row.hedge) > 1
    )
    desk.eod("2025-03-18", restate=True, reason="hedged")

    left = desk.report("risk")
    assert hedges.delta.abs().max() > 1000
    assert left[left.curve != "CDS:ACME"].delta.abs().sum() < 0.01


def test_deltas_predict_the_next_days_market_pnl(desk):
    predicted, pnl = desk.report("pnl", predicted=True), desk.report("pnl")
    by_bucket = predicted.groupby("bucket")[["predicted", "revalued", "residual"]].sum()
    by_trade = desk.report("pnl", predicted=True, by="trade")

    assert by_bucket.revalued.to_dict() == pytest.approx({name: pnl[name].sum() for name in ("rates", "credit", "fx")})
    assert (by_bucket.predicted + by_bucket.residual).tolist() == pytest.approx(by_bucket.revalued.tolist())
    assert (by_bucket.residual.abs() < 0.02 * by_bucket.revalued.abs()).all()
    assert by_trade.predicted.sum() == pytest.approx(by_bucket.predicted.sum())
    assert predicted[predicted.tenor == "recovery"].move.tolist() == pytest.approx([1.0])


def test_a_blocked_trade_keeps_its_deltas_and_a_closed_day_its_risk(desk):
    before = desk.report("risk", trade="CDS-1")

    (close,) = desk.eod("2025-03-19")

    assert close.blocked == 1
    assert desk.report("risk", trade="CDS-1").equals(before)
    assert desk.report("risk", trade="CDS-1", date="2025-03-18").equals(before)
    assert desk.audit_verify().is_intact


def test_a_new_interpolation_starts_with_the_next_close_and_has_its_own_bucket(desk):
    closed = desk.report("curves", date="2025-03-18")
    with pytest.raises(swapbook.RefusedError, match="has been closed"):
        desk.set_curve("USD-SOFR", interpolation="linear_zero", date="2025-03-18", reason="policy")
    desk.set_curve("usd-sofr", interpolation="smoothest forward", reason="policy")
    desk.eod("2025-03-19")

    pnl = desk.report("pnl").set_index("trade_id")
    assert abs(pnl.other_market["SW-1"]) > 100
    assert (pnl.other_market["SW-2"], pnl.unexplained.abs().max()) == (0, 0)
    assert desk.report("curves", date="2025-03-18").equals(closed)
    assert set(desk.report("curves", curve="USD-SOFR", days=30).interpolation) == {"smoothest_forward"}
    for day in ("2025-03-18", "2025-03-19"):
        lineage = desk.audit_lineage("SW-1", date=day).set_index(["section", "name"]).sort_index().value
        assert lineage["recomputed", "pv"].item() == pytest.approx(lineage["mark", "pv"].item(), abs=1e-6)


def test_theta_with_an_unchanged_flat_curve_is_the_interest_on_the_pv(sqlite_store, tmp_path):
    sqlite_store.load_quotes(
        write_csv(tmp_path / "q.csv", "date,curve,tenor,value", [("2025-03-17", "USD-SOFR", "ON", 0.036)])
    )
    sqlite_store.book(swap(trade_date="2025-03-17", start="2025-06-17"))
    sqlite_store.eod("2025-03-17")

    (theta,) = sqlite_store.report("risk", measure="theta", days=7).itertuples()

    interest = sqlite_store.report("marks").pv[0] * (1.0001**7 - 1)
    assert (theta.theta, theta.theta_forwards) == pytest.approx((interest, interest), abs=1e-4)


def test_a_future_is_hedged_in_contracts_of_25_a_basis_point(sqlite_store, tmp_path):
    rows = [
        ("2025-03-17", "USD-SOFR", *quote) for quote in (("DEP:3M", 0.043), ("FUT:2025-06", 96), ("FUT:2025-09", 96.2))
    ]
    sqlite_store.load_quotes(write_csv(tmp_path / "q.csv", "date,curve,tenor,value", rows))
    sqlite_store.book(swap(trade_date="2025-03-17", start="2025-06-18", end="2025-09-17", rate="4%", notional="100m"))
    sqlite_store.eod("2025-03-17")

    june = sqlite_store.report("risk", measure="hedge").set_index("tenor").loc["FUT:2025-06"]

    assert june.hedge_contracts == pytest.approx(june.delta / 25)
    assert -100 < june.hedge_contracts < -98


def test_the_smoothest_forward_curve_is_quantlibs_natural_log_cubic():
    today, offsets, factors = day_of("2025-03-18"), np.array([30, 365, 1000, 4000]), [0.997, 0.96, 0.9, 0.66]
    dates = [ql.Date(18, 3, 2025) + int(offset) for offset in (0, *offsets)]
    theirs = ql.NaturalLogCubicDiscountCurve(dates, [1.0, *factors], ql.Actual365Fixed())
    ours, steps = INTERPOLATIONS["smoothest_forward"](today, today + offsets, np.log(factors)), np.arange(0, 4000, 37)

    assert ours.discount(today + steps) == pytest.approx([theirs.discount(dates[0] + int(n)) for n in steps], abs=1e-13)


def test_a_monotone_cubic_keeps_forward_rates_positive_where_a_spline_does_not():
    days, logs = 20_000 + np.array([365, 730, 1095, 1460]), -np.cumsum([0.08, 0.001, 0.001, 0.08])
    forwards = {
        name: -np.diff(INTERPOLATIONS[name](20_000, days, logs).log_discount(np.arange(20_000, 21_460)))
        for name in ("monotone_cubic", "smoothest_forward")
    }
    assert forwards["monotone_cubic"].min() >= 0 > forwards["smoothest_forward"].min()


def test_futures_convexity_falls_short_of_ho_and_lees_by_the_two_documented_factors():
    (ours,) = futures_convexity(np.array([0.04]), np.array([5.0]), np.array([0.25]), 0.01)
    theirs = ql.HullWhite.convexityBias(96.0, 5.0, 5.25, 0.01, 1e-6)
    # The formula leaves out the period's own length beside the five years, and works on the simple rate.
    assert math.isclose(ours, theirs * 5 / 5.5 / 1.01**2, rel_tol=0.002)
    assert (round(1e4 * ours, 1), round(1e4 * theirs, 1)) == (12.4, 13.9)  # as docs/daily/risk.md states
