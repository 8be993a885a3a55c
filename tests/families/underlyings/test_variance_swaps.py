"""Variance, volatility and gamma swaps against worked examples, closed forms and QuantLib's Heston model."""

import json
import math

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

from tests.families.underlyings.series_world import VARIANCE, cash, discount, figures, market, pv
from valuation.families.underlyings.replication import Wing, implied_variance, replicated
from valuation.families.underlyings.variance_payoffs import expected_payoff
from valuation.numerics.option_formulas import black

PRICE = {"EQ:SHARE": {"price": 100.0, "dividend_yield": 0.0}}
WEEK = VARIANCE | {"end": "2025-03-21"}
CLOSES = dict(zip((f"2025-03-{day}" for day in range(17, 22)), (100.0, 102.0, 99.0, 99.5, 103.0), strict=True))


@pytest.fixture
def cases(shared):
    return {case["id"]: case for case in json.loads((shared / "products/rates_and_markets.json").read_text())["cases"]}


def test_the_books_strip_of_options(cases):
    case = cases["variance_swap_replication"]
    given, growth = case["inputs"], math.exp(case["inputs"]["continuous_rate"])
    forward, strikes = given["spot"] * growth, (np.array(given[f"{name}_strikes"], float) for name in ("call", "put"))
    wings = (Wing(at, black(forward, at, given["flat_vol"], side)) for at, side in zip(strikes, (1, -1), strict=True))
    *costs, term = replicated(forward, *wings)
    ours = {"call_put_strip_cost": [cost / growth for cost in costs], "forward_term": term}
    ours |= {"fair_variance": sum(costs) + term, "fair_vol": math.sqrt(sum(costs) + term)}
    for name, value in ours.items():
        assert value == pytest.approx(case["expected"][name], abs=case["tolerance"][name])


def test_the_books_volatility_payoff(cases):
    case = cases["volatility_swap_payoff"]
    given = case["inputs"]
    step = math.exp(given["realised_vol_points"] / 100 / math.sqrt(252))
    closes = {date: 100 * step ** (count % 2) for count, date in enumerate(CLOSES)}
    terms = {"measure": "volatility", "direction": "sell", "notional": given["notional_per_vol_point"]}
    paid = cash(market("2025-03-21", SHARE=closes), WEEK | terms | {"rate": f"{given['strike_vol_points']}%"})
    assert float(paid["settlement", "2025-03-25"]) == case["expected"]["payoff"]


def test_settlement_follows_the_confirmations_formula():
    on, prices = market("2025-03-21", SHARE=CLOSES, SHARE__DIVIDEND={"2025-03-19": 2.0}), np.array([*CLOSES.values()])
    logs = np.diff(np.log(prices))
    for terms, squares in (
        ({}, logs**2),
        ({"returns": "simple"}, (prices[1:] / prices[:-1] - 1) ** 2),
        ({"measure": "gamma"}, logs**2 * prices[1:] / 100),
        ({"adjust_dividends": True}, np.log(prices[1:] / [100, 100, 99, 99.5]) ** 2),
        ({"initial_price": 101, "expected_returns": 5}, np.log(prices[1:] / [101, 102, 99, 99.5]) ** 2 * 4 / 5),
        ({"cap_multiple": 1.5}, np.array([0.3**2 / 252])),
    ):
        points = 100 * math.sqrt(252 * squares.mean())
        assert cash(on, WEEK | terms) == {("settlement", "2025-03-25"): f"{100_000 / 40 * (points**2 - 400):.2f}"}


@pytest.mark.parametrize(("volatility", "expiry"), [(0.05, "1W"), (0.2, "1Y"), (1.2, "5Y")])
def test_a_flat_smile_replicates_its_own_variance(volatility, expiry):
    on = market("2025-03-17", {"EQVOL:SHARE": {expiry: volatility}})
    for is_gamma in (False, True):
        days = np.array([on.day + 3]), np.array([on.day + 400])
        assert implied_variance(on, "SHARE", *days, is_gamma)[0] == pytest.approx(volatility**2, rel=1e-6)


def test_a_heston_smile_replicates_the_models_expected_variance():
    v0, kappa, theta, sigma, rho, today = 0.05, 1.5, 0.035, 0.4, -0.7, ql.Date(17, 3, 2025)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
        model = ql.HestonModel(ql.HestonProcess(flat, flat, ql.makeQuoteHandle(1.0), v0, kappa, theta, sigma, rho))
        surface = ql.HestonBlackVolSurface(ql.HestonModelHandle(model))
        smile = {f"1Y:{strike}%": surface.blackVol(1.0, strike / 100) for strike in range(10, 181, 2)}
    on = market("2025-03-17", {"EQVOL:SHARE": smile})
    # Weighting by the price changes the measure, and so the speed of reversion.
    for is_gamma, speed in ((False, kappa), (True, kappa - rho * sigma)):
        level = kappa * theta / speed
        ours = implied_variance(on, "SHARE", np.array([on.day]), np.array([on.day + 365]), is_gamma)[0]
        assert ours == pytest.approx(level + (v0 - level) * (1 - math.exp(-speed)) / speed, rel=3e-4)


def test_a_seasoned_swap_weighs_what_is_realised_by_its_share_of_the_returns():
    quotes = {"EQVOL:SHARE": {"1Y": 0.25}, "EQ:SHARE": {"price": 99.0}}
    on, realised = market("2025-03-19", quotes, SHARE=CLOSES), 252 * np.mean(np.log([1.02, 99 / 102]) ** 2)
    expected = 2500 * 1e4 * ((realised + 0.25**2) / 2 - 0.04) * discount(on, "2025-03-25")
    assert pv(on, WEEK) == pytest.approx(expected, rel=1e-6)
    assert figures(on, WEEK)["realised_volatility"][0] == pytest.approx(math.sqrt(realised))

    crashed = market("2025-03-19", quotes | {"EQ:SHARE": {"price": 89.1}}, SHARE=CLOSES)
    jump = 2500 * 1e4 * 252 / 4 * math.log(0.9) ** 2 * discount(on, "2025-03-25")
    assert pv(crashed, WEEK) - pv(on, WEEK) == pytest.approx(jump)


def test_with_constant_volatility_a_volatility_swap_expects_the_mean_of_a_chi_distribution():
    on = market("2025-03-17", PRICE | {"EQVOL:SHARE": {"1Y": 0.2, "vol_of_vol": 0.0}}, SHARE=100.0)
    ours = figures(on, VARIANCE | {"measure": "volatility", "end": "2025-04-15"})["expected_volatility"][0]
    assert ours == pytest.approx(0.2 * stats.chi(21).mean() / math.sqrt(21), abs=2e-4)
    assert ours < 0.198


def test_caps_agree_with_black_and_with_integration():
    def ours(known, cap, power):
        return expected_payoff(*(np.array([value]) for value in (known, 0.03, 0.9, cap)), power)[0]

    assert ours(0.01, 0.09, 1.0) == pytest.approx(0.04 - ql.blackFormula(ql.Option.Call, 0.08, 0.03, 0.9), abs=1e-12)
    density = stats.lognorm(0.9, scale=0.03 * math.exp(-0.405))
    below = integrate.quad(lambda x: math.sqrt(0.01 + x) * density.pdf(x), 0, 0.08)[0]
    assert ours(0.01, 0.09, 0.5) == pytest.approx(below + 0.3 * density.sf(0.08), abs=1e-10)
    assert ours(0.0, np.inf, 0.5) == pytest.approx(math.sqrt(0.03) * math.exp(-0.81 / 8), abs=1e-10)
    assert ours(0.1, 0.09, 0.5) == pytest.approx(0.3, abs=1e-12)
