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
    quantlib_curve,
    quantlib_swaption,
    swaptions,
    yearly,
)
from valuation.market.settings import ModelSetting
from valuation.models.bermudan import bermudan_values
from valuation.models.hull_white.fit import hull_white
from valuation.numerics.option_formulas import black

MIXED = [
    (yearly(1, 10), 0.04, 1),
    (yearly(1, 10), 0.07, 1),
    (yearly(2, 7), 0.01, -1),
    (list(range(3, 3_700, 91)), 0.045, -1),
    (yearly(5, 30), 0.03, 1),
]


def valued(market, *terms):
    return bermudan_values(market, INDEX, ModelSetting("hull_white"), swaptions(market, *terms))


@pytest.mark.parametrize("reversion", [0.001, 0.1])
def test_bermudans_agree_with_quantlib(reversion):
    model, expected = ql.HullWhite(quantlib_curve(), reversion, 0.01), []
    for terms in MIXED:
        # QuantLib needs a finer grid to converge far out of the money.
        grid = (200, 1_500) if terms[1] in (0.01, 0.07) else (150, 400)
        (swaption := quantlib_swaption(*terms)).setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, *grid, 0, 1e-7))
        expected.append(swaption.NPV())

    np.testing.assert_allclose(valued(flat_market(hull_white_quotes(reversion)), *MIXED).values, expected, rtol=5e-4)


def test_an_only_chance_agrees_with_quantlibs_jamshidian_engine():
    terms = [(yearly(2, 12), strike, side, 1) for strike in (0.005, 0.04, 0.09) for side in (1, -1)]
    engine, expected = ql.JamshidianSwaptionEngine(ql.HullWhite(quantlib_curve(), 0.03, 0.01)), []
    for own in terms:
        (swaption := quantlib_swaption(*own)).setPricingEngine(engine)
        expected.append(swaption.NPV())

    found = valued(flat_market(hull_white_quotes()), *terms)

    np.testing.assert_allclose(found.values, expected, rtol=1e-5)
    np.testing.assert_allclose(found.probabilities[::2] + found.probabilities[1::2], 1)


def caplets(model, fixing, start, end, interest, strike):
    """For each unit of discount factor to the period's end. One plus the interest is lognormal under Hull-White."""
    return black(interest, strike, model.loading_between(start, end) * model.deviation(fixing), 1.0, shift=1.0)


def test_bond_options_and_caplets_agree_with_quantlib():
    ours, theirs = hull_white(flat_market(hull_white_quotes()), INDEX), ql.HullWhite(quantlib_curve(), 0.03, 0.01)
    expiry, maturity, (near, far) = np.array([DAY + 730]), np.array([DAY + 1_095]), np.exp(-RATE * np.array([[2], [3]]))

    call = black(far, 0.95 * near, ours.loading_between(expiry, maturity) * ours.deviation(expiry), 1.0)
    caplet = far * caplets(ours, expiry, expiry, maturity, near / far - 1, np.array([0.05]))

    assert call[0] == pytest.approx(theirs.discountBondOption(ql.Option.Call, 0.95, 2, 3), rel=1e-10)
    assert caplet[0] == pytest.approx(1.05 * theirs.discountBondOption(ql.Option.Put, 1 / 1.05, 2, 3), rel=1e-10)


def test_a_right_is_worth_the_same_alone_and_among_others():
    market, terms = flat_market(hull_white_quotes()), [*MIXED, (yearly(1, 3), 0.04, 1, 1)]
    together, alone = valued(market, *terms * 50), [valued(market, own) for own in terms]

    np.testing.assert_allclose(together.values, [found.values[0] for found in alone] * 50, rtol=1e-10)
    np.testing.assert_allclose(
        together.probabilities, np.concatenate([f.probabilities for f in alone] * 50), atol=1e-10
    )


def test_probabilities_are_the_slope_of_the_value_to_the_last_bond():
    market, setting = flat_market(hull_white_quotes()), ModelSetting("hull_white")
    rights = swaptions(market, MIXED[0])
    more = rights.present_value + 1e-7 * (np.arange(len(rights.opportunity)) == len(rights.opportunity) - 1)
    found, moved = (bermudan_values(market, INDEX, setting, r) for r in (rights, replace(rights, present_value=more)))

    assert found.probabilities.sum() == pytest.approx((moved.values - found.values)[0] / 1e-7, abs=2e-3)


def test_derivatives_agree_with_central_differences():
    market = market_of(CURVE | hull_white_quotes())

    factors = assert_derivatives(lambda on: valued(on, *MIXED, (yearly(1, 6), 0.04, 1, 1)).values, market, 1e-4)

    assert len(factors) == 6


def test_gamma_is_smooth_as_the_exercise_boundary_crosses_the_grid():
    strikes = np.linspace(0.035, 0.045, 101)
    gamma = np.diff(valued(flat_market(hull_white_quotes()), *((yearly(1, 10), k, 1) for k in strikes)).values, 2)

    assert np.abs(np.diff(gamma)).max() < 0.02 * gamma.min()


def test_only_rights_that_can_wait_need_a_volatility():
    market = flat_market({})
    with market.traced() as trace:
        found = valued(market, (yearly(0, 2), 0.02, 1, 1), (yearly(0, 2), 0.02, -1, 1), MIXED[0], (*MIXED[0], 1))

    assert found.values[:2] == pytest.approx([1 - 0.02 * np.exp(-RATE) - 1.02 * np.exp(-2 * RATE), 0])
    assert found.probabilities[:2].tolist() == [1, 0]
    assert np.isnan(found.values[2:]).all() and np.isnan(found.probabilities[2:]).all()
    assert trace.problems


def test_without_volatility_the_best_chance_is_certain():
    market = flat_market(hull_white_quotes(sigma=0.0))
    found = valued(market, (yearly(1, 5), 0.03, 1))

    assert found.values[0] == pytest.approx(swaptions(market, (yearly(1, 5), 0.03, 1)).present_value.sum())
    assert found.probabilities == pytest.approx([1, 0, 0, 0], abs=1e-9)


def test_a_volatility_beyond_the_lattice_blocks_only_the_long_right():
    market = flat_market(hull_white_quotes(0.0, 0.06))
    with market.traced() as trace:
        values = valued(market, MIXED[0], MIXED[4]).values

    assert np.isnan(values).tolist() == [False, True]
    assert "beyond the lattice" in next(iter(trace.problems)).message
