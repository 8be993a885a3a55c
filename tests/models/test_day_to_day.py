import numpy as np
import pytest

from tests.models.rights import DAY, INDEX, flat_market, hull_white_quotes, valued, yearly
from valuation.market.settings import ModelSetting

QUOTED = hull_white_quotes() | {f"CAPVOL:{INDEX}": {"5Y": 0.009}}
FITTED = {f"VOL:{INDEX}": {"1Yx2Y": 0.0105, "1Yx5Y": 0.0098, "3Yx2Y": 0.0097}}


def by_day(model, quotes):
    """The days cross a node of each model."""
    markets = (flat_market(quotes, day=DAY + later) for later in range(-3, 3))
    found = [valued(market, ModelSetting(model), (yearly(1, 5), 0.04, 1)) for market in markets]
    return np.array([day.values[0] for day in found]), found[0].standard_errors


@pytest.mark.parametrize(("quotes", "most"), [(QUOTED, 1e-6), (FITTED, 2e-4)])
def test_under_hull_white_each_days_move_is_like_the_last(quotes, most):
    values, _ = by_day("hull_white", quotes)

    assert np.abs(np.diff(values, 2)).max() < most * values[0]


@pytest.mark.parametrize("model", ["hull_white_tree", "black_derman_toy"])
def test_on_a_tree_a_steps_decay_does_not_come_in_one_day(model):
    moves = np.diff(by_day(model, QUOTED)[0])

    assert np.abs(np.diff(moves)).max() < np.abs(moves).max()


def test_a_simulations_noise_from_day_to_day_is_within_its_standard_error():
    values, errors = by_day("market_model", QUOTED)

    assert np.abs(np.diff(values, 2)).max() < errors[0]
