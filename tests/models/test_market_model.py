import numpy as np
import pytest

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
    swaptions,
    valued,
    yearly,
)
from valuation.market.settings import ModelSetting
from valuation.models.libor_market_model.model import VolatilityShape
from valuation.models.monte_carlo.longstaff_schwartz import ExerciseOpportunity, exercised
from valuation.models.simulated_rights import simulated_values

SETTING, CAPS = ModelSetting("market_model"), {f"CAPVOL:{INDEX}": {"5Y": 0.009}}


def test_flavells_correlations_and_their_cholesky_factor():
    """Swaps and Other Derivatives, 2nd edition, 11.4."""
    shape, times = VolatilityShape(0, 0.5, 0, 0, 0, 1, 1), np.arange(1, 9) / 4

    loadings = shape.loadings(times, times)

    assert (loadings @ loadings.T)[0] == pytest.approx([1, 0.88, 0.78, 0.69, 0.61, 0.54, 0.47, 0.42], abs=0.005)
    assert loadings[:, 0] == pytest.approx([1, 0.882, 0.779, 0.687, 0.607, 0.535, 0.472, 0.417], abs=0.0005)
    assert loadings[-1] == pytest.approx([0.417, 0.222, 0.252, 0.285, 0.323, 0.366, 0.415, 0.47], abs=0.0005)


@pytest.mark.parametrize(
    ("index", "length", "rate"), [(INDEX, 91, RATE), ("EUR-EURIBOR-3M", 91, -0.005), ("EUR-EURIBOR-6M", 182, RATE)]
)
def test_paths_reprice_the_curve_and_the_caplets(index, length, rate):
    days, is_overnight = DAY + np.array([365, 500, 1_140, 2_555]), index == INDEX
    paths = paths_of(flat_market({f"CAPVOL:{index}": {"5Y": 0.007}}, rate, index=index), SETTING, days[-1] + 900, index)
    fixed, paid = paths.at(days), paths.at(days + length)
    growth = fixed.log_deflator() - paid.log_deflator() if is_overnight else fixed.log_growth(days, days + length)
    payoffs = np.exp(paid.log_deflator() + rate * length / 365) * np.maximum(np.expm1(growth), 0) * 360 / length

    for logs in (fixed.log_deflator(), fixed.log_deflator() + fixed.log_bond(days + 900)):
        assert (np.abs(paths.mean(np.exp(logs)) - 1) < 5e-5 * (days - DAY) / 365).all()
    years = (days - DAY + is_overnight * length / 3) / 365
    np.testing.assert_allclose(paths.mean(payoffs), 0.007 * np.sqrt(years / (2 * np.pi)), rtol=0.025)


def test_more_factors_let_short_and_long_rates_part():
    def correlation(factors):
        paths = paths_of(flat_market(CAPS), SETTING._replace(factors=factors, paths=1_024), DAY + 4_200)
        starts = DAY + np.array([365, 4_015])
        return np.corrcoef(paths.at(np.full(2, DAY + 365)).log_growth(starts, starts + 91))[0, 1]

    assert correlation(1) > 0.98
    assert correlation(8) == pytest.approx(0.3 + 0.7 * np.exp(-0.1 * 10), abs=0.05)


def test_paths_do_not_depend_on_how_far_they_are_drawn():
    days, setting = DAY + np.array([0, 45, 700]), SETTING._replace(paths=256)
    near, far = (paths_of(flat_market(CAPS), setting, DAY + last).at(days).log_bond(days + 30) for last in (730, 5_000))

    np.testing.assert_allclose(near, far, atol=1e-14)


def test_regression_agrees_with_the_lattice_on_hull_white_paths():
    market, setting = flat_market(hull_white_quotes()), ModelSetting("hull_white", 16_384)
    terms = (yearly(1, 10), 0.04, 1), (yearly(2, 8), 0.03, -1), (yearly(0, 4), 0.04, -1), (yearly(2, 5), 0.04, 1, 1)

    found, exact = simulated_values(market, INDEX, setting, swaptions(market, *terms)), valued(market, setting, *terms)

    np.testing.assert_allclose(found.values, exact.values, rtol=0.007)
    np.testing.assert_allclose(found.probabilities, exact.probabilities, atol=0.03)
    assert (found.standard_errors > 0).all() and (found.standard_errors < 0.01 * found.values).all()


def test_cash_that_is_not_yet_known_is_not_foreseen():
    seen, unseen = np.random.default_rng(1).standard_normal((2, 50_000))

    found = exercised([ExerciseOpportunity(seen + 2 * unseen, np.ones(len(seen)), seen[None], is_known=False)])

    assert found.values.mean() == pytest.approx(1 / np.sqrt(2 * np.pi), abs=0.02)


def test_derivatives_agree_with_central_differences():
    quotes = {f"CAPVOL:{INDEX}": {"2Y": 0.008, "5Y": 0.009}, f"LMM:{INDEX}": {"shift": 0.02, "correlation_decay": 0.2}}

    def value(on):
        return valued(on, SETTING._replace(paths=512), (yearly(1, 5), 0.04, 1), ([100, 465, 830], 0.04, -1)).values

    factors = assert_derivatives(value, market_of(CURVE | quotes), 1e-3, step=1e-3)

    assert {curve for curve, _ in factors} == {INDEX, *quotes}


@pytest.mark.parametrize(
    ("quotes", "cells", "said"),
    [
        ({INDEX: {"3Y": 0.02, "10Y": -0.02}} | CAPS, 2**26, "Load a larger LMM:USD-SOFR shift"),
        (CURVE | CAPS, 2**12, "is limited to 4 steps"),
    ],
)
def test_only_the_rights_beyond_the_models_reach_are_blocked(quotes, cells, said, monkeypatch):
    monkeypatch.setattr("valuation.models.libor_market_model.fit._MOST_CELLS", cells)
    market = market_of(quotes)
    with market.traced() as trace:
        found = valued(market, SETTING._replace(paths=256), ([91, 182, 273], 0.02, 1), (yearly(1, 8), 0.02, 1))

    assert np.isnan(found.values).tolist() == [False, True]
    assert [said in problem.message for problem in trace.problems] == [True]


def test_without_cap_volatilities_it_asks_for_them():
    market = market_of(CURVE)
    with market.traced() as trace:
        assert np.isnan(valued(market, SETTING._replace(paths=256), (yearly(1, 3), 0.04, 1)).values).all()

    assert "no CAPVOL:USD-SOFR quotes" in next(iter(trace.problems)).message
