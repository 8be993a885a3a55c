import numpy as np
import pytest

import swapbook
from lifecycle.market.markets import Markets
from products.core.dates.days import day_of
from tests.risk.books import pricer_of
from tests.scenarios.conftest import DAYS, IN_PROPORTION, LEVELS, TODAY, book, filled, history, quote_rows
from tests.support.synthetic import swap, write_csv
from valuation.market.quote_moves import Factor, with_quotes_moved


def var(store, **options):
    frame = store.report("var", **options)
    return frame.set_index(frame.columns[0])


def linear_pnl(store, table=None, **scope):
    """Each day's move times today's deltas, from the risk report alone."""
    table = history() if table is None else table
    deltas = store.report("risk", **scope).set_index(["curve", "tenor"])["delta"]
    sizes = np.array([deltas.get(quote, 0.0) for quote in LEVELS])
    sizes[list(LEVELS).index(("EURUSD", "spot"))] = store.report("risk", measure="fx", **scope)["delta"].sum()
    changes = np.where(IN_PROPORTION, table[-1] * (table[1:] / table[:-1] - 1), np.diff(table, axis=0))
    return changes @ sizes / 1e-4


def test_historical_var_is_the_loss_that_a_close_on_the_worst_days_move_would_show(desk, tmp_path):
    table, worst = history(), 200 + np.argmin(linear_pnl(desk)[200:])
    before, after = table[worst : worst + 2]
    moved = np.where(IN_PROPORTION, table[-1] * after / before, table[-1] + after - before)
    with swapbook.init(tmp_path / "moved.db", user="tester") as other:
        filled(other, tmp_path, quote_rows([moved], DAYS[-1:])).eod(TODAY)
        loss = desk.report("marks")["pv_base"].sum() - other.report("marks")["pv_base"].sum()

    total = var(desk, window=100).loc["TOTAL"]

    assert total["var"] == pytest.approx(loss, abs=0.5)  # the file holds nine decimal places
    stated = ["currency", "method", "confidence", "horizon_days", "window_days", "window_end", "quantile_rule"]
    assert total[stated].tolist() == ["USD", "historical", 0.99, 1, 100, TODAY, "rank"]


def test_the_methods_agree_on_a_linear_book(desk):
    def total(method, **options):
        return var(desk, method=method, book="RATES", confidence="95%", **options).loc["TOTAL"]

    deviation = np.sqrt(np.mean(linear_pnl(desk, book="RATES") ** 2))
    delta, historical = total("delta"), total("historical")

    assert delta[["var", "expected_shortfall"]].tolist() == pytest.approx(deviation * np.array([1.644854, 2.062713]))
    assert historical["var"] == pytest.approx(total("historical_delta")["var"], rel=0.01)
    assert total("delta_gamma")["var"] == pytest.approx(delta["var"], rel=0.02)
    assert total("monte_carlo", simulations=800)["var"] == pytest.approx(delta["var"], rel=0.05)
    # The 95% point of 300 normal draws has a standard error of 7%.
    assert historical["var"] == pytest.approx(delta["var"], rel=0.15)


def revalued_losses(store, moves):
    """Of the dollar swaps, on curves built afresh for each row of moves in the three SOFR quotes."""
    with store._reading() as view:
        on = Markets(view).on(day_of(TODAY))
        pricer = pricer_of(on, *book()[:2])
        quotes = [Factor(*quote) for quote in list(LEVELS)[:3]]
        moved = (with_quotes_moved(on, dict(zip(quotes, row / 1e-4, strict=True))) for row in moves)
        return pricer.present_values(on).sum() - np.array([pricer.present_values(market).sum() for market in moved])


def test_age_weighted_var_is_the_quantile_of_losses_weighted_by_age(desk):
    losses = revalued_losses(desk, np.diff(history()[-101:, :3], axis=0))
    worst_first = np.argsort(-losses)

    for decay, options in ((0.99, {}), (0.95, {"decay": 0.95})):
        chances = decay ** np.arange(99, -1, -1) * (1 - decay) / (1 - decay**100)
        reached, ranked = np.cumsum(chances[worst_first]), losses[worst_first]
        options |= {"method": "age_weighted", "book": "RATES", "confidence": 0.95, "window": 100}
        by_rank, between = (var(desk, **options, **rule).loc["TOTAL"] for rule in ({"quantile": "rank"}, {}))
        shortfall = np.diff(np.minimum(reached, 0.05), prepend=0) @ ranked / 0.05

        assert by_rank["var"] == pytest.approx(ranked[np.searchsorted(reached, 0.05)], abs=0.005)
        assert by_rank["expected_shortfall"] == pytest.approx(shortfall, abs=0.005)
        assert between["var"] == pytest.approx(np.interp(0.05, reached, ranked), abs=0.005)
        assert abs(between["var"] - ranked[4]) > 100  # the figure with equal weights


@pytest.mark.parametrize(("decay", "options"), [(0.94, {}), (0.98, {"decay": 0.98})])
def test_volatility_scaled_var_is_the_quantile_of_moves_scaled_to_todays_volatility(desk, decay, options):
    moves = np.diff(history()[-101:, :3], axis=0)
    # The forecast for each day, and then for tomorrow. What the days before it do not weigh goes to the mean square.
    variances = np.array(
        [
            (1 - decay) * decay ** np.arange(day)[::-1] @ moves[:day] ** 2 + decay**day * np.mean(moves**2, axis=0)
            for day in range(101)
        ]
    )
    worst = np.sort(revalued_losses(desk, moves * np.sqrt(variances[-1] / variances[:-1])))[-5:]
    scope = {"book": "RATES", "confidence": 0.95, "window": 100}

    found = var(desk, method="volatility_scaled", **scope, **options).loc["TOTAL"]

    assert found[["var", "expected_shortfall"]].tolist() == pytest.approx([worst[0], worst.mean()], abs=0.005)
    assert abs(found["var"] - var(desk, **scope).loc["TOTAL", "var"]) > 100


def test_an_exponential_tail_has_the_mean_excess_of_the_worst_tenth(desk):
    threshold, *beyond = np.sort(-linear_pnl(desk, book="RATES"))[-31:]
    mean_excess = np.mean(beyond) - threshold

    found = var(desk, method="historical_delta", tail="exponential", book="RATES").loc["TOTAL"]

    assert found["var"] == pytest.approx(threshold + mean_excess * np.log(0.1 / 0.01), abs=0.005)
    assert found["expected_shortfall"] - found["var"] == pytest.approx(mean_excess, abs=0.005)


@pytest.mark.parametrize("by", ["book", "trade", "counterparty", "class"])
@pytest.mark.parametrize("options", [{"method": "delta"}, {"method": "historical_delta", "tail": "pareto"}])
def test_contributions_add_up_and_no_part_adds_more_than_its_own_shortfall(desk, by, options):
    found = var(desk, by=by, **options)
    parts, total = found.drop("TOTAL"), found.loc["TOTAL"]

    assert len(parts) > 1
    assert total["var"] == pytest.approx(var(desk, **options).loc["TOTAL", "var"])
    assert parts["var_contribution"].sum() == pytest.approx(total["var"])
    assert parts["shortfall_contribution"].sum() == pytest.approx(total["expected_shortfall"])
    assert "tail" in options or (parts["shortfall_contribution"] <= parts["expected_shortfall"] + 1e-6).all()


def test_simulated_contributions_are_those_of_the_normal_law(desk):
    normal, drawn = (var(desk, method=method)["var_contribution"] for method in ("delta", "delta_gamma"))

    assert drawn.tolist() == pytest.approx(normal.tolist(), abs=0.02 * normal["TOTAL"])
    assert drawn.drop("TOTAL").sum() == pytest.approx(drawn["TOTAL"])


def test_spread_risk_is_the_move_of_a_term_curve_over_the_discount_curve(desk):
    table = history()
    spreads = np.diff(table[:, 5:7] - table[:, 3:5], axis=0)
    deltas = desk.report("risk", book="EURO").set_index(["curve", "tenor"]).loc["EUR-EURIBOR-6M", "delta"]

    found = var(desk, by="class", method="historical_delta", book="EURO")

    assert list(found.index) == ["fx", "rates", "spread", "TOTAL"]
    assert found.loc["spread", "var"] == pytest.approx(-np.sort(spreads @ deltas.to_numpy() / 1e-4)[2])


def test_stressed_var_takes_the_worst_window_over_ten_days(desk):
    windows = np.lib.stride_tricks.sliding_window_view(linear_pnl(desk, book="RATES"), 100)

    found = var(desk, stressed=True, window=100, method="historical_delta", book="RATES").loc["TOTAL"]

    assert found["var"] == pytest.approx(-windows.min() * np.sqrt(10))
    assert found[["method", "horizon_days", "window_days"]].tolist() == ["stressed_historical_delta", 10, 100]


def test_gamma_raises_the_var_of_a_sold_option_to_that_of_full_revaluation(sqlite_store, tmp_path):
    rows = quote_rows(history()) + [(day, "VOL:USD-SOFR", "1Mx5Y", 0.008) for day in DAYS]
    sold = {"product": "swaption", "direction": "sell", "trade_date": TODAY, "expiry": "1M", "start": None, "end": "5Y"}
    straddle = [swap(side, option=side, rate="4.07%", frequency=None, **sold) for side in ("payer", "receiver")]
    filled(sqlite_store, tmp_path, rows, straddle).eod(TODAY)

    def total(method, **options):
        return var(sqlite_store, method=method, confidence=0.95, **options).loc["TOTAL", "var"]

    assert total("delta_gamma", simulations=160) == pytest.approx(total("monte_carlo", simulations=160), rel=0.03)
    assert total("delta_gamma") > 1.5 * total("delta")


def test_too_little_history_is_refused_with_how_much_is_needed(store, tmp_path):
    rows = [row for row in quote_rows(history()) if row[1] != "CDS:ACME" or row[0] >= DAYS[-41]]
    filled(store, tmp_path, rows).eod(TODAY)

    with pytest.raises(swapbook.RefusedError, match=r"needs 100 daily moves.*101 days.*has 40 \(CDS:ACME has 40\)"):
        store.report("var")
    assert var(store, book="RATES", method="delta").loc["TOTAL", "window_days"] == 300


def test_a_holiday_carries_and_a_new_tenor_moves_as_its_neighbours(sqlite_store, tmp_path):
    table = history()
    rows = [row for row in quote_rows(table) if (row[0], row[1]) != (DAYS[50], "USD-SOFR")]
    filled(sqlite_store, tmp_path, [*rows, (TODAY, "USD-SOFR", "6Y", 0.0405)], book()[:2]).eod(TODAY)
    deltas = sqlite_store.report("risk")["delta"].to_numpy()
    moves = np.diff(np.delete(table[:, :3], 50, axis=0), axis=0)
    pnl = np.insert(moves, 2, moves[:, 1:].mean(axis=1), axis=1) @ deltas / 1e-4

    found = sqlite_store.report("var", method="historical_delta")

    assert found["var"].iloc[-1] == pytest.approx(-np.sort(pnl)[2])
    assert "USD-SOFR lacks some of today's tenors on 299 of 299 days" in found.attrs["notes"][0]


def test_a_scenario_that_cannot_be_fitted_falls_back_on_deltas_and_says_so(sqlite_store, tmp_path, cli):
    rows = quote_rows(history()) + [(day, "CDS:ACME", "1Y", 0.0002 if day == DAYS[-9] else 0.004) for day in DAYS]
    filled(sqlite_store, tmp_path, rows, book()[3:]).eod(TODAY)

    outcome = cli("--db", sqlite_store.location, "report", "var", "--window", 100)

    assert outcome.status == 3
    assert "deltas stand in for" in outcome.err


def test_the_backtest_sets_the_day_befores_var_against_stored_pnl(desk):
    found = desk.report("backtest", method="delta", confidence=0.5, from_date=DAYS[-5])

    pnl = [desk.report("pnl", date=day)[["rates", "credit", "fx"]].sum().sum() for day in DAYS[-5:]]
    assert found["market_pnl"].tolist() == pytest.approx(pnl, abs=1e-4)
    assert found["exceptions"].tolist() == np.cumsum(np.array(pnl) < 0).tolist()
    last = desk.report("backtest", method="delta")["var"].iloc[-1]
    assert last == pytest.approx(var(desk, method="delta", date=DAYS[-2]).loc["TOTAL", "var"])


def test_principal_components_are_the_eigenvectors_of_the_moves(desk):
    moves = np.diff(history()[:, :3], axis=0) / 1e-4
    variances, vectors = np.linalg.eigh(moves.T @ moves / len(moves))

    first = desk.report("components", curve="usd-sofr").query("component == 1")

    assert first["loading"].tolist() == pytest.approx(np.abs(vectors[:, -1]), abs=1e-6)
    assert first["variance_share"].iloc[0] == pytest.approx(variances[-1] / variances.sum(), abs=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 99}, "confidence: must be from 0.5"),
        ({"method": "parametric"}, "method: 'parametric' is not one"),
        ({"window": 50}, "at least 100 days"),
        ({"window": 400}, "needs 400 daily moves"),
        ({"decay": 0.9}, "decay: does not go with `method='historical'`"),
        ({"by": "desk"}, "by: 'desk' is not one of"),
        ({"method": "monte_carlo", "simulations": 10**7}, "simulations: must be"),
    ],
)
def test_bad_options_are_refused(desk, options, message):
    with pytest.raises(swapbook.RefusedError, match=message):
        desk.report("var", **options)


def test_a_close_with_no_trades_has_no_var(sqlite_store, tmp_path):
    sqlite_store.load_quotes(write_csv(tmp_path / "q.csv", "date,curve,tenor,value", quote_rows(history())))
    sqlite_store.eod(TODAY)

    for method in ("historical", "delta", "delta_gamma", "monte_carlo"):
        assert var(sqlite_store, method=method)["var"].to_dict() == {"TOTAL": 0}


def test_a_backtests_progress_runs_once_from_its_first_day_to_its_last(desk):
    told = []
    with swapbook.open(desk.location, user="tester", progress=told.append) as watched:
        watched.report("backtest", window=100, from_date=DAYS[-2])
    shares = [line.share for line in told]
    assert shares == sorted(shares) and shares[-1] > 0.5
    assert told[0].startswith(f"{DAYS[-2]}, day 1 of 2: ") and told[-1].startswith(f"{DAYS[-1]}, day 2 of 2: ")
