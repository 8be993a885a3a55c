"""The examples give a few discount factors and annuities, so each test makes a curve that has them."""

import json

import numpy as np
import pytest

from products.core.dates.days import day_of, iso
from tests.families.rates.valuing import flows, market, priced, pv
from tests.families.swaptions.options import TODAY, extendible, swap, swaption
from valuation.market.curve import LogLinearCurve

PLAIN = {"payment_lag": 0, "notional": 10_000}  # so that a value is in basis points


@pytest.fixture
def example(shared):
    cases = json.loads((shared / "products" / "amortising_credit_fx_options.json").read_text(encoding="utf-8"))["cases"]
    return lambda name: next(case for case in cases if case["id"].startswith(name))


def nodes(start, end, annuity, last_factor):
    """Discount factors on a swap's payment dates that give it this annuity."""
    fixed = flows(swap(start=start, end=end, **PLAIN), market(TODAY))[0]
    level = (annuity - fixed.fraction[-1] * last_factor) / fixed.fraction[:-1].sum()
    return dict.fromkeys(fixed.pay.tolist(), level) | {int(fixed.pay[-1]): last_factor}


def market_with(factors, volatility):
    curve = LogLinearCurve(day_of(TODAY), np.array(list(factors)), np.log(list(factors.values())))
    return market(TODAY, {"BLACKVOL:USD-SOFR": {"1Yx5Y": volatility}}, curves={"USD-SOFR": curve})


def assert_reproduced(case, ours):
    for name, expected in case["expected"].items():
        assert ours[name] == pytest.approx(expected, abs=case["tolerance"][name]), name


def test_a_two_year_option_on_a_five_year_swap(example):
    case = example("flavell-10.8")
    given, start = case["inputs"], "2027-03-22"
    annuity = given["cumulative_annuity_end"] - given["cumulative_annuity_start"]
    factors = {day_of(start): given["df_start"]} | nodes(start, "5Y", annuity, given["df_end"])
    # The same variance, since our option time is in years of 365 days.
    on = market_with(factors, given["volatility"] * (365 / given["day_basis"]) ** 0.5)
    terms = PLAIN | {"start": start, "expiry": iso(on.day + given["expiry_days"]), "rate": given["strike"]}
    payer, receiver = (priced(swaption(option=side, model="black", **terms), on) for side in ("payer", "receiver"))

    assert_reproduced(
        case, {"forward_swap_rate": payer["forward_rate"], "payer_bp": payer["pv"], "receiver_bp": receiver["pv"]}
    )


def test_a_three_year_swap_that_extends_to_five(example):
    case = example("flavell-10.9")
    given, end = case["inputs"], "2028-03-20"
    short = (1 - given["df_3y"]) / given["swap_rate_3y"]
    later = (given["df_3y"] - given["df_5y"]) / given["forward_rate_3y2y"]
    on = market_with(
        nodes(TODAY, end, short, given["df_3y"]) | nodes(end, "2Y", later, given["df_5y"]), given["volatility"]
    )
    terms = PLAIN | {"start": TODAY, "end": end, "rate": given["swap_rate_3y"]}
    ticket = extendible(**terms, expiry=iso(on.day + given["expiry_days"]), model="black")
    row = priced(ticket, on)
    basis_point = pv(swap(**terms), on) - pv(swap(**terms | {"rate": given["swap_rate_3y"] + 1e-4}), on)

    ours = {"first_iteration_swaption_bp": row["option_value"], "fixed_rate": row["fair_rate"]}
    assert_reproduced(case, ours | {"first_iteration_margin_bp": row["pv"] / basis_point})
