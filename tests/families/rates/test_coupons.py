import random

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.days import day_of, iso
from tests.families.rates.quantlib_terms import CALENDARS, Twins, our_day, ql_date, ql_schedule
from tests.families.rates.valuing import SHIPPED, flows, leg, market, pricer, pv, sofr_leg

TODAY, N = "2025-03-18", 10**7
EURO = {"currency": "EUR", "calendar": "EUTA"}
UNROUNDED = {"rate_decimals": 12}


@pytest.fixture
def euro():
    return Twins(TODAY, "EUR-ESTR", "EUR-EURIBOR-1M", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M")


def spans(seed, count):
    pick = random.Random(seed)
    for _ in range(count):
        start = day_of(TODAY) + pick.randrange(-900, 200)
        yield pick, start, start + pick.randrange(60, 1800)


def assert_same_leg(terms, theirs, twins, discounted_on):
    """Amounts, payment dates, PV and accrued interest, each to a hundredth of a cent on ten million."""
    ours, today = flows(terms, twins.market)[0], ql_date(twins.today)
    assert ours.pay.tolist() == [our_day(flow.date()) for flow in theirs]
    assert ours.amount == pytest.approx([flow.amount() for flow in theirs], abs=1e-4)
    value = ql.CashFlows.npv(theirs, twins.handle[discounted_on], False, today, today)
    assert pv(terms, twins.market) == pytest.approx(value, abs=1e-4)
    accrued = sum(ql.as_coupon(flow).accruedAmount(today) for flow in theirs if flow.date() > today)
    assert pricer(terms).accrued(twins.market)[0] == pytest.approx(accrued, abs=1e-4)


def steps(schedule, values):
    return {date.ISO(): value for date, value in zip(list(schedule)[1:-1], values[1:], strict=True)}


def test_fixed_legs_with_notional_and_rate_steps_agree_with_quantlib(euro):
    for pick, start, end in spans("fixed", 40):
        schedule = ql_schedule(start, end, 6, "EUTA")
        notionals = [pick.randrange(1, 100) * 10**5 for _ in range(len(schedule) - 1)]
        rates = [pick.randrange(-100, 900) / 10**4 for _ in notionals]
        theirs = ql.FixedRateLeg(schedule, ql.Thirty360(ql.Thirty360.BondBasis), notionals, rates)
        terms = {"notional": notionals[0], "notional_steps": steps(schedule, notionals), "day_count": "30/360"}
        terms |= {"rate": rates[0], "rate_steps": steps(schedule, rates), "frequency": "6M", **EURO}

        assert_same_leg(leg("fixed", iso(start), iso(end), **terms), theirs, euro, "EUR-ESTR")


def test_term_legs_with_gearing_and_spread_steps_agree_with_quantlib(euro):
    for pick, start, end in spans("term", 40):
        months, gearing, lag = pick.choice([1, 3, 6]), pick.choice([1, 0.65, -1, 2]), pick.choice([0, 2, 5])
        name, schedule = f"EUR-EURIBOR-{months}M", ql_schedule(start, end, months, "EUTA")
        spreads = [pick.randrange(-50, 200) / 10**4 for _ in range(len(schedule) - 1)]
        theirs = ql.IborLeg(
            [N], schedule, euro.index[name], ql.Actual360(), fixingDays=[lag], gearings=[gearing], spreads=spreads,
            withIndexedCoupons=True,
        )  # fmt: skip
        terms = {"index": name, "frequency": f"{months}M", "gearing": gearing, "fixing_lag": lag, **EURO}
        terms |= {"spread": spreads[0], "spread_steps": steps(schedule, spreads)}

        assert_same_leg(leg("term", iso(start), iso(end), **terms), theirs, euro, "EUR-ESTR")


OVERNIGHT = {
    "plain": {},
    "lookback": {"lookback_days": 5},
    "shift": {"lookback_days": 2, "observation_shift": True},
    "lockout": {"lockout_days": 3},
    "lookback and lockout": {"lookback_days": 2, "lockout_days": 4},
    "shift and lockout": {"lookback_days": 5, "observation_shift": True, "lockout_days": 2},
    "average": {"averaging": "weighted"},
}


@pytest.mark.parametrize("style", OVERNIGHT)
@pytest.mark.parametrize(("name", "calendar"), [("USD-SOFR", "USGS"), ("GBP-SONIA", "GBLO")])
def test_overnight_legs_agree_with_quantlib(name, calendar, style):
    twins, features = Twins(TODAY, name), OVERNIGHT[style]
    index = twins.index[name]
    for pick, start, end in spans(name + style, 12):
        months, spread, gearing = pick.choice([1, 3, 12]), pick.choice([0, 0.0025]), pick.choice([1, 1.5])
        schedule = ql_schedule(start, end, months, calendar)
        if schedule[1] - schedule[0] < 10:
            continue  # QuantLib refuses a lockout as long as the period
        theirs = ql.OvernightLeg(
            [N], schedule, index, index.dayCounter(), gearings=[gearing],
            spreads=[spread], paymentLag=2,
            paymentCalendar=CALENDARS[calendar],
            averagingMethod=ql.RateAveraging.Simple if style == "average" else ql.RateAveraging.Compound,
            lookbackDays=features.get("lookback_days", ql.nullInt()),
            lockoutDays=features.get("lockout_days", 1) - 1,
            applyObservationShift="observation_shift" in features,
        )  # fmt: skip
        terms = {"index": name, "currency": name[:3], "calendar": calendar, "day_count": SHIPPED.index(name).day_count}
        terms |= {"frequency": f"{months}M", "spread": spread, "gearing": gearing, "payment_lag": 2, **UNROUNDED}

        assert_same_leg(leg("overnight", iso(start), iso(end), **terms, **features), theirs, twins, name)


@pytest.mark.parametrize(
    ("start", "end"), [("2024-03-29", "2024-06-28"), ("2023-12-29", "2024-03-29"), ("2025-04-18", "2026-04-03")]
)
def test_a_period_may_start_or_end_on_a_day_with_no_fixing(start, end):
    twins = Twins(TODAY, "USD-SOFR")
    index, growth = twins.index["USD-SOFR"], 1.0
    fixing_days = [
        index.fixingCalendar().adjust(ql_date(day), ql.Preceding) for day in range(day_of(start), day_of(end))
    ]
    for day, days in zip(*np.unique([our_day(date) for date in fixing_days], return_counts=True), strict=True):
        growth *= 1 + index.fixing(ql_date(day)) * days / 360

    assert flows(sofr_leg(start, end, **UNROUNDED), twins.market)[0].amount == pytest.approx(N * (growth - 1), abs=1e-4)


def test_a_projected_rate_is_the_same_alone_and_in_a_book():
    on = Twins(TODAY, "USD-SOFR").market
    legs = [sofr_leg(iso(start), iso(end), lookback_days=5) for _, start, end in spans("book", 8)]

    assert pricer(*legs).present_values(on).tolist() == [pv(one, on) for one in legs]


@pytest.mark.parametrize("method", ["none", "straight", "flat", "spread_exclusive"])
def test_compounding_follows_the_isda_definitions_on_quantlibs_coupons(euro, method):
    for pick, start, end in spans(method, 15):
        spread, index = pick.randrange(10, 300) / 10**4, euro.index["EUR-EURIBOR-3M"]
        coupons = ql.IborLeg([1], ql_schedule(start, end, 3, "EUTA"), index, withIndexedCoupons=True)
        pay_dates, expected, earned, simple = list(ql_schedule(start, end, 12, "EUTA")), [], 0.0, 0.0
        for coupon in map(ql.as_coupon, coupons):
            on_index, on_spread = coupon.amount(), spread * coupon.accrualPeriod()
            if method == "spread_exclusive":
                earned, simple = earned + (N + earned) * on_index, simple + N * on_spread
            else:
                reinvested_at = {"none": 0, "flat": on_index, "straight": on_index + on_spread}[method]
                earned += N * (on_index + on_spread) + earned * reinvested_at
            if coupon.date() in pay_dates:
                expected, earned, simple = [*expected, earned + simple], 0.0, 0.0
        terms = {"index": "EUR-EURIBOR-3M", "frequency": "3M", "payment_frequency": "1Y", "compounding": method}

        ours = flows(leg("term", iso(start), iso(end), spread=spread, **terms, **EURO), euro.market)[0]

        assert ours.amount == pytest.approx(expected, abs=1e-6)


def test_a_zero_coupon_swap_agrees_with_quantlib(euro):
    ticket = {"product": "zero_coupon_swap", "convention": "EUR-EURIBOR-6M", "direction": "pay", "notional": N}
    ticket |= {"start": "2023-06-15", "end": "2029-06-15", "rate": "3%", "business_day": "unadjusted"}

    fixed, _ = flows(ticket, euro.market)

    growth = ql.InterestRate(0.03, ql.Thirty360(ql.Thirty360.BondBasis), ql.Compounded, ql.Annual).compoundFactor(6)
    assert fixed.amount == pytest.approx([-N * (growth - 1)], abs=1e-7)
    accrued = pricer(terms := leg("fixed", "2023-06-15", "2029-06-15", rate="3%", frequency="1Y", day_count="30/360",
        business_day="unadjusted", payment_frequency="term", compounding="straight")).accrued(euro.market)  # fmt: skip
    assert accrued == pytest.approx([terms["notional"] * (1.03 * (1 + 0.03 * 273 / 360) - 1)], abs=1e-7)


@pytest.mark.parametrize("averaging", ["weighted", "unweighted"])
@pytest.mark.parametrize("start", ["2024-04-15", "2025-01-15", "2025-07-15"])
def test_several_resets_in_a_period_are_averaged(euro, start, averaging):
    end, index = (ql_date(start) + ql.Period("6M")).ISO(), euro.index["EUR-EURIBOR-1M"]
    resets = list(ql_schedule(day_of(start), day_of(end), 1, "EUTA"))
    weights = np.diff([our_day(date) for date in resets]) if averaging == "weighted" else None
    mean = np.average([index.fixing(index.fixingDate(date)) for date in resets[:-1]], weights=weights)
    terms = {"index": "EUR-EURIBOR-1M", "reset_frequency": "1M", "averaging": averaging, **EURO}

    ours = flows(leg("term", start, end, **terms), euro.market)[0]

    assert ours.rate == pytest.approx([round(mean, 7) if start < "2025" else mean], abs=1e-14)


def test_resets_keep_the_legs_roll_day_when_a_period_start_is_adjusted(euro):
    # The second period starts on Monday 17 June for Saturday the 15th, and still resets on the 15th.
    index = euro.index["EUR-EURIBOR-1M"]
    rates = [index.fixing(index.fixingDate(ql_date(day))) for day in ("2024-06-17", "2024-07-15", "2024-08-15")]
    terms = {"index": "EUR-EURIBOR-1M", "frequency": "3M", "reset_frequency": "1M", "averaging": "unweighted", **EURO}

    ours = flows(leg("term", "2024-03-15", "2024-09-15", **terms), euro.market)[0]

    assert ours.rate[1] == round(sum(rates) / 3, 7)


@pytest.mark.parametrize("year", [2024, 2026])
def test_a_stub_rate_is_interpolated_by_days_and_rounded_once_fixed(euro, year):
    start, end = ql_date(f"{year}-02-12"), ql_date(f"{year}-06-17")
    indices = [euro.index[f"EUR-EURIBOR-{months}M"] for months in (3, 6)]
    ends = [our_day(index.maturityDate(start)) for index in indices]
    rate = np.interp(our_day(end), ends, [index.fixing(index.fixingDate(start)) for index in indices])
    terms = {"index": "EUR-EURIBOR-6M", "frequency": "6M", **EURO}
    names = "EUR-EURIBOR-3M EUR-EURIBOR-6M"

    front = leg("term", start.ISO(), f"{year + 1}-06-17", front_stub_index=names, **terms)
    back = leg("term", f"{year - 1}-02-12", end.ISO(), back_stub_index=names, stub="short_back", **terms)

    expected = pytest.approx(round(rate, 5) if year == 2024 else rate, abs=1e-14)
    assert flows(front, euro.market)[0].rate[0] == expected
    assert flows(back, euro.market)[0].rate[-1] == expected


def test_an_agreed_rate_needs_no_fixing_and_still_takes_the_spread():
    terms = {"first_period_rate": "3%", "last_period_rate": "2%", "spread": "10bp", "frequency": "6M", **EURO}
    for kind, index in (("term", "EUR-EURIBOR-6M"), ("overnight", "EUR-ESTR")):
        ours = flows(leg(kind, "2023-02-13", "2024-06-17", index=index, **terms), market(TODAY))[0]

        assert ours.rate == pytest.approx([0.031, np.nan, 0.021], nan_ok=True)


def test_fras_agree_with_quantlib(euro):
    for pick, _, _ in spans("fra", 30):
        name, rate = pick.choice(["EUR-EURIBOR-3M", "EUR-EURIBOR-6M"]), pick.randrange(-50, 500) / 10**4
        index = euro.index[name]
        start = ql.TARGET().advance(ql_date(TODAY), pick.choice([1, 2, 3, pick.randrange(4, 400)]), ql.Days)
        theirs = ql.ForwardRateAgreement(index, start, ql.Position.Long, rate, N, euro.handle["EUR-ESTR"])
        ticket = {"product": "fra", "convention": name, "direction": "pay", "notional": N, "rate": rate}
        ticket |= {"start": start.ISO(), "end": name[-2:]}

        (ours,) = flows(ticket, euro.market)

        assert (ours.pay[0], ours.amount[0]) == (our_day(start), pytest.approx(theirs.amount(), abs=1e-6))
        assert pv(ticket, euro.market) == pytest.approx(theirs.NPV(), abs=1e-6)


def test_an_australian_fra_is_the_difference_of_two_bill_prices():
    on = market("2025-06-02", fixings={"AUD-BBSW-3M": {day_of("2025-05-15"): 0.038}})
    ticket = {"product": "fra", "convention": "AUD-BBSW-3M", "direction": "pay", "notional": N, "rate": "4%"}
    ticket |= {"start": "2025-05-15", "end": "3M"}

    (discounted,), (in_arrears,) = flows(ticket, on), flows(ticket | {"discounting": "none"}, on)

    assert discounted.amount == pytest.approx([N / (1 + 0.04 * 92 / 365) - N / (1 + 0.038 * 92 / 365)])
    assert (iso(in_arrears.pay[0]), in_arrears.amount[0]) == ("2025-08-15", pytest.approx(-N * 0.002 * 92 / 365))
