import json

import pytest

from products.core.errors import RefusedError
from tests.families.rates.valuing import market, priced, pv
from tests.support.synthetic import write_csv

DAY = "2025-03-18"
QUOTES = {"USD-SOFR": {"1Y": 0.041, "5Y": 0.038, "10Y": 0.04}, "USD-FEDFUNDS": {"1Y": 0.0412, "10Y": 0.0401}}
SWAP = {"trade_date": DAY, "product": "swap", "convention": "USD-SOFR-OIS", "direction": "pay", "notional": "10m"}
SWAP |= {"end": "5Y"}


@pytest.fixture
def quotes_csv(tmp_path):
    rows = [(DAY, name, tenor, value) for name, quotes in QUOTES.items() for tenor, value in quotes.items()]
    return write_csv(tmp_path / "quotes.csv", "date,curve,tenor,value", rows)


def test_rows_need_no_id_or_rate_and_nothing_is_booked(cli, quotes_csv, tmp_path):
    rows = [("swap", "USD-SOFR-OIS", "pay", "10m", "5Y", ""), ("swap", "USD-SOFR-OIS", "receive", "10m", "10Y", "5%")]
    enquiries = write_csv(tmp_path / "enquiries.csv", "product,convention,direction,notional,end,rate", rows)
    cli("init")
    cli("load", "quotes", quotes_csv)

    outcome = cli("price", enquiries, "--format", "json")

    at_par, off_market = json.loads(outcome.out)
    assert (outcome.status, at_par["trade_id"], at_par["pv"], at_par["fair_rate"]) == (0, "1", 0, 0.038)
    assert (off_market["fair_rate"], off_market["pv"] > 0, off_market["dv01"] < 0 < at_par["dv01"]) == (
        0.04,
        True,
        True,
    )
    assert json.loads(cli("report", "trades", "--format", "json").out) == []


def test_dv01_is_the_gain_when_every_quote_rises_a_basis_point():
    ticket = SWAP | {"rate": "3%", "end": "7Y"}
    up, down = (
        market(DAY, {"USD-SOFR": {tenor: rate + shift for tenor, rate in QUOTES["USD-SOFR"].items()}})
        for shift in (1e-4, -1e-4)
    )

    assert priced(ticket, market(DAY, QUOTES))["dv01"] == pytest.approx(
        (pv(ticket, up) - pv(ticket, down)) / 2, rel=1e-6
    )


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"start": "2Y", "spread": "25bp"}, "rate"),
        ({"fee": "-50000", "fee_date": "2025-03-20"}, "rate"),
        ({"product": "zero_coupon_swap", "end": "30Y"}, "rate"),
        ({"amortisation": "level_payment", "end": "10Y", "frequency": "3M"}, "rate"),
        ({"product": "basis_swap", "convention": "USD-FEDFUNDS-SOFR"}, "spread"),
        ({"product": "basis_swap", "convention": "USD-FEDFUNDS-SOFR", "rate": 0}, "spread"),
    ],
)
def test_a_trade_at_its_fair_quote_is_worth_nothing(changes, field):
    on = market(DAY, QUOTES)

    fair = priced(SWAP | changes, on)[f"fair_{field}"]

    assert pv(SWAP | changes | {field: f"{fair:.12f}"}, on) == pytest.approx(0, abs=0.005)


def test_stepped_rates_have_no_single_fair_rate_and_need_their_first():
    stepped = SWAP | {"rate_steps": "2027-03-20:5%"}

    assert priced(stepped | {"rate": "4%"}, market(DAY, QUOTES))["fair_rate"] is None
    with pytest.raises(RefusedError, match="rate: is required"):
        priced(stepped, market(DAY, QUOTES))


def test_a_swap_that_has_ended_is_worth_nothing_and_has_no_fair_rate():
    ended = SWAP | {"trade_date": "2015-03-18"}

    row = priced(ended | {"rate": "4%"}, market(DAY, QUOTES))

    assert (row["pv"], row["fair_rate"]) == (0, None)
    with pytest.raises(RefusedError, match="no rate makes this trade worth nothing"):
        priced(ended, market(DAY, QUOTES))


def test_missing_data_empties_only_the_rows_that_need_it(sqlite_store, quotes_csv):
    sqlite_store.load_quotes(quotes_csv)
    seasoned, sterling = SWAP | {"start": "2025-03-10", "rate": "4%"}, SWAP | {"convention": "GBP-SONIA-OIS"}

    prices = sqlite_store.price(SWAP, seasoned, sterling, date=DAY)

    assert prices.pv.isna().tolist() == prices.fair_rate.isna().tolist() == [False, True, True]
    assert "2: no USD-SOFR fixing for 2025-03-10" in prices.attrs["notes"][0]
    assert "3: no GBP-SONIA quotes for 2025-03-18" in prices.attrs["notes"][1]


def test_every_bad_row_is_named(sqlite_store, quotes_csv):
    sqlite_store.load_quotes(quotes_csv)

    with pytest.raises(RefusedError) as refusal:
        sqlite_store.price(SWAP | {"notional": "lots"}, SWAP, SWAP | {"end": "soon"})

    assert [problem[:7] for problem in refusal.value.problems] == ["trade 1", "trade 3"]
