"""Take-on from each kind of file, and through the events that make new trades."""

import pandas as pd
import pytest

from swapbook import ReadOptions
from tests.support import credit
from tests.support.api import EXAMPLES
from tests.support.synthetic import swap, write_csv
from tests.take_on.books import DAYS, GO_LIVE, cents, close, lifetime_pnl, load_market, take_on, value_and_cash

MOVING_IN = EXAMPLES / "moving_in"


def test_a_seasoned_book_closes_with_that_days_pnl_and_a_keying_error_moves_no_cash(cli):
    cli("init")
    cli("load", "fixings", *(MOVING_IN / name for name in ("sofr.csv", "euribor-filled.csv", "euribor-march.csv")))
    cli("load", "quotes", MOVING_IN / "quotes.csv")
    assert "--take-on" in cli("book", MOVING_IN / "book.csv").err
    cli("book", MOVING_IN / "book.csv", "--take-on", "2025-03-26")
    cli("amend", "HDG-3", "--set", "opening_pv=293097.67", "--reason", "The sign")
    assert cli("eod", "--date", "2025-03-26").status == 0
    cli("amend", "HDG-1", "--set", "rate=2.83%", "--reason", "Keyed wrongly, and paid rightly")
    cli("eod", "--date", "2025-03-27")

    def frame(*words):
        cli("report", *words, "--output", "report.csv")
        return pd.read_csv("report.csv")

    assert frame("payments", "--from", "2022-01-01")["pay_date"].gt("2025-03-27").all()
    # The synthetic opening values are within 400 of ours, once the two slips are mended.
    assert frame("take-on")["difference"].abs().max() < 400
    assert frame("pnl", "--date", "2025-03-26")["total"][1:].abs().max() < 400

    cli("amend", "HDG-1", "--set", "rate=2.84%", "--reason", "Paid wrongly", "--adjust-history")
    cli("eod", "--date", "2025-03-28")
    paid = frame("cashflows", "--trade", "HDG-1").query("kind == 'adjustment'")
    days = (pd.Timestamp("2025-01-21") - pd.Timestamp("2022-04-18")).days
    assert len(paid) == 11
    assert paid["amount"].sum() == pytest.approx(-25_000_000 * 0.0001 * days / 360, abs=0.11)  # each is rounded


def test_a_frame_may_leave_some_opening_values_empty(sqlite_store):
    sqlite_store.book(pd.DataFrame([swap("SW-1", opening_pv=-1250.5), swap("SW-2")]), take_on=GO_LIVE)

    assert sqlite_store.report("take-on")["opening_pv"].fillna(0).tolist() == [-1250.5, 0]


def test_opening_values_are_corrected_in_bulk(sqlite_store, tmp_path):
    take_on(sqlite_store)
    file = write_csv(tmp_path / "values.csv", "trade_id,opening_pv", [("SW-1", "-2,000.50")])
    sqlite_store.amend_from_file(file, reason="The old system's last report")

    assert sqlite_store.report("take-on")["opening_pv"].tolist() == [-2000.5]


def test_an_fpml_trade_is_taken_on_with_its_earlier_events_and_none_of_their_cash(sqlite_store):
    book = sqlite_store
    book.load_fixings(EXAMPLES / "fixings.csv")
    book.load_quotes(EXAMPLES / "quotes.csv")
    files = EXAMPLES / "swap.xml", EXAMPLES / "termination.xml"
    book.book(files, party="OUR-BANK", options=ReadOptions(defaults={"book": "RATES"}), take_on="2025-03-21")
    (first,) = book.eod("2025-03-21")

    assert (first.trades, first.pnl, first.events) == (1, 0, {})
    assert book.report("cashflows")["pay_date"].min() > "2025-03-21"


@pytest.mark.parametrize("date", ["2025-03-03", "2025-03-21"])
def test_the_trades_of_a_succession_pay_no_old_premium(sqlite_store, tmp_path, date):
    book = sqlite_store
    credit.load_market(book, tmp_path, "2025-03-20", "2025-03-24", ("ACME", "BOLT", "CRUX"))
    book.book(credit.cds(opening_pv=-600_000), take_on="2025-03-20")
    close(book, "2025-03-20")
    book.succession("ACME", successors=["BOLT", "CRUX"], date=date, reason="Demerger")
    close(book, "2025-03-21", "2025-03-24")

    assert book.report("cashflows")["pay_date"].min() == "2025-06-20"
    assert lifetime_pnl(book) == cents(value_and_cash(book) + 600_000)


def test_a_default_from_before_the_take_on_is_ours_if_it_settles_after(sqlite_store, tmp_path):
    book = sqlite_store
    credit.load_market(book, tmp_path, "2025-03-20", "2025-03-26")
    book.book(credit.cds(opening_pv="6m"), take_on="2025-03-21")
    book.credit_event("ACME", type="bankruptcy", date="2025-03-18")
    book.credit_auction("ACME", price=30, date="2025-03-24", settlement_date="2025-03-25")
    close(book, "2025-03-21", "2025-03-26")

    assert book.report("cashflows").query("kind == 'protection'")["amount"].tolist() == [7_000_000]
    assert lifetime_pnl(book) == cents(value_and_cash(book) - 6_000_000)


def test_a_sweep_pays_no_old_flow(sqlite_store, tmp_path):
    load_market(sqlite_store, tmp_path)
    take_on(sqlite_store, opening_pv=1_000)

    assert sqlite_store.sweep(DAYS[1]) == {"payment": 1}
    close(sqlite_store, *DAYS[:3])
    assert lifetime_pnl(sqlite_store) == cents(value_and_cash(sqlite_store) - 1_000)
