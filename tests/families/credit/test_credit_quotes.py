import numpy as np
import pytest

from lifecycle.market.credit_quotes import rises_gently
from products.core.dates.days import day_of
from swapbook import RefusedError
from tests.support.credit import cds, load_market, market_on
from tests.support.synthetic import write_csv
from valuation.families.credit.fitting import fitting_fault

TODAY = "2025-03-17"
SOFR = ("USD-SOFR", "DEP:6M", "4%")


def load(store, folder, *rows):
    return store.load_quotes(write_csv(folder / "q.csv", "date,curve,tenor,value", [(TODAY, *row) for row in rows]))


@pytest.mark.parametrize("others", [[SOFR, ("CDS:ACME", "recovery", "0.4")], [("EUR-ESTR", "DEP:6M", "2%")], []])
def test_a_negative_hazard_rate_is_refused_by_row_whatever_else_is_loaded(sqlite_store, tmp_path, others):
    with pytest.raises(RefusedError, match=r"row 3: CDS:ACME.* the 3Y quote of 1% implies a negative hazard rate"):
        load(sqlite_store, tmp_path, ("CDS:ACME", "1Y", "900bp"), ("CDS:ACME", "3Y", "100bp"), *others)
    assert "quotes" not in set(sqlite_store.report("events").type)
    assert load(sqlite_store, tmp_path, ("CDS:ACME", "1Y", "900bp"), ("CDS:ACME", "3Y", "700bp"), *others).added


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("5Y", "-1bp")], "is negative"),
        ([("5Y", "120")], "probably a percentage"),
        ([("7M", "1%")], "whole quarters"),
        ([("2024-06-20", "1%")], "no protection left"),
        ([("UPFRONT:5Y", "1%")], "not a credit tenor"),
        ([("recovery", "40")], "from 0 to 100%"),
        ([("recovery", "1")], "nothing to protect"),
        ([("5Y", "1%"), ("UPFRONT:5Y:100bp", "0")], "both end on 2029-12-20"),
        ([("UPFRONT:5Y:100bp", "-20%")], "negative hazard rate"),
        ([("UPFRONT:5Y:100bp", "75%"), ("recovery", "40%")], "no hazard rate reprices"),
        ([("3Y", "1%"), ("5Y", "60%"), ("recovery", "40%")], "no hazard rate reprices the 5Y"),
    ],
)
def test_bad_credit_quotes_are_refused(sqlite_store, tmp_path, rows, message):
    with pytest.raises(RefusedError, match=message):
        load(sqlite_store, tmp_path, SOFR, *(("CDS:ACME", *row) for row in rows))


def test_curves_that_skip_the_check_on_loading_do_fit():
    generator, skipped = np.random.default_rng(3), 0
    for _ in range(80):
        spreads = np.cumsum(generator.exponential(10 ** generator.uniform(-4, -1.3), 5)).tolist()
        quotes = dict(zip(("6M", "1Y", "3Y", "5Y", "10Y"), spreads, strict=True)) | {
            "recovery": generator.uniform(0, 0.8)
        }
        if rises_gently(day_of(TODAY), quotes):
            skipped += 1
            assert fitting_fault(market_on(TODAY, {"CDS:ACME": quotes}), "CDS:ACME") is None
    assert 20 < skipped < 80


def test_a_distressed_curve_fits():
    quotes = {"6M": 1.5, "1Y": 1.2, "3Y": 0.95, "5Y": 0.9, "10Y": 0.89, "recovery": 0.2}
    assert fitting_fault(market_on(TODAY, {"CDS:ACME": quotes}), "CDS:ACME") is None


def test_a_missing_recovery_or_a_misspelt_name_blocks_only_its_own_trades(sqlite_store, tmp_path):
    load_market(sqlite_store, tmp_path, TODAY, TODAY)
    load(sqlite_store, tmp_path, ("cds:bolt", "5y", "1%"))
    sqlite_store.book(cds(), cds("CDS-2", entity="Bolt"), cds("CDS-3", entity="ACNE"))
    problem, misspelt = sorted(sqlite_store.eod(TODAY)[0].problems)
    assert misspelt.startswith("CDS-3: no CDS:ACNE quotes (the nearest name is ACME)")
    assert problem.startswith("CDS-2: no CDS:BOLT recovery quotes for 2025-03-17")


def test_a_move_in_spreads_is_credit_pnl(sqlite_store, tmp_path):
    load_market(sqlite_store, tmp_path, "2025-03-14", "2025-03-14")
    load(sqlite_store, tmp_path, SOFR, ("CDS:ACME", "5Y", "360bp"), ("CDS:ACME", "recovery", "40%"))
    sqlite_store.book(cds())
    sqlite_store.eod(TODAY, from_date="2025-03-14")
    pnl = sqlite_store.report("pnl").iloc[0]
    assert pnl.credit > 500_000
    assert pnl.credit + pnl.carry == pytest.approx(pnl.total, abs=0.02)


def test_the_three_forms_of_a_quote_convert_to_each_other(sqlite_store, tmp_path):
    load_market(sqlite_store, tmp_path, TODAY, TODAY)
    contract = {"date": TODAY, "end": "5Y", "coupon": "100bp", "entity": "ACME"}
    quote = sqlite_store.credit_convert(**contract)

    assert quote.par_spread == pytest.approx(0.02)
    assert quote.conventional_spread != pytest.approx(0.02, abs=1e-6)
    assert (quote.accrued_days, float(quote.accrued_amount)) == (88, -24_444.44)
    for form in ("par_spread", "conventional_spread", "upfront"):
        again = sqlite_store.credit_convert(**contract, **{form: getattr(quote, form)})
        assert (again.par_spread, again.cash_amount) == (pytest.approx(0.02), quote.cash_amount)
    flat = sqlite_store.credit_convert(**contract | {"entity": None}, upfront=quote.upfront)
    assert flat.par_spread == pytest.approx(quote.conventional_spread)
    priced = sqlite_store.price(cds(trade_date=TODAY, rate="100bp", upfront="0"), date=TODAY)
    assert priced.fair_upfront[0] == pytest.approx(quote.upfront)


def test_a_conversion_that_cannot_be_made_is_refused(sqlite_store, tmp_path):
    load_market(sqlite_store, tmp_path, TODAY, TODAY)
    for options, message in (
        ({}, "give one of"),
        ({"upfront": "1%", "par_spread": "1%"}, "give one of"),
        ({"entity": "ACNE"}, "Did you mean ACME"),
        ({"upfront": "80%"}, "no hazard rate reprices"),
        ({"upfront": "1%", "date": "2025-03-18"}, "no USD-SOFR quotes for 2025-03-18"),
        ({"upfront": "1%", "end": "2020-06-20"}, "end: .*no protection left"),
    ):
        with pytest.raises(RefusedError, match=message):
            sqlite_store.credit_convert(**{"date": TODAY, "end": "5Y", "coupon": "100bp"} | options)
