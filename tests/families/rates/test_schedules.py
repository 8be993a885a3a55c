import random

import numpy as np
import pytest
import QuantLib as ql

from products.core.dates.day_count import year_fraction
from products.core.dates.days import MONTH_OF, add_months, day_in_month, day_of, days_of, is_month_end, iso, iso_dates
from tests.families.rates.quantlib_terms import CALENDARS, RULES, our_day, ql_date, ql_schedule
from tests.families.rates.valuing import SHIPPED, flows, leg, market

ANY_DAY = market("2000-01-03")


def fixed_flows(start, end, **terms):
    return flows(leg("fixed", start, end, rate="4%", **terms), ANY_DAY)[0]


def boundaries(batch):
    assert (batch.start[1:] == batch.end[:-1]).all()
    return [int(batch.start[0]), *batch.end.tolist()]


def random_terms(seed, count):
    pick = random.Random(seed)
    for _ in range(count):
        start, months = day_of("2005-01-01") + pick.randrange(9000), pick.choice([1, 3, 6, 12])
        end = start + pick.randrange(months * 100, 3000)
        if pick.random() < 0.3:
            end = int(add_months(np.array([start]), months * pick.randrange(3, 9))[0])
        yield pick, start, end, months, pick.choice(["USNY", "EUTA", "GBLO"]), pick.choice(list(RULES))


@pytest.mark.parametrize("eom", [False, True])
@pytest.mark.parametrize("stub", ["short_front", "long_front", "short_back", "long_back"])
def test_random_schedules_agree_with_quantlib(stub, eom):
    forward = stub.endswith("back")
    for _, start, end, months, calendar, rule in random_terms(f"{stub}{eom}", 60):
        if eom:
            month_ends = day_in_month(MONTH_OF[[start, end]], 31).tolist()
            start, end = (month_ends[0], end) if forward else (start, month_ends[1])
        expected = [our_day(date) for date in ql_schedule(start, end, months, calendar, rule, forward, eom)]
        if stub.startswith("long"):
            wider = (start, end + 800) if forward else (start - 800, end)
            cycle = [our_day(date) for date in ql_schedule(*wider, months, calendar, rule, forward, eom)]
            if expected[-1 if forward else 0] not in cycle:
                del expected[-2 if forward else 1]
        terms = {"calendar": calendar, "business_day": rule, "stub": stub, "roll": "eom" if eom else None}

        assert boundaries(fixed_flows(iso(start), iso(end), frequency=f"{months}M", **terms)) == expected


def test_stubs_at_both_ends_and_payment_lags_agree_with_quantlib():
    for pick, start, _, months, calendar, rule in random_terms("both", 100):
        first = int(day_in_month(MONTH_OF[[start]] + pick.randrange(2, 9), pick.randrange(1, 28))[0])
        last = int(add_months(np.array([first]), months * pick.randrange(1, 6))[0])
        end, lag = last + pick.randrange(1, 200), pick.randrange(1, 6)
        terms = {"calendar": calendar, "business_day": rule, "first_regular": iso(first), "last_regular": iso(last)}

        ours = fixed_flows(iso(start), iso(end), frequency=f"{months}M", payment_lag=lag, **terms)

        theirs = list(ql_schedule(start, end, months, calendar, rule, stubs=(first, last)))
        assert boundaries(ours) == [our_day(date) for date in theirs]
        assert ours.pay.tolist() == [our_day(CALENDARS[calendar].advance(date, lag, ql.Days)) for date in theirs[1:]]


def test_imm_schedules_agree_with_quantlib():
    for _, start, end, months, calendar, rule in random_terms("imm", 60):
        ends = [ql.IMM.nextDate(ql_date(start))]
        later = ends[0] + ql.Period(months * (2 + end % 7), ql.Months)
        ends.append(ql.Date.nthWeekday(3, ql.Wednesday, later.month(), later.year()))
        tenor, adjusting = ql.Period(months, ql.Months), (CALENDARS[calendar], RULES[rule], RULES[rule])
        theirs = ql.Schedule(*ends, tenor, *adjusting, ql.DateGeneration.ThirdWednesday, False)
        terms = {"frequency": f"{months}M", "calendar": calendar, "business_day": rule, "roll": "imm"}

        assert boundaries(fixed_flows(*(date.ISO() for date in ends), **terms)) == [our_day(date) for date in theirs]


def test_weekly_schedules_agree_with_quantlib():
    for pick, start, _, _, calendar, rule in random_terms("weeks", 40):
        end, weeks = start + pick.randrange(40, 300), pick.choice([1, 2, 4])
        adjusting = CALENDARS[calendar], RULES[rule], RULES[rule], ql.DateGeneration.Backward, False
        theirs = ql.Schedule(ql_date(start), ql_date(end), ql.Period(weeks, ql.Weeks), *adjusting)

        ours = fixed_flows(iso(start), iso(end), frequency=f"{weeks}W", calendar=calendar, business_day=rule)

        assert boundaries(ours) == sorted({our_day(date) for date in theirs})


DAY_COUNTS = {
    "ACT/360": lambda schedule: ql.Actual360(),
    "ACT/365F": lambda schedule: ql.Actual365Fixed(),
    "ACT/ACT ISDA": lambda schedule: ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": lambda schedule: ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": lambda schedule: ql.Thirty360(ql.Thirty360.European),
    "30E/360 ISDA": lambda schedule: ql.Thirty360(ql.Thirty360.ISDA, schedule[-1]),
    "BUS/252": lambda schedule: ql.Business252(ql.TARGET()),
    "1/1": lambda schedule: ql.OneDayCounter(),
}


@pytest.mark.parametrize("name", DAY_COUNTS)
def test_day_counts_agree_with_quantlib(name):
    for pick, start, end, months, _, rule in random_terms(name, 40):
        end = int(day_in_month(MONTH_OF[[end]], pick.choice([15, 28, 29, 30, 31]))[0])
        terms = {"frequency": f"{months}M", "calendar": "EUTA", "business_day": rule, "day_count": name}
        ours = fixed_flows(iso(start), iso(end), **terms)
        dates = [ql_date(day) for day in boundaries(ours)]
        theirs = list(map(DAY_COUNTS[name](dates).yearFraction, dates, dates[1:]))

        assert ours.fraction == pytest.approx(theirs, abs=1e-14)


@pytest.mark.parametrize("stub", ["short_front", "long_front", "short_back", "long_back"])
def test_icma_stubs_are_measured_against_the_coupon_cycle_as_in_quantlib(stub):
    forward, count = stub.endswith("back"), ql.ActualActual(ql.ActualActual.ISMA)
    for pick, start, end, months, calendar, _ in random_terms(stub, 40):
        start, end = day_in_month(MONTH_OF[[start, end]], np.array([pick.randrange(1, 29), 14])).tolist()
        terms = {"frequency": f"{months}M", "business_day": "unadjusted", "stub": stub, "calendar": calendar}
        ours = fixed_flows(iso(start), iso(end), day_count="ACT/ACT ICMA", **terms)
        theirs, tenor = [], ql.Period(months, ql.Months)
        for first, last in zip(map(ql_date, ours.start), map(ql_date, ours.end), strict=True):
            cycle = (first, first + tenor) if forward else (last - tenor, last)
            theirs.append(count.yearFraction(first, last, *cycle))

        assert ours.fraction == pytest.approx(theirs, abs=1e-14)


@pytest.mark.parametrize(
    ("start", "end", "frequency", "fraction"),
    [
        ("2023-06-15", "2024-06-15", "1Y", 366 / 366),
        ("2024-03-15", "2024-12-16", "1Y", 276 / 365),
        ("2023-07-17", "2024-01-17", "6M", 184 / 366),
        ("2024-07-17", "2025-01-17", "6M", 184 / 365),
    ],
)
def test_act_365l_looks_for_a_leap_day_if_annual_and_otherwise_for_a_leap_year(start, end, frequency, fraction):
    ours = fixed_flows(start, end, frequency=frequency, day_count="ACT/365L", business_day="unadjusted")

    assert ours.fraction.tolist() == [fraction]


def test_the_end_of_february_counts_as_thirty_except_at_termination():
    terms = {"day_count": "30E/360 ISDA", "business_day": "unadjusted", "frequency": "1M", "roll": "eom"}

    assert fixed_flows("2020-02-05", "2020-03-31", **terms).fraction[0] == 25 / 360
    assert fixed_flows("2020-02-05", "2020-02-29", **terms).fraction[0] == 24 / 360
    assert year_fraction("30/360", days_of(["2020-02-28"]), days_of(["2020-03-31"]))[0] == 33 / 360


def test_an_end_of_month_roll_leaves_the_end_of_a_back_stub_alone():
    terms = {"frequency": "3M", "roll": "eom", "business_day": "unadjusted", "last_regular": "2022-06-30"}

    ours = fixed_flows("2021-08-03", "2022-08-03", **terms)

    assert iso_dates(ours.end) == ["2021-09-30", "2021-12-31", "2022-03-31", "2022-06-30", "2022-08-03"]


@pytest.mark.parametrize("stub", ["short_front", "long_front", "short_back", "long_back"])
def test_a_start_that_is_already_adjusted_makes_no_stub(stub):
    ours = fixed_flows("2016-04-29", "2018-04-30", frequency="6M", roll="eom", stub=stub)

    assert iso_dates(ours.end) == ["2016-10-31", "2017-04-28", "2017-10-31", "2018-04-30"]
    assert is_month_end(ours.end).tolist() == [True, False, True, True]


def test_a_stub_that_adjusts_to_nothing_is_merged_and_the_swap_prices():
    # Easter Sunday, 9 April 2023, rolls to the 10th in New York and to the 11th where Easter Monday is closed.
    on = market("2013-04-05", {"USD-SOFR": {"10Y": 0.02}})
    ticket = {"convention": "USD-SOFR-OIS", "direction": "pay", "notional": "1m", "rate": "2%", "frequency": "3M"}
    ticket |= {"start": "2013-04-09", "stub": "short_back"}
    cases = ("USNY", "2023-04-10", 40), ("USNY+GBLO", "2023-04-11", 40), ("USNY", "2023-04-11", 41)
    for calendar, end, periods in cases:
        for batch in flows(ticket | {"calendar": calendar, "end": end}, on):
            assert (len(batch.end), iso(batch.end[-1])) == (periods, end)
            assert (batch.end > batch.start).all()
            assert np.isfinite(batch.amount).all()


@pytest.mark.parametrize("name", ["USNY", "EUTA", "GBLO"])
@pytest.mark.parametrize("rule", RULES)
def test_business_day_rules_agree_with_quantlib(name, rule):
    days = np.arange(day_of("2020-01-01"), day_of("2024-01-01"))
    theirs = [our_day(CALENDARS[name].adjust(ql_date(day), RULES[rule])) for day in days]

    assert SHIPPED.calendar(name).adjust(days, rule).tolist() == theirs


def test_the_nearest_rule_goes_forward_from_sunday_and_monday_only():
    easter = days_of(["2025-04-18", "2025-04-19", "2025-04-20", "2025-04-21"])

    assert iso_dates(SHIPPED.calendar("EUTA").adjust(easter, "nearest")) == ["2025-04-17"] * 2 + ["2025-04-22"] * 2


def test_dollar_payments_and_sofr_keep_different_holidays():
    days = days_of(["2021-12-24", "2022-12-26"])

    assert SHIPPED.calendar("USNY").is_open[days].tolist() == [True, False]
    assert SHIPPED.calendar("USGS").is_open[days].tolist() == [False, False]
