import numpy as np
import pytest
import QuantLib as ql

from marketdata.snapshot import Quotes, Snapshot
from products.reference.catalogue import Reference
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.market.settings import ModelSetting
from valuation.models.hull_white.model import HullWhite, HullWhitePaths
from valuation.models.monte_carlo.sampling import step_normals
from valuation.models.registry import simulation_of
from valuation.portfolio.markets import market_from
from valuation.risk.market import QuoteMarket

DAY, RATE = 16_000, 0.04
DAYS = DAY + np.array([5, 100, 730, 3_653, 10_957])
NO_CHANGES = np.zeros(0, dtype=int)


def paths_of(reversion, sigmas=(0.01,), changes=NO_CHANGES, last_day=DAYS[-1]):
    return HullWhitePaths(HullWhite(DAY, np.array([reversion]), np.array(sigmas), changes), last_day, 4096)


@pytest.mark.parametrize("reversion", [0.0, 0.03, -0.01, 0.4])
def test_simulated_discount_factors_reprice_the_curve(reversion):
    paths = paths_of(reversion, (0.012, 0.009, 0.006), DAY + np.array([365, 1_830]))
    state = paths.at(DAYS)

    for logs in (state.log_deflator(), state.log_deflator() + state.log_bond(DAYS + 1_826)):
        error = paths.mean(np.exp(logs)) - 1
        assert (np.abs(error) < 3 * paths.standard_error(np.exp(logs))).all()
        assert (np.abs(error) < 1e-4 * (DAYS - DAY) / 365 * 3).all()


def test_simulated_bond_options_agree_with_quantlib():
    curve = ql.YieldTermStructureHandle(ql.FlatForward(ql.Date(1, 1, 2025), RATE, ql.Actual365Fixed()))
    model, paths, years = ql.HullWhite(curve, 0.03, 0.01), paths_of(0.03), (DAYS[:4] - DAY) / 365
    state, forward = paths.at(DAYS[:4]), np.exp(-RATE * 5)
    payoffs = np.exp(state.log_deflator()) * forward * np.maximum(np.expm1(state.log_bond(DAYS[:4] + 1_825)), 0)

    expected = [model.discountBondOption(ql.Option.Call, forward, t, t + 5) for t in years]
    np.testing.assert_allclose(paths.mean(payoffs) * np.exp(-RATE * years), expected, rtol=0.01)


def test_paths_do_not_depend_on_how_far_they_are_drawn():
    near, far = (paths_of(0.03, last_day=last).at(DAYS[:3]).log_deflator() for last in (DAYS[2], DAYS[4]))

    assert (near == far).all()


def test_steps_and_factors_are_independent_standard_normals():
    normals = np.concatenate([step_normals(300, 4096, factor, 2) for factor in (0, 1)])

    assert np.abs(np.cov(normals) - np.eye(600)).max() < 0.09


def test_a_simulation_carries_the_derivatives_of_its_inputs_and_parameters():
    quotes = {"USD-SOFR": {"2Y": 0.04, "10Y": 0.042}, "HW:USD-SOFR": {"mean_reversion": 0.03, "sigma": 0.01}}
    market = market_from(Snapshot(DAY, {name: Quotes(DAY, values) for name, values in quotes.items()}), Reference())
    days = DAYS[1:4]

    def squared_rates(paths, forward):
        state = paths.at(days)
        return paths.mean((forward[:, None] + state.log_growth(days, days + 360)) ** 2 * np.exp(state.log_deflator()))

    def value(on):
        simulation = simulation_of(on, "USD-SOFR", ModelSetting("hull_white", 256), int(days[-1]))
        return simulation.run(on, squared_rates, on.curve("USD-SOFR").forward(days, days + 360, 360))

    dual = QuoteMarket.over(market)
    factors, matrix = value(dual).gradient()
    assert len(factors) == 4
    for factor, ours in zip(factors, matrix.T, strict=True):
        up, down = (value(with_quotes_moved(market, {Factor(*dual.factors.listed[factor]): x})) for x in (0.1, -0.1))
        np.testing.assert_allclose(ours, (up - down) / 0.2, rtol=1e-4, atol=1e-13)
