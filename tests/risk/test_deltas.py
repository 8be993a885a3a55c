import random

import numpy as np
import pytest

from tests.catalogue.family import families
from tests.risk.books import (
    OPTION_QUOTES,
    QUOTES,
    deltas_of,
    market,
    pricer_of,
    resized,
    shaken,
    simulated_tickets,
    tickets,
    unsimulated_tickets,
)
from tests.support.synthetic import swap
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.market.settings import CurveSetting, CurveSettings, ModelSetting
from valuation.risk.deltas import TRANSLATION
from valuation.risk.market import QuoteMarket

STEP = 0.05  # of a basis point


@pytest.mark.parametrize(
    ("seed", "base", "interpolation"),
    [
        (1, "USD", "log_linear"),
        (2, "EUR", "linear_zero"),
        (3, "JPY", "monotone_cubic"),
        (4, "USD", "smoothest_forward"),
    ],
)
def test_linear_products_deltas_agree_with_central_differences(seed, base, interpolation):
    rate_curves = [name for name in QUOTES if "-" in name]
    on = market(CurveSettings(tuple((name, CurveSetting(interpolation, 0.01)) for name in rate_curves)))
    submitted = tickets(random.Random(seed))
    pricer = pricer_of(on, *submitted)
    deltas = deltas_of(pricer, on, base)

    def pv_base(quote, move):
        moved = with_quotes_moved(on, {quote: move})
        return pricer.in_base(moved, base, pricer.present_values(moved))

    for quote in (Factor(curve, tenor) for curve, values in QUOTES.items() for tenor in values):
        expected = (pv_base(quote, STEP) - pv_base(quote, -STEP)) / (2 * STEP)
        ours = deltas.get(quote, 0.0) + (
            deltas.get(Factor(quote.curve, TRANSLATION), 0.0) if quote.tenor == "spot" else 0.0
        )
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(ours, expected, rtol=2e-6, atol=0.3 if base == "JPY" else 0.002, err_msg=str(quote))


def deltas_and_differences(submitted, step, seed):
    """A row for each quote that dollar options read, and a column for each trade, on random quotes and sizes."""
    quotes = {curve: QUOTES[curve] for curve in ("USD-SOFR", "CDS:ACME")} | OPTION_QUOTES
    few_paths = tuple((name, ModelSetting("hull_white", 256)) for name in ("index_amortising_swap", "loan_trs"))
    chance = random.Random(seed)
    on = shaken(market(CurveSettings(by_product=few_paths), quotes), chance)
    pricer = pricer_of(on, *(resized(ticket, chance) for ticket in submitted))
    deltas = deltas_of(pricer, on, "USD")

    def pv(quote, move):
        moved = with_quotes_moved(on, {quote: move})
        return pricer.in_base(moved, "USD", pricer.present_values(moved))

    factors = [Factor(curve, tenor) for curve, values in quotes.items() for tenor in values]
    expected = np.array([(pv(quote, step) - pv(quote, -step)) / (2 * step) for quote in factors])
    assert np.isfinite(expected).all()
    assert (np.abs(expected).max(axis=0) > 100).all()
    return np.array([deltas.get(quote, np.zeros(len(pricer))) for quote in factors]), expected


def test_the_deltas_of_every_core_product_are_tested():
    tested = [*tickets(random.Random(1)), *unsimulated_tickets(), *simulated_tickets()]

    assert {ticket["product"] for ticket in tested} == set(families()["core"].examples)


@pytest.mark.parametrize("seed", range(3))
def test_unsimulated_deltas_and_vegas_agree_with_central_differences(seed):
    ours, expected = deltas_and_differences(unsimulated_tickets(), STEP, seed)

    np.testing.assert_allclose(ours, expected, rtol=2e-6, atol=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_simulated_deltas_and_vegas_agree_with_central_differences_on_the_same_paths(seed):
    """A path that crosses a kink within the step changes its slope, and it is one of 256.

    So short a step leaves few to do so. The bound is a fortieth of one path's share of the trade's largest delta.
    """
    ours, expected = deltas_and_differences(simulated_tickets(), STEP / 50, seed)

    largest = np.abs(expected).max(axis=0)
    np.testing.assert_allclose(ours / largest, expected / largest, rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("ticket", "projection"),
    [
        (swap(convention="EUR-EURIBOR-6M", start="2024-12-16", end="6M", frequency="6M"), "EUR-EURIBOR-6M"),
        (swap(end="2025-03-19", start="2024-12-19", lookback_days=5, collateral="EUR"), None),
    ],
)
def test_a_coupon_that_has_fixed_has_no_delta_to_its_projection(ticket, projection):
    on = market()
    pricer = pricer_of(on, ticket)
    deltas = deltas_of(pricer, on, "EUR")
    flows = [flows.amount for _, flows in pricer.flows(QuoteMarket.over(on))]

    assert any(delta.any() for (curve, _), delta in deltas.items() if curve == "EUR-ESTR")
    assert not any(delta.any() for (curve, _), delta in deltas.items() if curve == projection)
    assert all(isinstance(amounts, np.ndarray) for amounts in flows)


def test_a_par_swap_moves_only_with_its_own_quote():
    on = market()
    pricer = pricer_of(on, swap(trade_date="2025-03-18", start=None, end="3Y", rate="3.7%", frequency="1Y"))

    moving = {quote for quote, delta in deltas_of(pricer, on, "USD").items() if abs(delta[0]) > 1e-4}

    assert moving == {("USD-SOFR", "3Y")}
