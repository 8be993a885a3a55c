import numpy as np
import pytest
import QuantLib as ql

from valuation.numerics.dual import Dual
from valuation.numerics.option_formulas import bachelier, bachelier_digital, black, black_digital
from valuation.numerics.sources import Gradient

FORWARD, STRIKE = np.array([0.031, -0.004, 0.02, 0.05]), np.array([0.03, -0.001, 0.045, -0.002])
SHIFT = 0.01


@pytest.mark.parametrize("side", [ql.Option.Call, ql.Option.Put])
def test_the_formulas_agree_with_quantlib(side):
    pairs = list(zip(STRIKE.tolist(), FORWARD.tolist(), strict=True))
    expected = {
        "normal": [ql.bachelierBlackFormula(side, k, f, 0.012) for k, f in pairs],
        "shifted": [ql.blackFormula(side, k, f, 0.4, 1.0, SHIFT) for k, f in pairs],
        "digital": [ql.blackFormulaCashItmProbability(side, k, f, 0.4, SHIFT) for k, f in pairs],
    }

    np.testing.assert_allclose(bachelier(FORWARD, STRIKE, 0.012, side), expected["normal"], atol=1e-15)
    np.testing.assert_allclose(black(FORWARD, STRIKE, 0.4, side, SHIFT), expected["shifted"], atol=1e-15)
    np.testing.assert_allclose(black_digital(FORWARD, STRIKE, 0.4, side, SHIFT), expected["digital"], atol=1e-14)


def test_an_option_with_no_time_left_has_its_intrinsic_value_and_a_whole_delta():
    forward = Dual.of(FORWARD, Gradient(np.zeros(1, dtype=int), np.ones((4, 1))))

    for value in (bachelier(forward, STRIKE, np.zeros(4), 1), black(forward, STRIKE, np.zeros(4), 1, SHIFT)):
        np.testing.assert_allclose(value.value, np.maximum(FORWARD - STRIKE, 0), atol=1e-17)
        np.testing.assert_allclose(value.gradient().matrix[:, 0], FORWARD > STRIKE, atol=1e-15)
    assert bachelier_digital(STRIKE, STRIKE, np.zeros(4), 1).tolist() == [0, 0, 0, 0]


def test_black_gives_no_value_for_a_forward_below_its_shift():
    assert np.isnan(black(FORWARD, STRIKE, 0.4, 1)).tolist() == [False, True, False, False]


@pytest.mark.parametrize("side", [1, -1])
def test_a_strike_at_or_below_zero_is_certain_and_keeps_its_derivative(side):
    strikes, is_call = np.array([0.0, -0.02]), side > 0
    strike = Dual.of(strikes, Gradient(np.zeros(1, dtype=int), np.ones((2, 1))))

    with np.errstate(over="raise", invalid="raise", divide="raise"):
        value, chance = (formula(np.full(2, 0.03), strike, 0.4, side) for formula in (black, black_digital))
        slopes = [found.gradient().matrix[:, 0].tolist() for found in (value, chance)]

    assert value.value == pytest.approx((0.03 - strikes) * is_call, abs=1e-17)
    assert chance.value.tolist() == [is_call] * 2
    assert slopes == [[-is_call] * 2, [0, 0]]
