"""Volatilities and correlations from history, and the error of interpolating between revaluations."""

from math import sqrt

import numpy as np
import pytest

import swapbook
from lifecycle.market.quote_history import QuoteHistory
from persistence.queries.trade_queries import Selection
from reporting.inputs.positions import CloseInputs
from tests.exposure.flat_desk import euro_trade, new_swap, swaption
from tests.scenarios.conftest import DAYS, LEVELS, TODAY, book, filled, history, quote_rows
from valuation.exposure.ageing import aged_values
from valuation.exposure.estimation import RiskFactorEstimator
from valuation.exposure.paths import ExposurePaths
from valuation.exposure.survey import survey
from valuation.market.fx import spot_rate
from valuation.market.simulated import SimulatedMarket

MORE_QUOTES = [("EUR-USD-BASIS", "5Y", -0.001), ("VOL:USD-SOFR", "1Yx5Y", 0.008), ("CAPVOL:USD-SOFR", "5Y", 0.008)]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exposure")
    rows = quote_rows(history()) + [(day, *quote) for day in DAYS for quote in MORE_QUOTES]
    exchange = {"product": "cross_currency_swap", "convention": "EUR-USD-XCCY-MTM", "direction": "receive"}
    trades = [
        *book(),
        swaption("OPTION", expiry="2Y"),
        new_swap("CAP", "CAP", product="cap", direction="buy", frequency="3M", rate="4.5%"),
        new_swap("TWO", "TWO", start="2026-03-19", end="2Y"),
        euro_trade("XCCY", **exchange, spread=0, fx_rate=1.08, start="2025-03-19", end="5Y"),
        euro_trade(
            "EURO", product="swap", convention="EUR-ESTR-OIS", direction="pay", start="2030-03-19", end="5Y", rate=0
        ),
    ]
    with swapbook.init(folder / "store.db", user="tester") as store:
        filled(store, folder, rows, trades).eod(TODAY)
        yield store


def test_a_swaps_exposure_follows_the_volatility_of_its_own_quote(desk):
    frame = desk.report("exposure", counterparty="TWO", profile=True, days=365)
    moves = np.diff(history()[:, list(LEVELS).index(("USD-SOFR", "2Y"))])
    deviation = sqrt(252 * (moves**2).mean()) * 10**7 * 365 / 360 * (1 / 1.04 + 1 / 1.04**2)
    assert frame.window_days[0] == 300
    assert frame.expected[1] - frame.expected_negative[1] == pytest.approx(deviation * sqrt(2 / np.pi), rel=0.02)


def test_a_foreign_swap_is_at_its_forward_value_though_rates_and_fx_are_correlated(desk):
    options = {"counterparty": "EURO", "profile": True, "days": 1800}
    moving = desk.report("exposure", **options)
    still = desk.report("exposure", **options, rate_volatility=0, fx_volatility=0)
    assert moving.expected_value[1] == pytest.approx(still.expected_value[1], abs=0.005 * moving.expected[1])


def fully_revalued(pricer, paths, day):
    """By trade and path, from the ordinary pricers."""
    own_values = [legs.in_simulation(paths.simulation) for legs in pricer.pricers]
    values = np.zeros((len(pricer), paths.count))
    for path, states in enumerate(paths.states.T):
        simulated = SimulatedMarket(paths.simulation, day, states * sqrt(paths.years(day)))
        market = simulated.market
        for legs, own in zip(pricer.pricers, own_values, strict=True):
            pv = own(simulated) if own else legs.present_value(market, legs.flows(market))
            np.add.at(values[:, path], legs.block.trade, pv * spot_rate(market, legs.block.currency, "USD"))
    return values


def errors_by_trade(store, days_ahead, count):
    """Of the expected exposure on both sides, and of the 95% point, each as a share of its full revaluation."""
    with store._reading() as view:
        inputs = CloseInputs(view)
        (positions,) = inputs.positions(inputs.closes.latest, Selection())
        market, portfolio = positions.market, positions.portfolio
        estimator = RiskFactorEstimator(market, [surveyed := survey(portfolio, market, "USD")], "USD")
        curves = set().union(*estimator.needs_history(()).values())
        returns = QuoteHistory(view, estimator.quoted, curves, market.day).latest(500, 20).returns
        day, each = market.day + days_ahead, np.arange(len(portfolio))
        paths = ExposurePaths(market, estimator.model(returns, {}), "USD", surveyed.currencies, np.array([day]), count)
        aged = aged_values(portfolio, paths, each, each >= 0, positions.marks["pv_base"])
        both = np.abs([paths.values(day, aged.net[0]), fully_revalued(positions.pricer, paths, day)])
    figures = np.array([both.mean(axis=2), np.quantile(both, 0.95, axis=2)])
    return dict(zip(portfolio.ids, (figures[:, 0] / np.maximum(figures[:, 1], 1) - (figures[:, 1] > 0)).T, strict=True))


@pytest.mark.parametrize("days_ahead", [600, 1100])
def test_interpolation_is_close_to_full_revaluation(desk, days_ahead):
    errors = errors_by_trade(desk, days_ahead, 32)
    limits = {"CAP": 0.015, "OPTION": 0.015 if days_ahead < 730 else 0.04}
    assert {trade: error for trade, error in errors.items() if not np.abs(error).max() < limits.get(trade, 0.005)} == {}
