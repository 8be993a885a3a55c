from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import numpy as np
import pytest

from products.core.dates.days import day_of, iso, iso_dates
from products.core.errors import RefusedError
from tests.families.rates.valuing import SHIPPED, flows, leg, market, pricer, sofr_leg, terms_of

ON = market("2025-03-18")
SWAP = {"trade_date": "2025-03-18", "convention": "USD-SOFR-OIS", "direction": "pay", "notional": "10m", "end": "2Y"}
SWAP |= {"rate": "4%"}
EURIBOR = SWAP | {"convention": "EUR-EURIBOR-6M"}
BASIS = SWAP | {"product": "basis_swap", "convention": "EUR-EURIBOR-3M-6M", "rate": None, "spread": "5bp"}
FRA = EURIBOR | {"product": "fra", "start": "3M", "end": "6M"}


@pytest.mark.parametrize(
    ("changes", "start", "ends"),
    [
        ({}, "2025-03-20", "2026-03-20 2027-03-22"),
        ({"start": "1Y"}, "2026-03-20", "2027-03-22 2028-03-20"),
        ({"start": "2025-05-30", "end": "6M", "frequency": "3M"}, "2025-05-30", "2025-08-29 2025-11-28"),
        ({"start": "2025-02-28", "end": "2M", "frequency": "1M"}, "2025-02-28", "2025-03-31 2025-04-30"),
        ({"start": "2025-02-28", "end": "2M", "frequency": "1M", "roll": 28}, "2025-02-28", "2025-03-28 2025-04-28"),
        ({"start": "2025-02-28", "end": "2025-04-28", "frequency": "1M"}, "2025-02-28", "2025-03-28 2025-04-28"),
        ({"start": "2025-06-18", "end": "6M", "frequency": "3M", "roll": "IMM"}, "2025-06-18", "2025-09-17 2025-12-17"),
        (
            {"trade_date": "2025-02-26", "start": "1Y", "end": "2M", "frequency": "1M"},
            "2026-02-27",
            "2026-03-31 2026-04-30",
        ),
    ],
)
def test_tenors_count_from_spot_and_follow_the_roll(changes, start, ends):
    for batch in flows(SWAP | changes, ON):
        assert (iso(batch.start[0]), iso_dates(batch.end)) == (start, ends.split())


def test_a_basis_swap_has_its_spread_and_direction_on_the_first_leg():
    first, second = terms_of(BASIS)["legs"]

    assert (first["index"], first["direction"], first["spread"]) == ("EUR-EURIBOR-3M", "pay", "0.05%")
    assert (second["index"], second["direction"], second.get("spread")) == ("EUR-EURIBOR-6M", "receive", None)


def test_a_three_by_nine_fra_starts_in_three_months_and_runs_for_six():
    (batch,) = flows(FRA, ON)

    days = batch.fixed_on, batch.pay, batch.start, batch.end
    assert [iso(day[0]) for day in days] == ["2025-06-18", "2025-06-20", "2025-06-20", "2025-12-22"]


def test_a_fee_is_a_payment_in_the_swaps_currency():
    fee = flows(SWAP | {"fee": "-12500.50", "fee_date": "2025-03-20"}, ON)[2]

    assert (fee.kind, fee.currency, iso(fee.pay[0]), fee.amount[0]) == ("fee", "USD", "2025-03-20", -12500.5)


def test_a_high_rate_is_accepted_when_it_has_its_unit():
    ticket = SWAP | {"rate": "45%", "spread": "3000bp", "rate_steps": "2026-03-20:38%", "first_period_rate": "40%"}

    fixed, floating = flows(ticket, ON)

    assert (fixed.rate.tolist(), floating.rate[0]) == ([0.45, 0.38], pytest.approx(0.7))
    assert terms_of(FRA | {"rate": "45%"})["legs"][0]["rate"] == "45%"


def test_linear_amortisation_runs_down_to_the_final_notional_on_both_legs():
    fixed, floating = flows(EURIBOR | {"end": "4Y", "amortisation": "linear", "final_notional": "2m"}, ON)

    assert fixed.notional.tolist() == [10e6, 8e6, 6e6, 4e6]
    assert floating.notional.tolist() == np.repeat(fixed.notional, 2).tolist()


def test_a_level_payment_is_the_annuity_of_a_mortgage():
    # 200,000 over 30 years at 6% costs 1,199.10 a month.
    terms = {"notional": 200_000, "rate": "6%", "end": "30Y", "frequency": "1M", "amortisation": "level payment"}

    fixed, _ = flows(SWAP | terms | {"fixed_day_count": "30/360", "business_day": "unadjusted"}, ON)

    assert -fixed.amount - np.diff(fixed.notional, append=0) == pytest.approx(np.full(360, 1199.101), abs=0.011)


def test_a_level_payment_allows_for_uneven_periods_and_is_whole_yen():
    terms = {"convention": "JPY-TONA-OIS", "notional": "1bn", "end": "5Y", "frequency": "3M"}

    fixed, _ = flows(SWAP | terms | {"amortisation": "level_payment", "final_notional": "100m"}, ON)

    assert np.ptp(-fixed.amount - np.diff(fixed.notional, append=1e8)) < 2
    assert (fixed.notional % 1 == 0).all()


def test_an_exact_half_cent_goes_away_from_zero():
    legs, exact = [], []
    for notional in range(1_000_050, 1_030_050, 300):
        for direction, rate, days in (("receive", "4.35", 120), ("pay", "1.17", 360), ("pay", "-0.57", 120)):
            terms = {"notional": notional, "rate": f"{rate}%", "direction": direction, "business_day": "unadjusted"}
            legs.append(leg("fixed", "2025-01-06", iso(day_of("2025-01-06") + days), **terms))
            exact.append(Decimal(notional) * Decimal(rate) * days / 360 * (1 if direction == "receive" else -1))

    ((_, batch),) = pricer(*legs).flows(ON)

    assert all(Fraction(cents).denominator == 2 for cents in exact)
    assert batch.minor_units(SHIPPED).tolist() == [cents.quantize(1, ROUND_HALF_UP) for cents in exact]


def test_an_amount_a_hair_under_half_a_cent_goes_down():
    terms = leg("fixed", "2025-01-06", "2026-01-01", notional="1000000000.01", rate="49.9999999999999%")

    (batch,) = flows(terms | {"business_day": "unadjusted"}, ON)

    assert batch.minor_units(SHIPPED).tolist() == [50_000_000_000]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (SWAP | {"rate": 4.25}, "rate: 4.25 is probably a percentage"),
        (SWAP | {"rate": None}, "rate: is required"),
        (SWAP | {"notional": -5}, "notional: -5 must be above zero"),
        (SWAP | {"end": "2024-01-01"}, "end 2024-01-01 is not after start 2025-03-20"),
        (SWAP | {"end": "99Y"}, "end: 99Y from 2025-03-20 is beyond the last supported date"),
        (SWAP | {"convention": "USD-SOFR"}, "Did you mean USD-SOFR-OIS"),
        (SWAP | {"lookback": 2}, "lookback: is not a field here. Did you mean lookback_days"),
        (SWAP | {"observation_shift": True}, "observation_shift needs lookback_days"),
        (SWAP | {"roll": "0310"}, "is not a roll"),
        (SWAP | {"fixed_day_count": "ACT/365"}, "'ACT/365' is not a day count"),
        (SWAP | {"fee": 100}, "fee_date: is required"),
        (SWAP | {"convention": "JPY-TONA-OIS", "fee": "0.5", "fee_date": "2025-03-21"}, "cannot be paid in JPY"),
        (SWAP | {"frequency": "3M", "payment_frequency": "1Y"}, "compounding: is required"),
        (SWAP | {"frequency": "5M", "payment_frequency": "1Y", "compounding": "flat"}, "not a whole number of 5M"),
        (SWAP | {"amortisation": "linear", "notional_steps": "2026-03-20:5m"}, "cannot be combined"),
        (SWAP | {"amortisation": "level_payment", "rate": "-100%"}, "so far below zero"),
        (SWAP | {"notional_steps": "2030-03-20:5m"}, "notional_steps has 2030-03-20, which is after end"),
        (SWAP | {"product": "zero_coupon_swap", "end": "50Y", "rate": "400%"}, "a payment could be beyond the limit"),
        (SWAP | {"product": "basis_swap"}, "USD-SOFR-OIS has a fixed leg"),
        (EURIBOR | {"lookback_days": 2}, "lookback_days: this trade has no overnight leg"),
        (EURIBOR | {"end": "70Y", "reset_frequency": "1D"}, "more than the limit of 20,000 fixings"),
        (BASIS | {"rate": "2%"}, "rate: this trade has no fixed leg"),
        (FRA | {"end": "9M"}, "is not the 6M of EUR-EURIBOR-6M"),
        (FRA | {"convention": "USD-SOFR-OIS"}, "has no term rate"),
        (FRA | {"rate": "-200%"}, "so far below zero"),
        (sofr_leg("2025-03-20", "2026-03-20", currency="EUR"), "For a quanto, book a quanto_swap"),
        (sofr_leg("2025-03-20", "2026-03-20") | {"kind": "term"}, "needs an overnight leg"),
    ],
)
def test_bad_terms_are_refused_with_the_field_and_the_remedy(values, message):
    with pytest.raises(RefusedError, match=message):
        terms_of(values)
