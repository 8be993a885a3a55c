"""A kind of underlying is simulated once it is registered, with no edit to the exposure engine."""

from math import sqrt
from statistics import NormalDist

import numpy as np
import pytest

from marketdata.snapshot import Quotes
from tests.families.underlyings.series_world import EQUITY, market, pricer
from valuation.exposure import estimation, paths
from valuation.exposure.ageing import aged_values
from valuation.exposure.survey import survey
from valuation.market.risk_factors import Observable
from valuation.market.simulated import RiskFactorKind
from valuation.portfolio.risk_factors import RISK_FACTOR_KINDS

CURVE = "EQ:SHARE"
PRICE = 200.0
VOLATILITY = 0.3
DAYS_AHEAD = 60


class LognormalShare(RiskFactorKind):
    NAME = "equity"

    def observables(self, needs, market, dual):
        if CURVE in needs.quotes:
            yield {CURVE: Observable(dual.quote(CURVE, "price") / market.quote(CURVE, "price"))}

    def covers(self, curve):
        return curve == CURVE

    def quotes(self, simulated):
        quotes = simulated.today.quotes(CURVE)
        return {CURVE: Quotes(simulated.day, {**quotes, "price": quotes["price"] * simulated.growth(CURVE)})}


@pytest.fixture
def registered():
    RISK_FACTOR_KINDS.append(kind := LognormalShare())
    yield
    RISK_FACTOR_KINDS.remove(kind)


def later_values():
    """On each path, of a return swap on 10m of shares, while rates stand still."""
    today = market("2025-03-18", {CURVE: {"price": PRICE, "dividend_yield": 0.0}}, SHARE=PRICE)
    portfolio = pricer(EQUITY | {"payment_lag": 0}).portfolio
    estimator = estimation.RiskFactorEstimator(today, [survey(portfolio, today, "USD")], "USD")
    model = estimator.model(np.zeros((0, len(estimator.quoted.factors))), {"rate": 0.0, "equity": VOLATILITY})
    day = today.day + DAYS_AHEAD
    on_paths = paths.ExposurePaths(today, model, "USD", ["USD"], np.array([day]), 4096)
    aged = aged_values(portfolio, on_paths, np.zeros(1, dtype=int), np.ones(1, dtype=bool), np.zeros(1))
    return on_paths.values(day, aged.net[0])[0]


def test_an_underlying_that_no_kind_moves_has_one_value_on_every_path():
    assert not estimation.is_simulated(CURVE)
    assert np.ptp(later_values()) == 0


def test_a_registered_underlying_gives_the_potential_exposure_of_its_lognormal_price(registered):
    assert estimation.is_simulated(CURVE)
    values = later_values()
    deviation = VOLATILITY * sqrt(DAYS_AHEAD / 365)
    growth = np.exp(deviation * NormalDist().inv_cdf(0.95) - deviation**2 / 2)
    assert np.quantile(values, 0.95) - values.mean() == pytest.approx(1e7 * (growth - 1), rel=0.005)
