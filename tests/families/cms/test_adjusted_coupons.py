"""Arrears, averages, powers, spreadlocks and the municipal average, against QuantLib and closed forms."""

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import day_of, iso
from tests.families.caps.cap_world import ESTR, EURIBOR, TODAY, euro_market, with_quotes
from tests.families.rates.quantlib_terms import Twins, our_day, ql_date
from tests.families.rates.valuing import SHIPPED, flows, market, priced, pv
from valuation.portfolio.forward_valuing import Funding

SIGMA = 0.01
SOFR = {"USD-SOFR": {"1Y": 0.04, "5Y": 0.038, "10Y": 0.039}}


def swap(convention=EURIBOR, **changes):
    terms = {"trade_date": TODAY, "convention": convention, "direction": "pay", "notional": "10m", "rate": "2.5%"}
    return {name: value for name, value in (terms | {"end": "10Y"} | changes).items() if value is not None}


def twins_with(index):
    twins = Twins(TODAY, ESTR, EURIBOR)
    return twins, with_quotes(twins.market, {f"CAPVOL:{index}": {"10Y": SIGMA}})


def accruals(ours):
    dates = zip(ours.pay, ours.start, ours.end, strict=True)
    return [(ql_date(pay), 1.0, ql_date(start), ql_date(end)) for pay, start, end in dates]


@pytest.mark.parametrize("cap", [None, 0.035])
def test_fixings_in_arrears_agree_with_quantlib(cap):
    twins, on = twins_with(EURIBOR)
    ours = flows(swap(fixing_in_arrears=True, cap_rate=cap), on)[1]
    flat = ql.ConstantOptionletVolatility(0, ql.TARGET(), ql.Following, SIGMA, ql.Actual365Fixed(), ql.Normal)
    terms = {"cap": cap or ql.nullDouble(), "isInArrears": True}
    coupons = [ql.CappedFlooredIborCoupon(*period, 2, twins.index[EURIBOR], **terms) for period in accruals(ours)]
    ql.setCouponPricer(coupons, ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(flat)))

    assert ours.rate == pytest.approx([coupon.rate() for coupon in coupons], abs=1e-10)


def test_an_overnight_average_loses_what_quantlibs_model_says():
    twins, on = twins_with(ESTR)
    ticket = swap("EUR-ESTR-OIS", averaging="weighted", payment_lag=0, frequency="6M")
    ours, plain = flows(ticket, on)[1], flows(ticket, twins.market)[1]

    def theirs(sigma):
        coupons = [ql.OvernightIndexedCoupon(*period, twins.index[ESTR]) for period in accruals(ours)]
        for coupon in coupons:
            coupon.setPricer(ql.ArithmeticAveragedOvernightIndexedCouponPricer(1e-4, sigma, True))
        return np.array([coupon.rate() for coupon in coupons])

    # QuantLib's volatility is that of a rate on ACT/365, and ours of the index's own, on ACT/360.
    expected = theirs(SIGMA * 365 / 360) - theirs(0)

    assert ours.rate - plain.rate == pytest.approx(expected, rel=0.01)


def test_each_fixing_of_an_average_takes_the_gaussian_models_adjustment():
    twins, on = twins_with(EURIBOR)
    ticket = swap(start="5Y", end="1Y", floating_frequency="1Y", reset_frequency="3M", averaging="unweighted")
    ours, plain, index = flows(ticket, on)[1], flows(ticket, twins.market)[1], twins.index[EURIBOR]
    expected = []
    for months in (0, 3, 6, 9):
        start = ql.TARGET().advance(ql_date(ours.start[0]), months, ql.Months)
        fixing, end = index.fixingDate(start), our_day(index.maturityDate(start))
        tenor, years = (end - our_day(start)) / 360, (our_day(fixing) - on.day) / 365
        growth = 1 + index.fixing(fixing) * tenor
        phi = (SIGMA / growth) ** 2 * tenor * years * (end - ours.pay[0]) / 360
        expected.append(growth * np.expm1(phi) / tenor)

    assert ours.rate[0] - plain.rate[0] == pytest.approx(np.mean(expected), rel=1e-3)


@pytest.mark.parametrize("power", [2, 3, 5])
def test_a_power_is_its_mean_over_a_normal_rate(power):
    on = euro_market({f"CAPVOL:{EURIBOR}": {"10Y": SIGMA}})
    ours, plain = flows(swap(power=power, gearing="0.5", spread="1%"), on)[1], flows(swap(), on)[1]
    points, weights = np.polynomial.hermite_e.hermegauss(8)
    outcomes = plain.rate[:, None] + np.outer(SIGMA * np.sqrt((plain.fixed_on - on.day) / 365), points)

    assert ours.rate[0] == pytest.approx(0.5 * 2.4**power / 100 + 0.01, abs=1e-15)
    assert ours.rate == pytest.approx(0.5 * (100 * outcomes) ** power / 100 @ weights / weights.sum() + 0.01, rel=1e-9)


def test_a_spreadlock_on_the_swaps_own_rate_is_worth_its_spread():
    on = market(TODAY, SOFR)
    forward = swap("USD-SOFR-OIS", start="2026-03-20", end="5Y", rate=None)
    locked = forward | {"lock_index": "USD-SOFR-CMS-5Y", "locked_spread": "20bp"}
    row, par = priced(locked, on), priced(forward, on)["fair_rate"]

    assert row["fair_locked_spread"] == pytest.approx(0, abs=1e-11)
    assert row["locked_rate"] == pytest.approx(par + 0.002, abs=1e-11)
    assert row["pv"] == pytest.approx(pv(forward | {"rate": par + 0.002}, on), abs=0.01)


def test_the_municipal_average_is_the_daily_mean_on_quantlibs_dates():
    """The year has two Wednesdays that are holidays, and Thursdays that are."""
    ql.IndexManager.instance().clearHistories()
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    index = ql.BMAIndex()
    days = [our_day(date) for date in index.fixingSchedule(ql_date("2024-02-01"), ql_date("2025-03-01"))]
    fixings = {day: round(0.03 + 0.01 * np.sin(day), 4) for day in days}
    ticket = swap("USD-SIFMA", trade_date="2024-02-09", start="2024-02-13", end="1Y")

    ours = flows(ticket, market(TODAY, fixings={"USD-SIFMA": fixings}))[1]
    held_from = {our_day(index.valueDate(ql_date(day))): rate for day, rate in fixings.items()}
    theirs = [
        np.mean([held_from[max(value_day for value_day in held_from if value_day <= day)] for day in range(start, end)])
        for start, end in zip(ours.start, ours.end, strict=True)
    ]

    assert {"2024-06-20", "2024-12-26"} <= set(map(iso, days))
    assert ours.rate == pytest.approx(np.round(theirs, 7), abs=1e-12)


def test_a_curve_from_ratios_gives_them_back():
    ratios, wednesday = {"1Y": 0.66, "5Y": 0.71, "10Y": 0.75}, day_of("2025-03-19")
    fitted = market(TODAY, SOFR | {"RATIO:USD-SIFMA": ratios})
    assert SHIPPED.calendar("USNY").add_to_day(fitted.day, 2) == wednesday + 1  # so nothing is fixed yet

    for tenor, ratio in ratios.items():
        row = priced(swap("USD-SOFR-SIFMA", product="basis_swap", rate=None, gearing=1, end=tenor), fitted)
        assert row["fair_gearing"] == pytest.approx(ratio, abs=1e-9)


def test_only_plain_flows_in_one_currency_are_valued_forward():
    on = euro_market({"EURUSD": {"spot": 1.1}, "EUR-USD-BASIS": {"5Y": -0.001}} | SOFR)
    exchange = swap("EURUSD", product="fx_forward", direction="buy", rate=None, fx_rate="1.1", end="1Y")
    row = priced(swap(fee=50_000, fee_date="2025-06-02"), on, Funding(0, 0))

    assert (row["funded_pv"], row["funded_fair_rate"]) == pytest.approx((row["pv"], row["fair_rate"]), rel=1e-9)
    assert np.isfinite(pv(exchange, on))
    assert priced(exchange, on, Funding(0, 0))["funded_pv"] is None
