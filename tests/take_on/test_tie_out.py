"""Opening values are tied to our own, and a large difference waits in the queue."""

import pytest

import swapbook
from swapbook.held import HeldError
from tests.support.synthetic import fixings_file, quotes_file, swap
from tests.take_on.books import DAYS, GO_LIVE, SECOND_PERIOD, cents, close, load_market, take_on


@pytest.fixture
def book(store, tmp_path):
    load_market(store, tmp_path)
    return store


def own_value(book, **changes):
    return round(float(book.price(swap(**changes), date=GO_LIVE)["pv"].sum()), 2)


def differing(book):
    return book.report("queue").query("kind == 'price_difference'")


def test_the_report_needs_no_close_and_agrees_with_the_first_pnl(book):
    take_on(book, "SW-1", opening_pv=1_000)
    take_on(book, "SW-2", notional="3m")
    book.book(swap("SW-3", trade_date=GO_LIVE, start="2025-03-20", rate="4%"))
    report = book.report("take-on")
    close(book, GO_LIVE)

    assert list(report.columns[:5]) == ["trade_id", "date", "opening_pv", "pv", "difference"]
    assert report[["trade_id", "date"]].to_numpy().tolist() == [["SW-1", GO_LIVE], ["SW-2", GO_LIVE]]
    assert report["pv"].tolist() == cents(book.report("marks")["pv"].tolist()[:2])
    assert report["difference"][0] == cents(book.report("pnl")["total"][0])
    assert report["difference"].isna().tolist() == [False, True]
    assert book.report("take-on", date="2025-03-17").empty
    assert book.report("take-on", trade="SW-2")["trade_id"].tolist() == ["SW-2"]


def test_a_large_difference_is_queued_until_its_cause_is_mended(book):
    own = own_value(book)
    take_on(book, "NEAR", opening_pv=own + 500, counterparty="BANK-B")
    take_on(book, "SIGN", opening_pv=-own, counterparty="FUND-C")
    result = take_on(book, "RATE", opening_pv=own, rate="4.52%")

    assert any("1 opening value is far from our own" in warning for warning in result.warnings)
    assert set(book.report("queue")["kind"]) == {"price_difference"}
    assert set(differing(book)["subject"]) == {"SIGN", "RATE"}
    sign = differing(book).set_index("subject").loc["SIGN"]
    assert sign["amount"] == pytest.approx(2 * abs(own), abs=0.02)
    assert "The sign looks reversed" in sign["message"]

    book.amend("RATE", {"rate": "4.25%"}, reason="Keyed wrongly")
    assert set(differing(book)["subject"]) == {"SIGN"}
    book.cancel("SIGN", reason="Not ours")
    assert differing(book).empty


def test_a_sign_off_says_what_is_at_stake_in_an_open_difference(book):
    take_on(book, opening_pv=own_value(book) + 590_000)
    close(book, GO_LIVE)

    (warning,) = book.sign_off(GO_LIVE).warnings

    assert "still open, with 590,000.00 at stake" in warning


def test_the_first_close_ties_out_a_book_that_came_before_its_market(store, tmp_path):
    take_on(store, opening_pv="1m")
    assert store.report("take-on")["pv"].isna().all()
    load_market(store, tmp_path)
    close(store, DAYS[1])

    assert differing(store)[["subject", "date"]].to_numpy().tolist() == [["SW-1", GO_LIVE]]


def test_opening_values_that_cannot_be_tied_out_wait_in_the_queue_for_their_market(store, tmp_path):
    load_market(store, tmp_path, quotes_from=DAYS[1])
    result = store.book([swap("SW-1", opening_pv="1m"), swap("SW-2", notional="3m")], take_on=GO_LIVE)
    close(store, DAYS[1])

    assert any("1 opening value is not tied out" in warning for warning in result.warnings)
    assert differing(store)[["subject", "date"]].to_numpy().tolist() == [[f"the take-on {GO_LIVE}", GO_LIVE]]

    loaded = store.load_quotes(quotes_file(tmp_path, GO_LIVE, GO_LIVE, ("USD-SOFR",)))
    assert any("1 opening value is far from our own" in warning for warning in loaded.warnings)
    assert differing(store)["subject"].tolist() == ["SW-1"]
    assert differing(store)["amount"].sum() == pytest.approx(abs(1_000_000 - own_value(store)), abs=0.02)


def test_the_fixings_that_a_tie_out_lacked_complete_it_before_any_close(store, tmp_path):
    load_market(store, tmp_path, fixings_from=GO_LIVE)
    take_on(store, opening_pv="1m")
    store.load_fixings(fixings_file(tmp_path, SECOND_PERIOD, DAYS[-1], ("USD-SOFR", "EUR-ESTR")))

    assert differing(store)["subject"].tolist() == ["SW-1"]


def test_the_total_difference_is_given_though_a_trade_has_no_opening_value(book):
    take_on(book, "SW-1", opening_pv=own_value(book) - 1_250)
    take_on(book, "SW-2", notional="3m")

    assert "Compared: 1 of 2 trades, with a total difference of USD 1,250.00." in book.report("take-on").attrs["notes"]


def test_many_differences_make_few_items_and_can_all_be_mended(book, monkeypatch):
    monkeypatch.setattr("operations.verification.items.MOST_ITEMS", 2)
    own = own_value(book)
    book.book([swap(f"SW-{size}", opening_pv=own + size * 100_000) for size in range(1, 6)], take_on=GO_LIVE)
    assert len(differing(book)) == 3
    assert differing(book)["amount"].sum() == pytest.approx(1_500_000, abs=0.1)

    book.amend("SW-5", {"opening_pv": own}, reason="Mended")
    assert differing(book)["amount"].sum() == pytest.approx(1_000_000, abs=0.1)


def test_a_take_on_and_an_adjustment_of_history_wait_for_approval(book, db):
    book.set_four_eyes(True, reason="Policy")
    with swapbook.open(db, user="checker") as checker:
        with pytest.raises(HeldError) as held:
            take_on(book, opening_pv="1m")
        checker.approve(held.value.request.request_id)
        assert book.report("take-on")["opening_pv"].tolist() == [1_000_000]
        assert len(differing(book)) == 1

        with pytest.raises(HeldError) as held:
            book.amend("SW-1", {"rate": "4.61%"}, reason="Paid wrongly", adjust_history=True)
        checker.approve(held.value.request.request_id)
    close(book, GO_LIVE)

    assert book.report("payments")["amount"][0] == 9_100  # 10m at 0.36% for 91 days of 360
    assert book.audit_verify().is_intact


@pytest.mark.parametrize(("date", "doubts"), [(GO_LIVE, 0), (DAYS[1], 1)])
def test_a_termination_whose_fee_the_old_system_took_is_not_called_unfair(book, date, doubts):
    take_on(book, rate="1%")
    fair_fee = own_value(book, rate="1%")
    book.terminate("SW-1", date=date, fee=0 if doubts else fair_fee, reason="Unwound")

    assert len(book.report("queue").query("kind == 'off_market_trade'")) == doubts
