from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from tests.models.rights import (
    CURVE,
    DAY,
    INDEX,
    RATE,
    assert_derivatives,
    flat_market,
    hull_white_quotes,
    market_of,
    paths_of,
    quantlib_curve,
    quantlib_swaption,
    swaptions,
    valued,
    yearly,
)
from valuation.market.curve import LogLinearCurve
from valuation.market.settings import ModelSetting
from valuation.models.bermudan import bermudan_values
from valuation.models.trees.building import binomial_tree, trinomial_branches, trinomial_spacing, trinomial_tree

CAPS = {f"CAPVOL:{INDEX}": {"2Y": 0.008, "10Y": 0.009}}
BDT, TRINOMIAL = ModelSetting("black_derman_toy"), ModelSetting("hull_white_tree")


def test_flavells_black_derman_toy_tree():
    """Swaps and Other Derivatives, 2nd edition, 11.3."""
    years, forwards = np.array([6, 90, 92, 92]) / 360, np.array([0.0321736, 0.0313522, 0.0301154, 0.0271914])
    gaps = 2 * np.array([0, 0.09715, 0.10086, 0.10975]) * np.sqrt(np.roll(years, 1))
    growth = 1 + forwards * years

    tree = list(binomial_tree(growth - 1, gaps, is_lognormal=True))

    rates = [(growth[step] / column.discounts - 1) / years[step] for step, column in enumerate(tree)]
    prices = tree[1].carried(tree[0].carried(np.ones(1)))
    assert rates[1] == pytest.approx([0.030959, 0.0317454], abs=1e-7)
    assert rates[2] == pytest.approx([0.02715709, 0.0300389, 0.0332266], abs=2e-6)
    assert rates[3] == pytest.approx([0.0229, 0.0256, 0.0286, 0.032], abs=5e-5)
    assert prices / growth[:2].prod() == pytest.approx([0.247947, 0.495846, 0.247899], abs=1e-6)
    assert tree[2].carried(prices) / growth[:3].prod() == pytest.approx(
        [0.123119, 0.369153, 0.36894, 0.122906], abs=1e-6
    )
    state_prices = np.ones(1)
    for step, printed in enumerate([0.999464, 0.991691, 0.984117, 0.977326]):
        assert state_prices @ (1 / (1 + rates[step] * years[step])) == pytest.approx(printed, abs=1e-6)
        state_prices = tree[step].carried(state_prices) / growth[step]


def test_flavells_hull_white_branching():
    """Swaps and Other Derivatives, 2nd edition, 11.5.2."""
    spacing = trinomial_spacing(np.full(12, 0.0088), 0.25)

    *_, column = trinomial_tree(0.1, spacing, 0.25, list(trinomial_branches(0.1, spacing, 0.25, 100)))

    assert spacing[0] == pytest.approx(0.007623, abs=5e-6)
    assert len(column.discounts) == column.next_width == 2 * 8 + 1
    expected = [
        [0.0945, 0.636, 0.2695],
        [0.1667, 0.6667, 0.1667],
        [0.1795, 0.666, 0.1545],
        [0.2217, 0.6567, 0.1217],
        [0.2695, 0.636, 0.0945],
    ]
    np.testing.assert_allclose(column.probabilities.T[8 + np.array([-7, 0, 1, 4, 7])], expected, atol=5e-5)
    assert column.children[::-1, -1].tolist() == [16, 15, 14]
    assert column.probabilities[::-1, -1] == pytest.approx([0.8867, 0.0267, 0.0867], abs=5e-5)


def test_fernalds_tree_gives_her_four_paths():
    rates = np.array([[0.1, 0.11, 0.12], [0.1, 0.11, 0.1], [0.1, 0.09, 0.1], [0.1, 0.09, 0.08]]).T
    days, index, discounts = DAY + np.array(yearly(0, 3)), "GBP-SONIA", np.cumprod(1 / (1 + rates), axis=0)
    curve = LogLinearCurve(DAY, days[1:], np.log(discounts.mean(axis=1)))
    market = replace(market_of({f"HW:{index}": {"sigma": 0.01}}), curves={index: curve})

    paths = paths_of(market, ModelSetting("binomial", steps=1), days[-1], index)

    growth = (1 + curve.forward(days[:-1], days[1:], 365))[:, None] * np.exp(
        paths.at(days[:-1]).log_growth(days[:-1], days[1:])
    )
    np.testing.assert_allclose(growth - 1, rates, atol=1e-14)
    np.testing.assert_allclose(curve.discount(days[1:])[:, None] * np.exp(paths.at(days[1:]).log_deflator()), discounts)
    assert not paths.standard_error(growth).any()


@pytest.mark.parametrize("model", ["binomial", "black_derman_toy"])
def test_days_between_nodes_allow_no_arbitrage(model):
    days = DAY + np.array([0, 17, 200, 365, 801])
    paths = paths_of(flat_market(CAPS | hull_white_quotes()), ModelSetting(model, steps=4), DAY + 1_000)
    state, pay = paths.at(days), days + 150
    fixing, bond = state.log_growth(days, pay) ** 2, np.exp(state.log_deflator() + state.log_bond(pay))

    np.testing.assert_allclose(paths.mean(bond), 1, atol=1e-14)
    np.testing.assert_allclose(
        paths.mean(fixing * bond), paths.mean(fixing * np.exp(paths.at(pay).log_deflator())), rtol=1e-12
    )


@pytest.mark.parametrize("model", ["binomial", "black_derman_toy"])
def test_sampled_paths_reprice_the_curve_and_the_caplets(model):
    market = flat_market({f"CAPVOL:{INDEX}": {"5Y": 0.009}} | hull_white_quotes(sigma=0.009))
    days = DAY + np.array([745, 1_500, 3_600])
    paths = paths_of(market, ModelSetting(model), days[-1] + 30)
    state = paths.at(days)
    bond, rate = np.exp(state.log_deflator() + state.log_bond(days + 30)), np.expm1(state.log_growth(days, days + 30))
    caplets = paths.mean(bond * np.maximum(rate, 0)) * np.exp(RATE * 30 / 365) * 12

    np.testing.assert_allclose(paths.mean(bond), 1, atol=1e-4)
    np.testing.assert_allclose(caplets, 0.009 * np.sqrt((days - DAY) / 365 / (2 * np.pi)), rtol=0.02)


def test_an_overnight_rates_variance_grows_by_the_day():
    days = DAY + np.arange(200, 300)
    paths = paths_of(flat_market(hull_white_quotes()), ModelSetting("binomial"), days[-1] + 1)

    rates = paths.at(days).log_growth(days, days + 1) * 360

    np.testing.assert_allclose(rates.var(axis=1), 0.01**2 * (days - DAY) / 365, rtol=0.015)


def test_a_longer_tree_gives_the_same_early_values():
    market, days = flat_market(CAPS), DAY + np.array([40, 100])
    near, middle, far = (paths_of(market, BDT, DAY + last) for last in (200, 900, 3_000))
    means = [paths.mean(paths.at(days).log_bond(days + 91) ** 2) for paths in (near, middle, far)]

    assert near.count < far.count
    np.testing.assert_allclose(means[0], means[2], rtol=1e-12)
    assert (middle.at(days + 700).log_deflator() == far.at(days + 700).log_deflator()).all()


def test_the_trinomial_tree_agrees_with_quantlibs():
    terms = [(yearly(1, 10), 0.04, 1), (yearly(2, 8), 0.03, -1)]
    engine, expected = ql.FdHullWhiteSwaptionEngine(ql.HullWhite(quantlib_curve(), 0.03, 0.01), 150, 400), []
    for own in terms:
        (swaption := quantlib_swaption(*own)).setPricingEngine(engine)
        expected.append(swaption.NPV())
    market = flat_market(hull_white_quotes())

    found = valued(market, TRINOMIAL._replace(steps=52), *terms)

    np.testing.assert_allclose(found.values, expected, rtol=2e-3)
    assert found.description == "hull_white_tree, 52 steps a year"


def test_rolling_back_agrees_with_every_path_of_the_tree():
    market, setting, ends = flat_market(CAPS), BDT._replace(steps=2), np.array(yearly(2, 5))
    rights, paths = swaptions(market, (ends, 0.043, 1, 1)), paths_of(market, setting, DAY + ends[-1])
    state = paths.at(np.full(len(rights.maturity), rights.day[0]))
    gain = rights.present_value @ np.exp(state.log_deflator() + state.log_bond(rights.maturity))

    found = bermudan_values(market, INDEX, setting, rights)

    assert found.values[0] == pytest.approx(np.maximum(gain, 0).mean(), rel=1e-12)
    assert found.probabilities[0] == pytest.approx((gain > 0).mean())


@pytest.mark.parametrize("setting", [BDT, TRINOMIAL, BDT._replace(steps=1)])
def test_a_payer_less_a_receiver_is_the_swap_and_more_chances_are_worth_more(setting):
    market, ends = flat_market(CAPS | hull_white_quotes()), list(range(400, 2_000, 91))
    found = valued(market, setting, (ends, 0.045, 1, 1), (ends, 0.045, -1, 1), (ends, 0.045, 1, 3), (ends, 0.045, 1))

    assert found.values[0] - found.values[1] == pytest.approx(swaptions(market, (ends, 0.045, 1)).present_value.sum())
    assert found.values[0] < found.values[2] < found.values[3]
    assert found.probabilities[:2].sum() == pytest.approx(1)
    assert found.probabilities[2:5].sum() < found.probabilities[5:].sum() < 1


@pytest.mark.parametrize(("setting", "quotes"), [(BDT, CAPS), (TRINOMIAL, hull_white_quotes())])
def test_derivatives_agree_with_central_differences(setting, quotes):
    def value(on):
        return valued(on, setting._replace(steps=4), (yearly(1, 6), 0.04, 1), ([100, 465, 830], 0.04, -1)).values

    factors = assert_derivatives(value, market_of(CURVE | quotes), 1e-4, step=1e-3)

    assert {curve for curve, _ in factors} == {INDEX, *quotes}


def test_black_derman_toy_blocks_the_rights_that_reach_a_negative_rate():
    market = market_of({INDEX: {"3Y": 0.02, "10Y": 0.001}, f"CAPVOL:{INDEX}": {"5Y": 0.005}})
    with market.traced() as trace:
        values = valued(market, BDT, (yearly(1, 2), 0.02, 1), (yearly(1, 8), 0.02, 1)).values

    assert np.isnan(values).tolist() == [False, True]
    assert "not above zero. Choose another model" in next(iter(trace.problems)).message


@pytest.mark.parametrize("setting", [BDT, TRINOMIAL])
def test_a_tree_refuses_too_many_steps_and_missing_quotes(setting):
    terms = ([30, 60, 90], 0.04, 1), (yearly(1, 10), 0.04, 1)
    market, bare = flat_market(CAPS | hull_white_quotes()), flat_market({})
    with market.traced() as trace, bare.traced() as lacking:
        assert np.isnan(valued(market, setting._replace(steps=365), *terms).values).tolist() == [False, True]
        assert np.isnan(valued(bare, setting, *terms).values).all()

    assert "limited to 800 steps" in next(iter(trace.problems)).message
    assert {problem.kind for problem in lacking.problems} == {"missing_quote"}
