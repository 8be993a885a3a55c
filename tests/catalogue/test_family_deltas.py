"""Deltas and vegas against central differences, on random quotes and sizes. The core family's are in tests/risk."""

import random

import numpy as np
import pytest

from lifecycle.market.markets import Markets
from products.core.dates.days import day_of
from tests.catalogue.family import CLOSES, families
from tests.risk.books import deltas_of, pricer_of, resized, shaken
from valuation.market.quote_moves import Factor, with_quotes_moved
from valuation.risk.deltas import TRANSLATION

STEP = 0.001  # of a quote's unit: so short that few simulated paths cross a kink within it


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", [name for name in families() if name != "core"])
def test_deltas_and_vegas_agree_with_central_differences(book, family, seed):
    found, chance = families()[family], random.Random(f"{family} {seed}")
    tickets = [resized(found.ticket(name), chance) | {"trade_id": name} for name in sorted(found.examples)]
    with book._reading() as view:
        on = shaken(Markets(view).on(day_of(CLOSES[0])), chance)
        pricer = pricer_of(on, *tickets)
        deltas, none = deltas_of(pricer, on, "USD"), np.zeros(len(tickets))
        read = {curve for curve, _ in deltas} | set(found.quotes)
        factors = [Factor(name, tenor) for name in sorted(read) for tenor in on.snapshot.quotes[name].values]

        def pv(quote, move):
            moved = with_quotes_moved(on, {quote: move})
            return pricer.in_base(moved, "USD", pricer.present_values(moved))

        expected = np.array([(pv(quote, STEP) - pv(quote, -STEP)) / (2 * STEP) for quote in factors])
    translation = [deltas.get(Factor(curve, TRANSLATION), none) * (tenor == "spot") for curve, tenor in factors]
    ours = np.array([deltas.get(quote, none) for quote in factors]) + translation

    assert np.isfinite(expected).all()
    for column, ticket in enumerate(tickets):
        largest = np.abs(expected[:, column]).max()
        # For a simulation, a fortieth of one path's share of the largest delta.
        share = 1e-4 if ticket["product"] in found.simulated else 2e-6
        errors = dict(zip(factors, np.abs(ours - expected)[:, column], strict=True))
        assert largest > 1, ticket["trade_id"]
        assert not {quote: error for quote, error in errors.items() if error > share * largest + 0.002}, ticket
