"""R. Flavell, Swaps and Other Derivatives, 2nd edition, chapters 2, 3 and 8."""

from functools import partial

import numpy as np
import pytest

from products.core.dates.days import day_of, days_of, iso_dates
from tests.families.rates.textbook import SPOT, TEXTBOOK, Case, ForwardStripCurve, book_leg, bootstrap, market_on
from tests.families.rates.valuing import flows, market, priced, pv
from valuation.market.curve import MissingCurve
from valuation.portfolio.forward_valuing import Funding, funded_balances

QUARTERS = days_of([SPOT, "2008-05-06", "2008-08-06", "2008-11-06", "2009-02-06"])
FIRST_FIXING = {"LIBOR-3M": {SPOT: 0.03145}}
ONE_YEAR_SWAP = [book_leg("fixed", "2009-02-06"), book_leg("term", "2009-02-06", frequency="3M", direction="pay")]


@pytest.fixture
def case(shared):
    return partial(Case, shared, "rates_and_markets")


def strip(example, shifts_bp=0):
    prices = example.inputs["futures_prices"]
    rates = 1 - np.array(list(prices.values())) / 100 + np.array(shifts_bp) / 1e4
    return ForwardStripCurve(days_of([SPOT, *prices]), np.array([0.03145, *rates]), QUARTERS, 360)


def test_loans_are_valued_on_deposit_rates(case):
    example = case("deposit_pv")
    curve = example.curve("log_linear")
    loans = [book_leg("fixed", notional="10m", final_exchange=True, **loan) for loan in example.inputs["loans"]]

    example.check(
        cash_dfs=curve.discount(days_of(list(example.inputs["cash_rates"]))),
        pv=[pv(loan, market_on(curve)) - 10**7 for loan in loans],
    )


def test_five_interpolations_give_five_nine_month_discount_factors(case):
    example = case("df_interpolation_9m")
    methods = ["linear_rate", "cubic_rate", "linear_discount", "cubic_discount"]
    curves = [example.curve(method) for method in (*methods, "log_linear")]
    payment = {"kind": "payment", "direction": "receive", "currency": "USD", "date": "2008-11-06", "amount": "100m"}
    forwards = np.array([curve.forward(QUARTERS[1:-1], QUARTERS[2:], 360) for curve in curves])

    example.check(
        df=[curve.discount(QUARTERS[3:4])[0] for curve in curves],
        pv=[pv(payment, market_on(curve)) for curve in curves],
        fwd_3x6=forwards[0, 0],
        fwd_6x9=forwards[:, 1],
        fwd_9x12=forwards[:, 2],
    )


def test_an_fra_is_priced_and_hedged_from_two_futures(case):
    example = case("fra_from_futures")
    fra = partial(book_leg, "fra", "2008-08-06", "2008-05-06", discounting="none")
    fair = priced([fra(rate=0)], market_on(strip(example)))["fair_rate"]

    def cash(*shifts_bp):
        return flows(fra(rate=fair), market_on(strip(example, shifts_bp)))[0].amount[0]

    contracts = 100 * np.array([cash(1, 0), cash(0, 1)]) / cash(1, 1)
    twist = [*(contracts * 25 * [-12.9, 14.4]), cash(1.5, 1.5)]
    example.check(
        fra_rate=fair,
        contracts_sold=contracts,
        twist_pnl_mar_jun_fra_net=[*twist, sum(twist)],
        parallel_fra_loss=-cash(10, 10),
    )


def test_a_swap_is_projected_from_futures_and_discounted_on_deposits(case):
    example = case("mm_swap_cash_discounting")
    on = market_on(example.curve("linear_rate"), strip(example), fixings=FIRST_FIXING)
    fixed, floating = ONE_YEAR_SWAP
    (before,) = flows(floating, on)
    (after,) = flows(floating, market_on(on.curve("CASH"), strip(example, [25, 50, 100, 75, 0]), fixings=FIRST_FIXING))

    example.check(
        forwards=before.rate[1:],
        first_floating_payment=-before.amount[0],
        floating_pv_abs=-pv(floating, on),
        fixed_pv_per_unit_rate=pv(fixed | {"rate": "100%"}, on),
        par_rate=priced(ONE_YEAR_SWAP, on)["fair_rate"],
        shift_swap_cash_change=(after.amount - before.amount).sum(),
    )


def test_a_swap_is_discounted_on_a_cash_stub_and_futures(case):
    example = case("mm_swap_futures_curve")
    expiries = days_of(list(example.inputs["futures_prices"]))
    stub = example.curve("linear_rate").forward(QUARTERS[:1], expiries[:1], 360)[0]
    futures = {f"FUT:{day[:7]}": price for day, price in example.inputs["futures_prices"].items()}
    curve = bootstrap({"DEP:6W": stub, **futures}, "linear_zero")

    example.check(
        stub_rate=stub,
        df_mar_jun_sep=curve.discount(expiries[:3]),
        par_rate=priced(ONE_YEAR_SWAP, market_on(curve, strip(example), fixings=FIRST_FIXING))["fair_rate"],
    )


def test_a_swap_is_valued_forward_through_a_funding_account(case):
    example = case("mm_swap_forward_valuing")
    flat = market_on(strip(example), strip(example), fixings=FIRST_FIXING)
    (floating,) = flows(ONE_YEAR_SWAP[1], flat)

    example.check(
        balance_after_period_2=-funded_balances(floating.pay, floating.amount, strip(example), 360)[1][1],
        par_rate_flat=priced(ONE_YEAR_SWAP, flat, Funding(0, 0))["funded_fair_rate"],
        par_rate_plus_100bp=priced(ONE_YEAR_SWAP, flat, Funding(0.01, 0.01))["funded_fair_rate"],
    )


def test_a_seven_year_swap_has_the_printed_dates_and_amounts(case):
    example = case("irs_7y_cashflows")
    legs = [book_leg("fixed", "2015-02-06", frequency="1Y", rate="3.885%")]
    legs.append(book_leg("term", "2015-02-06", frequency="3M", direction="pay"))

    fixed, floating = flows(legs, market_on(MissingCurve(), fixings=FIRST_FIXING))

    assert iso_dates(fixed.pay) == example.expected["fixed_dates"]
    assert iso_dates(floating.pay) == example.expected["floating_dates"]
    example.check(fixed_amounts=fixed.amount, first_floating_amount=floating.amount[0])


def test_a_semiannual_yield_and_spread_convert_to_an_annual_money_market_rate(case):
    example = case("swap_rate_from_treasury_spread")
    on = market_on(bootstrap({"DEP:1Y": 0.03}, "log_linear"))
    a_year = partial(book_leg, "fixed", "2014-02-06", "2013-02-06", business_day="unadjusted")
    terms = {"frequency": "6M", "payment_frequency": "1Y", "compounding": "straight", "day_count": "30/360"}
    # The product draws no line between benchmark yields, so the test does.
    given = example.inputs
    treasury = round(np.interp(given["target_years"], given["benchmark_years"], given["semiannual_yields"]), 10)
    bond_basis = a_year(rate=f"{treasury + given['spread']:.10f}", direction="pay", **terms)

    example.check(
        annual_rate=flows(bond_basis, on)[0].rate[0],
        swap_rate_annual_act360=priced([a_year(), bond_basis], on)["fair_rate"],
    )


def test_the_two_year_discount_factor_follows_from_the_par_rate(case):
    example = case("bootstrap_2y")
    deposit = (1 / example.inputs["df_1y"] - 1) * 360 / 366
    curve = bootstrap({"DEP:1Y": deposit, "2Y": example.inputs["par_rate_2y"]}, "log_linear")
    (coupons,) = flows(book_leg("fixed", "2010-02-06", frequency="1Y", rate="2.795%"), market_on(curve))

    example.check(
        df_2y=curve.discount(days_of(["2010-02-08"]))[0], fixed_flows_with_principal=coupons.amount + np.array([0, 1e8])
    )


def test_an_eonia_swap_settles_on_daily_compounding(case):
    example = case("ois_eonia_settlement")
    fixings = {"EONIA": {day_of(day): rate for day, rate in example.inputs["fixings"].items()}}
    euros = partial(book_leg, end="2008-02-05", start="2008-01-04", currency="EUR")
    legs = [euros("overnight", index="EONIA"), euros("fixed", rate="3.75%", direction="pay")]

    floating, fixed = flows(legs, market("2008-02-05", fixings=fixings, reference=TEXTBOOK))

    example.check(
        growth_minus_one=floating.amount[0] / 1e8,
        floating_interest=floating.amount[0],
        average_rate=floating.rate[0],
        net_to_floating_receiver=floating.amount[0] + fixed.amount[0],
    )
