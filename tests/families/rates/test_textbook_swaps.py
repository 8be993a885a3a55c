"""Flavell's Swaps and Other Derivatives, chapters 4, 5 and 7, and Chance's Teaching Note 12-01."""

from functools import partial

import numpy as np
import pytest

from products.core.dates.days import day_of, days_of, iso
from tests.families.rates.textbook import SPOT, Case, ForwardStripCurve, book_leg, market_on, yearly
from tests.families.rates.valuing import flows, priced, pv
from valuation.market.interpolation import SimpleRateCurve
from valuation.portfolio.forward_valuing import Funding


@pytest.fixture
def case(shared):
    return partial(Case, shared, "rates_and_markets")


def annual_swap(end, **terms):
    return {
        "convention": "ANNUAL",
        "direction": "receive",
        "notional": "100m",
        "rate": 0,
        "start": SPOT,
        "end": end,
    } | terms


def forward_valued_spread(legs, on, deposit_spread, borrowing_spread):
    return priced(legs, on, Funding(deposit_spread, borrowing_spread))["funded_fair_spread"]


def test_a_forward_start_swap(case):
    example = case("forward_start_1x5")
    on, ticket = market_on(example.curve()), annual_swap("4Y", start="2009-02-06")
    fair = priced(ticket, on)["fair_rate"]
    annuities = [
        book_leg("fixed", end, frequency="1Y", rate="100%", notional=1) for end in ("2009-02-06", "2013-02-06")
    ]

    example.check(
        df_1y_5y=on.curve("CASH").discount(days_of(["2009-02-06", "2013-02-06"])),
        annuity_1y_5y=[pv(annuity, on) for annuity in annuities],
        annual_forwards=flows(annual_swap("5Y"), on)[1].rate,
        par_rate=fair,
        fixed_amounts=flows(ticket | {"rate": fair}, on)[0].amount,
    )


def test_a_swap_that_amortises_in_a_straight_line(case):
    example = case("amortising_5y")
    on, ticket = market_on(example.curve()), annual_swap("5Y", amortisation="linear")

    assert flows(ticket, on)[0].notional.tolist() == example.inputs["notional_by_year"]
    example.check(par_rate=priced(ticket, on)["fair_rate"])


def test_a_rollercoaster_against_a_level_floating_leg(case):
    example = case("rollercoaster_margin")
    on, floating = market_on(example.curve()), partial(book_leg, "overnight", frequency="6M")
    legs = [
        floating("2014-02-06", notional="65m"),
        floating("2013-02-06", direction="pay", spread="70bp", **yearly(example.inputs["pay"]["notional_by_year"])),
    ]

    example.check(
        margin_bp=1e4 * priced(legs, on)["fair_spread"],
        margin_forward_valued_bp=1e4 * forward_valued_spread(legs, on, -0.0025, 0.005),
    )


def test_a_par_swap_gains_more_from_a_fall_in_rates_than_it_loses_from_a_rise(case):
    example = case("irs_convexity")
    (quarters,) = flows(book_leg("overnight", "2018-02-06", frequency="3M"), market_on(example.curve()))
    rolls = np.append(quarters.start, quarters.end[-1])
    moved = [market_on(ForwardStripCurve(quarters.start, quarters.rate + shift, rolls, 360)) for shift in (0.01, -0.01)]
    rates = example.inputs["par_swap_rates_annual_act360"]
    swaps = [annual_swap(tenor, rate=rates[tenor], notional="1m") for tenor in ("2Y", "5Y", "10Y")]

    example.check(convexity_usd=[sum(pv(swap, on) for on in moved) for swap in swaps])


def days_on(days):
    return iso(day_of(SPOT) + days)


def chance_market(elapsed, days, rates):
    day, days = day_of(SPOT) + elapsed, np.array(days)
    curve = SimpleRateCurve(day, day + days, -np.log1p(np.array(rates) * days / 360))
    return market_on(curve, day=iso(day), fixings={"LIBOR-360D": {SPOT: 0.08}})


def chance_swap(rate=0, amortising=True, **terms):
    terms |= {"frequency": "360D", "calendar": "EVERYDAY", "notional": 100_000}
    if amortising:
        terms["notional_steps"] = {days_on(360): 60_000, days_on(720): 25_000}
    fixed = book_leg("fixed", days_on(1080), direction="pay", rate=rate, **terms)
    return [fixed, book_leg("term", days_on(1080), index="LIBOR-360D", **terms)]


AS_LOANS = {"intermediate_exchange": True, "final_exchange": True}


def test_chances_amortising_swap_is_fair_at_8_65_and_its_bullet_at_9_08(shared):
    example = Case(shared, "amortising_credit_fx_options", "chance-amortising-par-rate")
    on = chance_market(0, example.inputs["payment_days"], example.inputs["simple_zero_rates"])

    example.check(
        discount_factors=on.curve("CASH").discount(on.day + np.array([360, 720, 1080])),
        pv_principal=-pv(chance_swap(**AS_LOANS)[0], on),
        balance_days_annuity=-360 * pv(chance_swap("100%")[0], on),
        fixed_rate=priced(chance_swap(), on)["fair_rate"],
        bullet_fixed_rate=priced(chance_swap(amortising=False), on)["fair_rate"],
    )


def test_chances_amortising_swap_is_worth_274_dollars_after_180_days(shared):
    example = Case(shared, "amortising_credit_fx_options", "chance-amortising-mtm")
    given = example.inputs
    on = chance_market(180, given["new_curve_days"], given["new_simple_zero_rates"])
    fixed_loan, floating_loan = chance_swap(given["fixed_rate"], **AS_LOANS)

    example.check(
        discount_factors=on.curve("CASH").discount(on.day + np.array(given["new_curve_days"])),
        floating_loan=pv(floating_loan, on),
        fixed_loan=-pv(fixed_loan, on),
        swap_value=pv(chance_swap(given["fixed_rate"]), on),
        bullet_value_fraction=pv(chance_swap(given["bullet_fixed_rate"], amortising=False), on) / 100_000,
    )
