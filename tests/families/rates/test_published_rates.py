"""Against the New York Fed's and the ECB's own files."""

import csv
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest

from products.core.dates.days import day_of, iso
from products.families.rates.periods import build_periods
from products.portfolio import Portfolio
from tests.families.rates.valuing import HEADER, SHIPPED, flows, market, pricer, sofr_leg, terms_of
from valuation.market.curve import LogLinearCurve
from valuation.pricing.overnight_rates import OvernightRates


def column(shared, file, number, scale=0):
    with (shared / "data" / "fixings" / file).open(encoding="utf-8-sig") as opened:
        rows = list(csv.reader(opened))[1:]
    spelling = "%m/%d/%Y" if file.startswith("nyfed") else "%Y-%m-%d"
    return {
        day_of(datetime.strptime(row[0], spelling).date()): float(Decimal(row[number]).scaleb(scale)) for row in rows
    }


@pytest.fixture(scope="module")
def fixings(shared):
    return {"USD-SOFR": column(shared, "nyfed_sofr.csv", 2, -2), "EUR-ESTR": column(shared, "ecb_estr.csv", 2, -2)}


def unrounded(fixings, spans, **terms):
    """The compounded rate over each span, before rounding."""
    first = terms_of(sofr_leg(*spans[0], business_day="unadjusted", **terms))["legs"][0]
    trades = [HEADER | {"legs": [first | {"start": start, "end": end}]} for start, end in spans]
    (block,) = Portfolio.of(trades).blocks
    rates = OvernightRates(block, build_periods(block, SHIPPED), SHIPPED)
    return rates.unrounded(market("2026-12-31", fixings=fixings))


@pytest.mark.parametrize(
    ("index", "file", "number", "base_day", "base"),
    [
        ("USD-SOFR", "nyfed_sofr_index_averages.csv", 16, "2018-04-02", 1),
        ("EUR-ESTR", "ecb_estr_index_averages.csv", 2, "2019-10-01", 100),
    ],
)
def test_compounding_gives_the_published_index_on_every_date(shared, fixings, index, file, number, base_day, base):
    published = {day: value for day, value in column(shared, file, number).items() if day > day_of(base_day)}

    rates = unrounded(fixings, [(base_day, iso(day)) for day in published], index=index, currency=index[:3])

    ours = base * (1 + rates * (np.array(list(published)) - day_of(base_day)) / 360)
    assert len(published) > 1500
    assert [f"{value:.8f}" for value in ours] == [f"{value:.8f}" for value in published.values()]


@pytest.mark.parametrize(("days", "number"), [(30, 13), (90, 14), (180, 15)])
def test_periods_that_start_on_weekends_and_holidays_give_the_published_averages(shared, fixings, days, number):
    published = column(shared, "nyfed_sofr_index_averages.csv", number)

    rates = unrounded(fixings, [(iso(day - days), iso(day)) for day in published])

    assert [f"{100 * rate:.5f}" for rate in rates] == [f"{value:.5f}" for value in published.values()]


@pytest.mark.parametrize("index", ["USD-SOFR", "EUR-ESTR"])
def test_an_index_fixes_on_exactly_the_business_days_of_its_calendar(fixings, index):
    days, open_days = sorted(fixings[index]), SHIPPED.calendar(SHIPPED.index(index).calendar).open_days

    assert open_days[(open_days >= days[0]) & (open_days <= days[-1])].tolist() == days


def test_no_sofr_fixing_is_owed_for_good_friday(fixings):
    assert day_of("2023-04-07") not in fixings["USD-SOFR"]
    assert unrounded(fixings, [("2023-04-03", "2023-04-14")]) == pytest.approx([0.04814684], abs=5e-9)


def test_a_lookback_moves_the_rates_and_a_shift_moves_the_weights_too(fixings):
    looked_back = unrounded(fixings, [("2019-07-01", "2019-07-15")], lookback_days=5)
    shifted = unrounded(fixings, [("2019-07-01", "2019-07-31")], lookback_days=5, observation_shift=True)

    assert [*looked_back, *shifted] == pytest.approx([0.024781644454, 0.024603611707], abs=1e-12)


def test_cash_is_paid_on_the_rounded_rate_with_the_spread_added_afterwards(fixings):
    terms = sofr_leg("2023-04-03", "2023-04-14", notional="1bn", spread="0.1234567%")

    (batch,) = flows(terms, market("2023-04-14", fixings=fixings))

    cents = 10**11 * (Decimal("0.0481468") + Decimal("0.001234567")) * 11 / 360
    assert batch.minor_units(SHIPPED).tolist() == [cents.quantize(1, ROUND_HALF_UP)]


def test_the_euro_rate_is_rounded_as_the_ecbs_compounded_average_is(fixings):
    # The ECB gives 1.93212% for the week to 24 April 2026.
    terms = sofr_leg("2026-04-17", "2026-04-24", index="EUR-ESTR", currency="EUR", calendar="EUTA")

    assert flows(terms, market("2026-04-24", fixings=fixings))[0].rate.tolist() == [0.019321]


@pytest.mark.parametrize(
    ("today", "unpublished"),
    [("2023-04-07", "2023-04-06"), ("2023-04-09", "2023-04-06"), ("2023-04-13", "2023-04-13")],
)
def test_the_unpublished_day_is_projected_on_a_holiday_and_on_the_last_fixing_date(fixings, today, unpublished):
    day, first = day_of(today), day_of(unpublished)
    curve = LogLinearCurve(day, np.array([day + 360]), np.array([-0.09]))
    on = market(today, fixings=fixings, curves={"USD-SOFR": curve})
    known = 1 + unrounded(fixings, [("2023-04-03", unpublished)])[0] * (first - day_of("2023-04-03")) / 360

    (amount,) = next(pricer(sofr_leg("2023-04-03", "2023-04-14")).flows(on))[1].amount

    assert amount == pytest.approx(1e7 * (known * np.exp(0.09 * (day_of("2023-04-14") - first) / 360) - 1), abs=1e-6)
