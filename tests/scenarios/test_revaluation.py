import random

import numpy as np
import pytest

from tests.risk.books import QUOTES, market, pricer_of, tickets
from valuation.market.quote_moves import with_quotes_moved
from valuation.market.settings import CurveSetting, CurveSettings
from valuation.scenarios.moves import ScenarioQuotes, Scenarios
from valuation.scenarios.revaluation import revalue


@pytest.mark.parametrize(("size", "interpolation"), [(3, "log_linear"), (60, "log_linear"), (10, "monotone_cubic")])
def test_collapsed_trades_on_refitted_curves_move_as_whole_trades_on_new_ones(size, interpolation):
    on = market(CurveSettings(tuple((name, CurveSetting(interpolation)) for name in QUOTES if "-" in name)))
    twice = [found | {"trade_id": f"{found['trade_id']}-{n}"} for n in (1, 2) for found in tickets(random.Random(1))]
    pricer, quoted = pricer_of(on, *twice), ScenarioQuotes.of(on, list(on.snapshot.quotes))
    moves = size * (1 + 0.2 * np.random.default_rng(1).standard_normal((1, len(quoted.factors))))
    moves *= [kind != "volatility" or size < 20 for kind in quoted.classes]

    pnl, failed = revalue(pricer.portfolio, on, Scenarios(quoted, moves * quoted.units), np.arange(len(pricer)), "EUR")

    moved = with_quotes_moved(on, dict(zip(quoted.factors, moves[0].tolist(), strict=True)))
    after, before = (pricer.in_base(found, "EUR", pricer.present_values(found)) for found in (moved, on))
    assert failed == {}
    assert np.abs(after - before).max() > 10_000
    np.testing.assert_allclose(pnl[:, 0], after - before, atol=0.002, rtol=0)


def test_a_curve_that_cannot_be_fitted_fails_only_its_own_trades():
    on, submitted = market(), tickets(random.Random(2))
    pricer, quoted = pricer_of(on, *submitted), ScenarioQuotes.of(on, ["CDS:ACME", "USD-SOFR"])
    changes = np.zeros((2, len(quoted.factors)))
    changes[:, quoted.columns["USD-SOFR", "6Y"]], changes[1, quoted.columns["CDS:ACME", "1Y"]] = 0.001, 0.5

    pnl, failed = revalue(pricer.portfolio, on, Scenarios(quoted, changes), np.arange(len(pricer)), "USD")

    on_the_name = [row for row, found in enumerate(submitted) if found.get("entity") in ("ACME", "BASKET")]
    assert list(failed) == [1]
    assert set(on_the_name) <= set(failed[1].tolist())
    assert not any(submitted[row]["product"] == "swap" for row in failed[1])
    np.testing.assert_allclose(np.delete(pnl[:, 1], failed[1]), np.delete(pnl[:, 0], failed[1]), atol=1e-6)
