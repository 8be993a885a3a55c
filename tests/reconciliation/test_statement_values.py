"""Both values of each paired trade, their difference in money and in basis points, and what reaches the queue."""

import csv
import io

import pytest
from python_calamine import CalamineWorkbook

from operations.controls.queue import open_items
from operations.verification import items as verification_items
from products.core.errors import RefusedError
from tests.support.api import load_examples
from tests.support.statements import breaks, cells

DAY = "2025-03-20"
HEADER = {"trade_date": "2025-03-17", "counterparty": "BANK-Z", "book": "B", "convention": "USD-SOFR-OIS"}
DEEP = HEADER | {"product": "swap", "direction": "pay", "notional": "40m", "end": "7Y", "rate": "1%"}


@pytest.fixture
def book(store):
    load_examples(store)
    store.book([DEEP | {"trade_id": "D-1"}, DEEP | {"trade_id": "D-2", "convention": "EUR-ESTR-OIS", "rate": "0.5%"}])
    store.eod(DAY)
    return store


def marks(book):
    return book.report("marks").set_index("trade_id")


def dv01(book, trade_id, curve="ALL RATES"):
    """By moving the quotes and valuing again, which the reconciliation does not do."""
    return book.report("risk", measure="parallel", trade=trade_id).set_index("curve").dv01[curve]


def stated(book, trade_id, short_by, **more):
    return {"their_id": trade_id, "pv": f"{short_by - round(marks(book).pv[trade_id], 2):.2f}"} | more


def queued(book):
    with book._reading() as view:
        items = open_items(view, kinds=["price_difference"])
    return {single.subject: single.amount for item in items for single in item.singles}


def test_a_large_gap_within_the_default_is_matched_shown_and_queued(book, against):
    ours = round(marks(book).pv["D-1"], 2)
    rows = stated(book, "D-1", 600_000), stated(book, "D-2", -100)
    result = against(book, *rows, counterparty="BANK-Z")

    assert not result.needs_attention
    row = result.detail.set_index("trade_id").loc["D-1"]
    assert (row.result, float(row.ours), float(row.theirs)) == ("matched", ours, pytest.approx(ours - 600_000))
    assert (row.our_pv, row.their_pv, row.difference) == pytest.approx((ours, ours - 600_000, 600_000))
    assert row.difference_bp == pytest.approx(600_000 / dv01(book, "D-1"), abs=0.006)
    spot = marks(book).pv_base["D-2"] / marks(book).pv["D-2"]
    assert result.values.dv01[1] == pytest.approx(dv01(book, "D-2") / spot, abs=0.01)
    assert (result.total.trades[0], result.total.difference[0]) == (2, round(600_000 - 100 * spot, 2))
    assert "D-1: USD 600,000.00" in result.notes[0]
    assert queued(book) == {"D-1": 600_000}

    against(book, {"their_id": "D-1"}, stated(book, "D-2", 0), counterparty="BANK-Z")
    assert queued(book) == {"D-1": 600_000}, "a statement with no value for it mends nothing"
    against(book, stated(book, "D-1", 0), counterparty="BANK-Z", date="2025-03-19")
    assert queued(book) == {"D-1": 600_000}, "nor does an earlier one"
    against(book, stated(book, "D-1", 5), counterparty="BANK-Z")
    assert queued(book) == {}


def test_tolerance_and_thresholds_in_basis_points(book, against):
    gap = round(3 * dv01(book, "D-1"), 2)
    rows = stated(book, "D-1", gap), stated(book, "D-2", 0)

    def run(**options):
        return against(book, *rows, counterparty="BANK-Z", **options)

    assert breaks(run(pv_tolerance_bp="2.99bp", dry_run=True)) == {("D-1", "pv")}
    assert breaks(run(pv_tolerance_bp=3.01, dry_run=True)) == set()
    assert queued(book) == {}
    for controls, expected in [
        ({"price_difference_bp": "2.99"}, {"D-1": gap}),
        ({"price_difference_bp": "3.01"}, {}),
        ({"price_difference_bp": "1", "price_difference_amount": "100k"}, {}),
    ]:
        book.set_controls(reason="policy", **controls)
        run()
        assert queued(book) == expected
    with pytest.raises(RefusedError, match="must not be negative"):
        run(pv_tolerance_bp=-1)


def test_a_pair_with_two_breaks_counts_once_and_an_open_day_has_a_dv01(book, against):
    row = stated(book, "D-1", 250, rate="1.1%", notional="41m")
    result = against(book, row, counterparty="BANK-Z")
    assert cells(result, "field", "difference")[:2] == [("rate", 250), ("notional", 250)]
    assert result.total.difference[0] == 250

    open_day = against(book, row, counterparty="BANK-Z", date="2025-03-21").values.dv01[0]
    book.eod("2025-03-21")
    assert open_day == pytest.approx(dv01(book, "D-1"), abs=0.01)


def test_a_cds_is_measured_by_its_spread_and_a_cancelled_trade_has_no_dv01(book, against):
    listed = book.report("trades").set_index("trade_id")
    cds = listed[listed["product"] == "cds"].index[0]
    party = listed.counterparty[cds]
    values = against(book, stated(book, cds, 0), counterparty=party).values
    spot = marks(book).pv_base[cds] / marks(book).pv[cds]
    assert values.dv01[0] * spot == pytest.approx(dv01(book, cds, "ALL CREDIT"), rel=1e-5)

    book.cancel("D-1", reason="never dealt")
    result = against(book, {"their_id": "D-1", "pv": "-700"}, counterparty="BANK-Z")
    assert cells(result, "field", "our_pv", "difference", "difference_bp", "dv01")[0] == ("status", 0, -700, None, None)


def test_the_queue_keeps_the_largest_and_sums_the_rest(book, against, monkeypatch):
    monkeypatch.setattr(verification_items, "MOST_ITEMS", 1)
    book.book([DEEP | {"trade_id": "D-3"}])
    book.eod(DAY, restate=True, reason="a late trade")
    gaps = {"D-1": 150_000, "D-2": 200_000, "D-3": 140_000}
    against(book, *(stated(book, *gap) for gap in gaps.items()), counterparty="BANK-Z")
    assert queued(book).keys() == {"D-2", "BANK-Z"}
    assert queued(book)["BANK-Z"] == 290_000

    before = queued(book)
    against(book, *({"their_id": trade_id} for trade_id in gaps), counterparty="BANK-Z")
    assert queued(book) == before, "a statement with no values changes nothing"


def test_the_holder_of_a_right_is_turned_to_our_side(sqlite_store, against):
    right = {"product": "cancellable_swap", "expiry": "1Y", "exercise_style": "european", "holder": "us"}
    sqlite_store.book([DEEP | right | {"trade_id": "C-1"}])

    def found(holder, **options):
        return breaks(against(sqlite_store, {"their_id": "C-1", "holder": holder}, counterparty="BANK-Z", **options))

    assert found("counterparty") == found("us", side="ours") == set()
    assert found("us") == {("C-1", "holder")}, "each side believes that the right is its own"


def test_files_have_the_values_and_their_total(sqlite_store, against, tmp_path):
    load_examples(sqlite_store)
    sqlite_store.eod(DAY)
    row = stated(sqlite_store, "SW-101", 123)
    for name in ("out.csv", "out.xlsx", "out.txt"):
        against(sqlite_store, row, output=tmp_path / name)
    (paired,) = (row for row in csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())) if row["our_pv"])
    assert list(paired)[14:18] == ["comment", "our_pv", "their_pv", "difference"]
    assert float(paired["difference"]) == 123
    total = CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_name("Total").to_python()
    assert dict(zip(*total, strict=True))["difference"] == 123
    assert "123.00" in (tmp_path / "out.txt").read_text().partition("Total of the values compared, in USD")[2]
