"""Futures in a store: margin, changes, corrections, risk, exposure and hedges."""

from decimal import Decimal

import pytest

from products.core.errors import RefusedError
from tests.support.synthetic import weekdays, write_csv

NAME = "SR1:2025-03"
DEAL = {"trade_id": "F", "trade_date": "2025-03-26", "counterparty": "CLEARER", "book": "B", "product": "future"}
DEAL |= {"contract": NAME, "direction": "buy", "quantity": 100, "trade_price": "95.6725"}
DAYS = weekdays("2025-03-26", "2025-04-02")
PRICES = dict(zip(DAYS, ("95.675", "95.6825", "95.67", "95.695"), strict=False))


@pytest.fixture
def book(sqlite_store, tmp_path):
    def load(rows, **more):
        sqlite_store.load_fixings(write_csv(tmp_path / "fixings.csv", "date,index,value", rows), **more)

    curve = [("DEP:1M", "4.3%"), ("FUT:2025-06", 95.9), ("FUT:2025-09", 96.1), ("2Y", "3.9%")]
    quotes = [(day, "USD-SOFR", *quote) for day in DAYS for quote in curve]
    sqlite_store.load_quotes(write_csv(tmp_path / "quotes.csv", "date,curve,tenor,value", quotes))
    load([(day, "USD-SOFR", "4.3%") for day in weekdays("2025-02-28", DAYS[-1])])
    sqlite_store.load = load
    return sqlite_store


def with_prices(book, but=None):
    book.load([(day, NAME, price) for day, price in PRICES.items() if str(day) != but])
    book.book(DEAL)


def paid(book, trade_id="F"):
    flows = book.report("cashflows")
    flows = flows[(flows["status"] == "paid") & (flows["trade_id"] == trade_id)]
    return [(str(flow.pay_date)[:10], float(flow.amount)) for flow in flows.itertuples()]


def by_hand(contracts, before, after):
    """CME Clearing's rule: one contract's value is rounded to the cent at each price."""
    old, new = (int(Decimal(price) * 416_700 + Decimal("0.5")) for price in (before, after))
    return contracts * (new - old) / 100


def test_each_days_pnl_is_its_margin_and_is_paid_the_next_day(book):
    with_prices(book)
    book.eod(DAYS[-1], from_date=DAYS[0])
    chain = [DEAL["trade_price"], *PRICES.values(), "95.7"]
    margins = [by_hand(100, *chain[at : at + 2]) for at in range(5)]
    pnl = [book.report("pnl", date=day) for day in DAYS]

    assert margins[0] == 1042  # and not 1,041.75
    assert paid(book) == [(str(day), amount) for day, amount in zip(DAYS[1:], margins, strict=True)]
    assert [day["total"].sum() for day in pnl] == pytest.approx([*margins, 0], abs=1e-6)
    assert max(day["unexplained"].abs().max() for day in pnl) < 1e-6
    assert list(book.report("trades")["status"]) == ["matured"]

    book.load([("2025-03-27", NAME, "95.685"), ("2025-03-10", "USD-SOFR", "4.61%")], correct=True, reason="Restated")
    book.eod(DAYS[-1], restate=True, reason="Restated")
    assert sum(amount for _, amount in paid(book)) == pytest.approx(by_hand(100, chain[0], "95.69"))


def test_changes_of_size_take_effect_at_the_days_settlement_price(book):
    with_prices(book)
    with pytest.raises(RefusedError, match="whole number"):
        book.terminate("F", date=DAYS[1], notional="0.5", reason="Agreed")
    with pytest.raises(RefusedError, match="sized in contracts"):
        book.increase("F", date=DAYS[1], notional="1m", reason="Agreed")
    book.terminate("F", date=DAYS[1], notional=40, reason="Agreed")
    book.novate("F", date=DAYS[2], to="OTHER", notional=10, new_trade_id="G", reason="Agreed")
    book.terminate("F", date=DAYS[3], reason="Agreed")
    book.eod(DAYS[-1], from_date=DAYS[0])
    chain = [DEAL["trade_price"], *PRICES.values(), "95.7"]

    assert [cash for _, cash in paid(book)] == [by_hand(n, *chain[k : k + 2]) for k, n in enumerate((100, 100, 60, 50))]
    assert [cash for _, cash in paid(book, "G")] == [by_hand(10, *chain[k : k + 2]) for k in (3, 4)]
    assert list(book.report("trades")["status"]) == ["terminated", "matured"]


def test_the_margin_is_not_left_to_other_market_whatever_else_is_in_the_book(book, tmp_path):
    with_prices(book)
    spreads = [(day, "CDS:ACME", *quote) for day in DAYS for quote in (("1Y", "100bp"), ("recovery", "40%"))]
    book.load_quotes(write_csv(tmp_path / "credit.csv", "date,curve,tenor,value", spreads))
    cds = {"product": "cds", "convention": "USD-CDS", "entity": "ACME", "notional": "1m", "end": "1Y", "rate": "1%"}
    book.book(
        {name: DEAL[name] for name in ("trade_date", "counterparty", "book", "direction")} | cds | {"trade_id": "C"}
    )
    book.eod(DAYS[1], from_date=DAYS[0])
    pnl = book.report("pnl").set_index("trade_id").loc["F"]
    assert pnl[["carry", "fixings", "rates"]].sum() == pytest.approx(by_hand(100, "95.675", "95.6825"), abs=1e-4)


def test_a_missing_price_blocks_the_trade_and_is_named(book):
    with_prices(book, but="2025-03-27")
    book.eod(DAYS[1], from_date=DAYS[0])
    assert f"no {NAME} fixing for 2025-03-27" in book.report("exceptions").to_csv()
    with pytest.raises(RefusedError, match="not a futures price"):
        book.load([("2025-03-27", NAME, "4.3175")])


def test_a_final_price_that_differs_from_the_exchanges_is_shown_and_can_be_agreed(book):
    with_prices(book)
    book.load([("2025-04-01", NAME, "95.701")])
    book.eod("2025-04-01")
    assert "it settles at 95.7, but" in book.report("exceptions").to_csv()
    book.amend("F", {"final_price": "95.701"}, reason="As the exchange published")
    book.eod("2025-04-02")
    assert paid(book)[-1] == ("2025-04-02", by_hand(100, "95.695", "95.701"))


def test_the_mark_and_exposure_are_the_unpaid_margin_though_the_curve_differs(book):
    book.load([(DAYS[0], "SR3:2025-09", "96.05")])
    book.book(DEAL | {"contract": "SR3:2025-09", "trade_price": "96.03"})
    book.eod(DAYS[0])
    deltas = book.report("risk").set_index("tenor")["delta"]

    assert book.report("marks")["pv"].tolist() == pytest.approx([100 * 2 * 25], abs=1e-6)
    assert (deltas["FUT:2025-09"], deltas.sum()) == pytest.approx((-2500, -2500), abs=1e-4)
    profile = book.report("exposure", profile=True, rate_volatility="100bp")
    assert profile["expected"].tolist() == [5000] + [0] * (len(profile) - 1)


def test_a_hedge_is_a_file_of_whole_contracts_that_books(book, tmp_path):
    book.book(DEAL | {"contract": "SR3:2025-09", "trade_price": "96.1"})
    book.eod(DAYS[0])
    assert "marked on the curve" in book.report("exceptions").to_csv()
    hedges = book.report("hedges")
    assert hedges[["contract", "direction", "quantity"]].to_numpy().tolist() == [["SR3:2025-09", "sell", "100"]]
    hedges.to_csv(tmp_path / "hedges.csv", index=False)
    book.book(tmp_path / "hedges.csv")
    assert len(book.report("trades")) == 2


def test_a_statement_is_compared_by_the_contracts_that_are_left(book, tmp_path):
    with_prices(book)
    book.terminate("F", date=DAYS[0], notional=40, reason="Agreed")

    def breaks(quantity, price):
        row = "F", "future", NAME, "sell", quantity, price
        path = write_csv(tmp_path / "theirs.csv", "trade_id,product,contract,direction,quantity,trade_price", [row])
        return set(
            book.reconcile_trades(path, counterparty="CLEARER", date=DAYS[1], ids="ours").detail["field"].dropna()
        )

    assert breaks(60, "95.6725") == set()
    assert breaks(100, "95.67") == {"quantity", "trade_price"}


def test_a_mistyped_price_is_warned_of(book, tmp_path):
    rows = [(DAYS[0], NAME, "95.675"), (DAYS[1], NAME, "95.25"), (DAYS[2], NAME, "96.57")]
    (loaded,) = book.load_fixings(write_csv(tmp_path / "prices.csv", "date,index,value", rows)).warnings
    (booked,) = book.book(DEAL, DEAL | {"trade_id": "SLIP", "trade_price": "59.6725"}).warnings

    assert "is 96.57 on 2025-03-28, but was 95.25" in loaded
    assert "SLIP has trade_price 59.6725, but SR1:2025-03 was 95.675" in booked


@pytest.mark.parametrize("part", [None, 40])
def test_the_margin_of_a_novations_day_stays_with_the_earlier_party(book, part):
    with_prices(book)
    book.novate("F", to="OTHER", date="2025-03-27", notional=part, reason="Ported")
    book.eod("2025-03-27", from_date=DAYS[0])
    margin = by_hand(100, "95.675", "95.6825")

    def due(**selection):
        payments = book.report("payments", from_date="2025-03-28", **selection).query("pay_date == '2025-03-28'")
        return [(row.counterparty, float(row.amount)) for row in payments.itertuples()]

    assert due() == due(counterparty="CLEARER") == [("CLEARER", margin)]
    ladders = [book.report("ladder", counterparty=name, buckets="daily").to_csv() for name in ("CLEARER", "OTHER")]
    assert ["2025-03-28" in ladder for ladder in ladders] == [True, False]
    book.eod("2025-03-31", from_date="2025-03-28")
    assert due() == [("CLEARER", margin)]
    later = book.report("payments", from_date="2025-03-31", counterparty="OTHER")
    assert float(later.amount.iloc[0]) == by_hand(part or 100, "95.6825", "95.67")
