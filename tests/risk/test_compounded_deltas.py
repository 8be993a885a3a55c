import numpy as np
import pytest

from products.families.rates.compounding import compounded
from valuation.numerics.dual import Dual, value_of
from valuation.numerics.sources import Gradient

OPENS = np.array([1, 0, 0, 0, 0, 1, 1, 0, 0], dtype=bool)
COLUMNS = {
    "notional": np.linspace(9, 1, 9),
    "rate": np.array([0.03, 0.5, -0.2, 0.04, 0.1, 0.02, 0.3, -2.0, 0.07]),  # -2 for half a year leaves nothing
    "spread": np.linspace(0, 0.08, 9),
    "fraction": np.full(9, 0.5),
}


@pytest.mark.parametrize("method", ["none", "straight", "flat", "spread_exclusive"])
@pytest.mark.parametrize("moved", ["notional", "rate", "spread"])
def test_derivatives_of_compounded_interest_agree_with_central_differences(method, moved):
    def paid(column):
        return compounded(method, OPENS, **COLUMNS | {moved: column}, value_of=value_of)

    level, each = COLUMNS[moved], np.eye(9)

    ours = paid(Dual.of(level, Gradient(np.arange(9), each)))

    # A payment is linear in each period's figure, so a long step is exact.
    expected = np.array([(paid(level + step) - paid(level - step)) / 2 for step in each]).T
    assert ours.value.tolist() == paid(level).tolist()
    np.testing.assert_allclose(ours.gradient().matrix, expected, rtol=0, atol=1e-13)
