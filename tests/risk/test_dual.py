import numpy as np
import pytest

from products.core.arrays import sum_by
from valuation.numerics.dual import Dual
from valuation.numerics.sources import Gradient

OWNERS = np.array([2, 0, 2, 1, 0, 2])


def overwritten(x):
    y = x * x
    y[np.array([4, 1])] = np.exp(x[np.array([0, 0])])
    y[2] = 7.0
    return y


def long_sum(x):
    total = x
    for shift in range(40):
        total = total * 0.9 + x[np.roll(np.arange(6), shift)]
    return total


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: np.expm1(x) * np.log1p(x) / (2 + x) - np.sqrt(x) + x**3 - 1 / x + np.log(x),
        lambda x: np.where(x > 0.5, -x * x, np.maximum(x, 0.3)),
        lambda x: sum_by(OWNERS, x * x, 4)[np.array([2, 2, 3, 0])] * x[:4],
        lambda x: np.cumsum(np.exp(x))[::-1] * np.concatenate([[1.0], np.diff(x)]),
        lambda x: x * x.sum() / x[-1],
        lambda x: (x * x)[np.arange(12_000) % 6],
        lambda x: np.cumsum(x)[np.arange(12_000) % 6],
        overwritten,
        long_sum,
    ],
)
def test_derivatives_agree_with_central_differences(formula):
    point, step = np.array([0.2, 0.9, 0.4, 0.7, 0.1, 0.6]), 1e-6
    result = formula(Dual.of(point, Gradient(np.arange(6), np.eye(6))))

    differences = [(formula(point + bump) - formula(point - bump)) / (2 * step) for bump in np.eye(6) * step]
    np.testing.assert_array_equal(result.value, formula(point))
    np.testing.assert_allclose(result.gradient().matrix, np.column_stack(differences), rtol=1e-7, atol=1e-7)


def test_derivatives_are_never_dropped_in_silence():
    dual, plain = Dual.of(np.ones(2), Gradient(np.arange(2), np.eye(2))), np.zeros(2)
    for careless in (lambda: plain.__setitem__(slice(None), dual), lambda: plain.__iadd__(dual), lambda: np.sin(dual)):
        with pytest.raises(TypeError):
            careless()
