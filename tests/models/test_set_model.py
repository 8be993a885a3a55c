"""Choosing a model, and seeing its fit, through the store. The quotes are synthetic."""

from pathlib import Path

import pandas as pd
import pytest

import swapbook
from products.core.remedies import for_command_line

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
FIRST, SECOND, THIRD = "2025-03-18", "2025-03-19", "2025-03-20"
SURFACE = {"1Yx2Y": "104bp", "1Yx5Y": "99bp", "3Yx2Y": "97bp"}


def load(store, folder, curve, values):
    rows = (f"{date},{curve},{tenor},{value}" for date in (FIRST, SECOND, THIRD) for tenor, value in values.items())
    (path := folder / f"{curve.partition(':')[0]}.csv").write_text("\n".join(["date,curve,tenor,value", *rows]))
    store.load_quotes(path)


def bermudan(trade_id, **changes):
    names = {"trade_id": trade_id, "trade_date": "2025-03-17", "counterparty": "BANK-A", "book": "OPTIONS"}
    swap = {"convention": "USD-SOFR-OIS", "notional": "10m", "end": "3Y", "rate": "3.8%"}
    option = {
        "product": "swaption",
        "direction": "buy",
        "option": "payer",
        "expiry": "1Y",
        "exercise_style": "bermudan",
    }
    return names | swap | option | changes


def opened(store, folder, surface=SURFACE):
    store.load_fixings(EXAMPLES / "fixings.csv")
    store.load_quotes(EXAMPLES / "quotes.csv")
    load(store, folder, "VOL:USD-SOFR", surface)
    load(store, folder, "CAPVOL:USD-SOFR", {"5Y": "100bp"})
    store.book(pd.DataFrame([bermudan("USUAL"), bermudan("OWN", model="black_derman_toy")]))
    return store


def by_trade(store, name, **options):
    return store.report(name, **options).set_index("trade_id")


def test_a_change_of_model_is_other_market_and_closed_days_keep_theirs(store, tmp_path):
    opened(store, tmp_path).eod(FIRST)
    closed = by_trade(store, "marks")

    store.set_model("bermudan_swaption", model="market_model", paths=256, factors=2, reason="Model review")
    store.eod(SECOND)
    store.eod(THIRD)

    marks, pnl = by_trade(store, "marks", date=SECOND), by_trade(store, "pnl", date=SECOND)
    assert closed.model.to_dict() == {"USUAL": "hull_white", "OWN": "black_derman_toy, 12 steps a year"}
    assert marks.model.to_dict() == {"USUAL": "market_model, 2 factors, 256 paths", "OWN": closed.model["OWN"]}
    assert marks.standard_error["USUAL"] > 0 and pd.isna(marks.standard_error["OWN"])
    assert by_trade(store, "marks", date=FIRST).equals(closed)
    assert abs(pnl.other_market["USUAL"]) > 100 and pnl.other_market["OWN"] == 0
    assert not by_trade(store, "pnl", date=THIRD).other_market.any()
    assert pnl.unexplained.abs().max() < 0.005
    for date in (FIRST, SECOND):
        lineage = store.audit_lineage("USUAL", date=date).set_index(["section", "name"]).sort_index().value
        assert lineage["recomputed", "pv"].item() == pytest.approx(lineage["mark", "pv"].item(), abs=1e-6)


def test_report_models_shows_the_fit_and_vega_is_to_its_quotes(sqlite_store, tmp_path):
    opened(sqlite_store, tmp_path).eod(FIRST)

    models, vega = (
        sqlite_store.report("models", curve="usd-sofr"),
        sqlite_store.report("risk", measure="vega", trade="USUAL"),
    )

    fitted, swaptions = models[models.source == "fitted"], models[models.source == "instrument"].set_index("item")
    assert fitted["item"].tolist() == ["mean_reversion", "sigma", "sigma"]
    assert fitted.until.dropna().tolist() == ["2026-03-18"]
    assert swaptions.value.to_dict() == pytest.approx({"1Yx2Y": 0.0104, "1Yx5Y": 0.0099, "3Yx2Y": 0.0097})
    assert set(models[models.model == "market_model"].source) == {"default"}
    assert set(vega.tenor) == set(SURFACE)


def test_report_curves_passes_over_volatilities_and_model_parameters(sqlite_store, tmp_path):
    load(opened(sqlite_store, tmp_path), tmp_path, "HW:USD-SOFR", {"mean_reversion": "3%"})

    assert set(sqlite_store.report("curves", date=FIRST).curve) == {"USD-SOFR", "EUR-ESTR", "EUR-USD-BASIS"}


def test_report_models_is_empty_with_a_note_when_no_model_is_quoted(sqlite_store):
    sqlite_store.load_quotes(EXAMPLES / "quotes.csv")

    models = sqlite_store.report("models", date=FIRST)

    assert models.empty and "no HW:" in models.attrs["notes"][0]


def test_a_failed_fit_blocks_only_the_trades_that_need_it(sqlite_store, tmp_path):
    opened(sqlite_store, tmp_path, SURFACE | {"3Yx2Y": "10bp"}).eod(FIRST)

    exceptions, models = by_trade(sqlite_store, "exceptions"), sqlite_store.report("models")

    assert exceptions.index.tolist() == ["USUAL"]
    assert "it misses 3Yx2Y (10.0bp) by +" in exceptions.message["USUAL"]
    assert models.set_index("item").error["3Yx2Y"] > 0.002
    assert list(map(for_command_line, models.attrs["notes"])) == [exceptions.message["USUAL"]]


@pytest.mark.parametrize(
    ("product", "choice", "said"),
    [
        ("swap", {"model": "black"}, "has no choice of model"),
        ("cap", {"model": "hull_white_tree"}, "does not value a cap"),
        ("bermudan_swaption", {"paths": 1_000}, "power of two"),
        ("bermudan_swaption", {"factors": 9}, "from 1 to 8"),
        ("bermudan_swaption", {"steps": 0}, "from 1 to 365"),
        ("bermudan_swaption", {}, "give `model`"),
    ],
)
def test_a_bad_choice_is_refused(sqlite_store, product, choice, said):
    with pytest.raises(swapbook.RefusedError, match=said):
        sqlite_store.set_model(product, reason="Model review", **choice)


@pytest.mark.parametrize(
    ("name", "value", "said"), [("e", "1%", "not a market model parameter"), ("shift", "60%", "from 0% to 50%")]
)
def test_a_bad_market_model_quote_is_refused(sqlite_store, tmp_path, name, value, said):
    with pytest.raises(swapbook.RefusedError, match=said):
        load(sqlite_store, tmp_path, "LMM:USD-SOFR", {name: value})
