"""Structures on swap rates and their spreads."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from products.reference.catalogue import Reference, normalised
from tests.closing.desk import MONDAY, TUESDAY, WHY, on_sqlite_only
from tests.families.amortisers.world import figures, valued
from tests.families.rates import valuing
from tests.families.structured.structures import CURVE, TODAY, StructuredDesk, booked, market, ticket
from valuation.market.settings import CurveSettings, ModelSetting

TEN, TWO = "USD-SOFR-CMS-10Y", "USD-SOFR-CMS-2Y"
SPREAD = {"reference_index": TEN, "minus_index": TWO}
QUOTES = {"VOL:USD-SOFR": {"1Yx2Y": 0.011, "1Yx10Y": 0.009}, f"CMSCORR:{TEN}": {TWO: 0.8}}
ON = market(paths=512, more=QUOTES)


def test_a_tarn_on_a_spread_with_a_distant_target_is_a_floored_cms_swap():
    floored = {"index": TEN, "minus_index": TWO, "gearing": "3.75", "floor_rate": "0%", "bounds": "all_in"}
    plain = ticket("cms_swap", rate=None, **floored)
    tarn = ticket("tarn_swap", rate=None, **SPREAD, gearing="3.75", target="99%", top_up=False)
    floor = valuing.pv(plain, ON) - valuing.pv(ticket("cms_swap", rate=None, **floored | {"floor_rate": "-90%"}), ON)

    pv, error = valued(tarn, ON)

    assert abs(pv - valuing.pv(plain, ON)) < 3 * error < 0.04 * floor


def test_one_factor_blocks_a_spread():
    on = replace(ON, settings=CurveSettings((), (("tarn_swap", ModelSetting("hull_white", 256, factors=1)),)))

    with on.traced() as trace:
        assert np.isnan(valuing.pv(ticket("tarn_swap", **SPREAD, end="1Y", gearing=3, target="5%"), on))
    assert [problem.kind for problem in trace.problems] == ["model_limit"]


def test_a_range_on_a_spread_is_a_strip_of_normal_digitals():
    """One day's range, against the expected spread of a constant-maturity coupon that fixes that day."""
    day = {"start": "2027-03-24", "end": "2027-03-25", "frequency": "term"}
    spread = valuing.flows(ticket("cms_swap", rate=None, index=TEN, minus_index=TWO, fixing_lag=0, **day), ON)[0]
    deviation = np.sqrt((0.011**2 + 0.009**2 - 2 * 0.8 * 0.011 * 0.009) * (spread.start - TODAY) / 365)

    found = figures(ticket("range_accrual_swap", **SPREAD, range_low="0%", **day), ON)

    assert found["expected_share_in_range"] == pytest.approx(norm.cdf(spread.rate / deviation), abs=1e-9)


def test_a_call_on_a_spreads_range_is_worth_more_than_with_the_spread_held_still():
    terms = SPREAD | {"range_low": "0%", "rate": "5.5%", "end": "2Y", "holder": "us", "expiry": "6M"}
    still = market(paths=512, more=QUOTES | {"VOL:USD-SOFR": {"1Yx2Y": 1e-5}})

    moving, held = (figures(ticket("range_accrual_swap", **terms), on)["call_value"][0] for on in (ON, still))

    assert moving > held + 50_000


def test_a_range_on_an_equity_counts_its_closes_and_values_the_rest_as_call_spreads():
    reference = Reference({("series", "SHARE"): normalised("series", {"kind": "equity", "currency": "USD"})})
    smile = {"1Y:80%": 0.26, "1Y:120%": 0.18}
    quotes = {"USD-SOFR": CURVE, "EQ:SHARE": {"price": 5000.1, "dividend_yield": 0.015}, "EQVOL:SHARE": smile}
    closes = {"SHARE": {TODAY - 2: 5200.15, TODAY - 1: 5200.16, TODAY: 5000.1}}
    on = valuing.market(TODAY, quotes, closes, reference)
    terms = {"trade_date": "2025-03-20", "start": "2025-03-24", "end": "1Y", "range_days": "business"}
    accrual = ticket("range_accrual_swap", **terms, reference_index="SHARE", range_high_price="5200.15")
    later = valuing.flows(accrual, on)[0]
    days = np.arange(later.start[1], later.end[1])
    days = days[reference.calendar("USNY").is_open[days]]

    def put(strike, day):
        years = (day - TODAY) / 365
        forward = 5000.1 * np.exp(-0.015 * years) / on.curve("USD-SOFR").discount(np.array([day]))[0]
        volatility = np.interp(np.log(strike / forward), np.log([0.8, 1.2]), [0.26, 0.18])
        return ql.blackFormula(ql.Option.Put, strike, forward, volatility * np.sqrt(years))

    below = np.mean([(put(5200.16, day) - put(5200.14, day)) / 0.02 for day in days])
    assert later.rate[1] == pytest.approx(0.0425 * below, rel=1e-6)
    assert figures(accrual, on)["days_in_range"] == [2]


@on_sqlite_only
def test_a_spread_tarn_records_both_fixings_and_follows_a_correction_of_either(store, tmp_path):
    desk = StructuredDesk(store, tmp_path)
    desk.load()
    desk.fix(("2024-09-13", TEN, "4.2%"), ("2024-09-13", TWO, "3.8%"), ("2024-12-13", TEN, "4.3%"))
    store.book(booked("tarn_swap", rate=None, **SPREAD, gearing="3.75", target="0.5%"))
    store.eod(MONDAY)
    assert f"no {TWO} fixing for 2024-12-13" in desk.problems()

    desk.fix(("2024-12-13", TWO, "4%"))
    store.eod(MONDAY)
    assert [seen["value"] for seen in desk.standing("reset")["2024-12-13"]["observations"]] == [0.043, 0.04]
    assert list(desk.standing("knock_out")) == ["2024-12-13"]
    assert str(desk.cash()) == "37916.67"  # 3.75 x 0.4% for 91 days

    desk.fix(("2024-09-13", TWO, "3.6%"), correct=True, **WHY)
    store.eod(TUESDAY)
    assert list(desk.standing("knock_out")) == ["2024-09-13"]
    assert desk.cash() == 50_000
