"""A proposal is judged by booking it, and reading the risk that the next report finds."""

import re

import numpy as np
import pytest

import swapbook
from tests.scenarios.conftest import DAYS, TODAY, book, filled, history, quote_rows
from tests.support.synthetic import swap, write_csv
from valuation.scenarios.hedging import linear_programme

SOLD = {"direction": "sell", "trade_date": TODAY, "start": None, "frequency": None, "rate": "4.2%"}
OPTIONS = [
    swap("SHORT", product="swaption", option="payer", expiry="1Y", end="2Y", **SOLD),
    swap("LONG", product="swaption", option="receiver", expiry="4Y", end="5Y", **SOLD),
    swap("CAP", product="cap", end="6Y", **SOLD),
]
VOLATILITIES = [
    *((TODAY, "VOL:USD-SOFR", tenor, value) for tenor, value in (("2Yx5Y", 0.01), ("5Yx5Y", 0.009))),
    *((TODAY, "CAPVOL:USD-SOFR", tenor, value) for tenor, value in (("2Y", 0.009), ("5Y", 0.01))),
]


def closed(store, folder, trades, days=1):
    filled(store, folder, quote_rows(history()[-days:], DAYS[-days:]) + VOLATILITIES, trades).eod(TODAY)
    return store


def with_booked(store, proposal):
    store.book(proposal)
    store.eod(TODAY, restate=True, reason="With the hedge")
    return store


def test_a_delta_hedge_is_saved_priced_and_booked_and_leaves_no_rate_risk(sqlite_store, tmp_path, cli):
    sqlite_store.load_fixings(write_csv(tmp_path / "f.csv", "date,index,value", [(TODAY, "EUR-EURIBOR-6M", 0.001)]))
    before = closed(sqlite_store, tmp_path, book()[:3]).report("risk")["delta"].abs().max()

    for name in ("hedge.json", "hedge.xlsx", "hedge.csv"):
        saved = cli("--db", sqlite_store.location, "report", "hedges", "--with", "BANK-C", "--output", name)
        assert saved.status == 0, saved.err
        priced = sqlite_store.price(tmp_path / name)
        assert priced["pv_base"].abs().max() < 0.5 * before
    after = with_booked(sqlite_store, tmp_path / "hedge.csv").report("risk")["delta"].abs().max()

    assert before > 1000
    assert after < 1  # notionals are whole thousands
    assert set(sqlite_store.report("trades", counterparty="BANK-C")["book"]) == {"HEDGES"}


@pytest.mark.parametrize(("method", "trades"), [("gamma", OPTIONS), ("rotation", OPTIONS), ("rotation", book()[:2])])
def test_parallel_measures_are_removed(sqlite_store, tmp_path, method, trades):
    def risk():
        return sqlite_store.report("risk", measure="parallel").set_index("curve").loc["ALL RATES"].abs()

    closed(sqlite_store, tmp_path, trades)
    before, proposal = risk(), sqlite_store.report("hedges", method=method)
    with_booked(sqlite_store, proposal)

    measures = ["dv01", "gamma", *["rotation"] * (method == "rotation")]
    assert len(proposal) == len(measures)
    assert (risk()[measures] < 0.002 * before[measures]).all()


def test_the_programme_hedges_an_option_books_vega_and_large_moves(sqlite_store, tmp_path):
    def risks():
        stress = sqlite_store.report("stress").query("book == 'TOTAL'")["pnl"]
        return np.array([sqlite_store.report("risk", measure="vega")["vega"].abs().sum(), stress.abs().max()])

    closed(sqlite_store, tmp_path, OPTIONS)
    before, proposal = risks(), sqlite_store.report("hedges", method="options")
    with_booked(sqlite_store, proposal)

    after, said = risks(), " ".join(proposal.attrs["notes"]).replace(",", "")
    assert (after < 0.25 * before).all()
    assert after[0] == pytest.approx(float(re.search(r"vega goes from \S+ \S+ to (\S+)\.", said)[1]), abs=1)
    assert 80 < float(re.search(r"removes (\S+)%", said)[1]) < 100


def test_the_programme_finds_the_median_and_the_midrange():
    measures, ones = np.array([1.0, 2.0, 10.0]), np.ones((3, 1))

    assert [linear_programme(measures, ones, objective)[0] for objective in ("sum", "largest")] == pytest.approx(
        [-2, -5.5]
    )


def test_the_minimum_var_hedge_leaves_what_its_correlation_cannot_explain(sqlite_store, tmp_path):
    store = closed(sqlite_store, tmp_path, book()[:2], days=101)
    instrument = {"product": "swap", "convention": "EUR-ESTR-OIS", "direction": "pay", "notional": "1m", "end": "10Y"}
    asked = {"method": "minimum_var", "instruments": [instrument | {"rate": "0.4%"}]}
    promised = store.report("hedges", residuals=True, **asked)["after"].iloc[0]

    var = with_booked(store, store.report("hedges", **asked)).report("var", method="delta").set_index("book")["var"]

    correlation = (var["TOTAL"] ** 2 - var["RATES"] ** 2 - var["HEDGES"] ** 2) / (2 * var["RATES"] * var["HEDGES"])
    assert correlation < -0.5
    assert var["TOTAL"] == pytest.approx(var["RATES"] * np.sqrt(1 - correlation**2), rel=1e-5)
    assert var["TOTAL"] == pytest.approx(promised, rel=1e-5)


def test_an_instrument_that_cannot_be_valued_is_named(desk):
    notes = desk.report("hedges", book="EURO").attrs["notes"]

    assert any(f"EUR-EURIBOR-6M 2Y swap is left out: no EUR-EURIBOR-6M fixing for {DAYS[-1]}" in n for n in notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "vega"}, "'vega' is not a hedge"),
        ({"objective": "sum"}, "goes with `method='options'`"),
        ({"window": 100}, "go with `method='minimum_var'`"),
        ({"instruments": [swap(notional_steps="2025-09-17:1")]}, "sized by its notional"),
    ],
)
def test_bad_options_are_refused(desk, options, message):
    with pytest.raises(swapbook.RefusedError, match=message):
        desk.report("hedges", **options)


def test_a_swap_that_is_wholly_fixed_today_is_no_hedge(sqlite_store, tmp_path):
    sqlite_store.load_fixings(write_csv(tmp_path / "f.csv", "date,index,value", [(TODAY, "EUR-EURIBOR-6M", 0.0012)]))
    rows = [*quote_rows(history()[-1:], DAYS[-1:]), (TODAY, "EUR-EURIBOR-6M", "6M", 0.001)]
    filled(sqlite_store, tmp_path, rows, book()[2:3]).eod(TODAY)

    proposal = sqlite_store.report("hedges")

    assert proposal["notional"].max() < 10_000_000
    assert proposal.query("convention == 'EUR-EURIBOR-6M'")["end"].tolist() == ["2Y", "10Y"]


def test_a_hedge_that_makes_large_moves_worse_needs_attention(sqlite_store, tmp_path, cli):
    terms = SOLD | {"product": "swaption", "option": "payer", "expiry": "1W", "end": "2Y"}
    spread = [swap("LOW", **terms | {"rate": "3.9%"}), swap("HIGH", **terms | {"rate": "4.1%", "direction": "buy"})]
    closed(sqlite_store, tmp_path, spread)
    swaps = write_csv(
        tmp_path / "swaps.csv",
        "product,convention,direction,notional,end,rate",
        [("swap", "USD-SOFR-OIS", "pay", "1m", "2Y", "4%")],
    )

    shown = cli("--db", sqlite_store.location, "report", "hedges", "--method", "options", "--instruments", swaps)

    assert shown.status == 3
    assert "The hedge holds for small moves only" in shown.err
