"""The list of trades in memory, against the reports of the same store."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from persistence.queries import blotter_queries
from reporting.sheets.blotter import blotter_page, trade_list
from reporting.sheets.close_sheet import CloseSheet
from reporting.sheets.coded_texts import CodedTexts
from reporting.sheets.trade_list import SORT_KEYS, TradeFilter
from reporting.sheets.version_sheet import VersionSheet
from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, WHY, Desk
from tests.support.synthetic import swap

SIZE = 3
TEXTS = st.lists(st.text("aAbé😀-", max_size=2), max_size=8)


@pytest.fixture
def history(store, tmp_path, monkeypatch):
    """The sheet after each step, by journal entry. Later ids sort before, among and after the earlier ones."""
    monkeypatch.setattr(blotter_queries, "_VERSIONS_IN_ONE_CHUNK", 4)
    Desk(store, tmp_path).load()
    terms = ({"counterparty": f"BANK-{n % 3}", "notional": f"{1 + n % 4}m", "end": f"{1 + n % 2}Y"} for n in range(10))
    steps = (
        lambda: store.book(*(swap(f"SW-{2 * n:02}", **own) for n, own in enumerate(terms))),
        lambda: store.eod(MONDAY),
        lambda: store.book(swap("SW-07", counterparty="AAA"), swap("GB-1", convention="GBP-SONIA-OIS")),
        lambda: store.amend("SW-04", {"rate": "4.4%"}, **WHY),
        lambda: store.eod(TUESDAY),
        lambda: store.cancel("SW-02", **WHY),
        lambda: store.book(swap("A-1", book="NEW"), swap("é-1", uti="5493001KJTIIGC8Y1R12ABC")),
    )
    sheets = {}
    sheet = VersionSheet.empty()
    for step in steps:
        step()
        with store._reading() as view:
            sheet = sheets[view.known_at] = sheet.caught_up_with(view)
    return sheets


def named(report):
    return [dict(zip(report.names, row, strict=True)) for row in report.rows]


def in_order(rows, sort):
    name = sort.removeprefix("-")
    by_id = sorted(rows, key=lambda row: row["trade_id"])
    filled = sorted((row for row in by_id if row[name] is not None), key=lambda row: row[name], reverse=sort != name)
    return filled + [row for row in by_id if row[name] is None]


def test_pages_follow_on_in_every_order_with_empty_cells_last_and_ties_by_id(store, history):
    with store._reading() as view:
        for wanted, count in ((TradeFilter(), 14), (TradeFilter(state="open"), 13), (TradeFilter(currency="USD"), 13)):
            trades = trade_list(view, history[view.known_at], wanted, None)
            marks = CloseSheet.read(view, trades.close)
            rows = named(blotter_page(trades, marks, "trade_id", slice(None)).report)
            assert len(rows) == count
            for sort in (f"{sign}{name}" for name in SORT_KEYS for sign in ("", "-")):
                ids = trades.versions.cells("trade_id", trades.in_order(sort, marks))
                assert ids == [row["trade_id"] for row in in_order(rows, sort)], sort
            pages = [blotter_page(trades, marks, "-pnl", slice(first, first + SIZE)) for first in range(0, 18, SIZE)]
            assert [row for page in pages for row in named(page.report)] == in_order(rows, "-pnl")
            assert {page.trades for page in pages} == {count}


def test_the_latest_sheet_lists_each_earlier_moment_as_the_reports_did(store, history):
    for known_at in list(history)[1:]:
        versions = dict(store._report("trades", known_at=known_at, date=WEDNESDAY).records("trade_id", "version"))
        pvs = dict(store._report("marks", known_at=known_at).records("trade_id", "pv_base"))
        pnl = store.report("pnl", known_at=known_at).total.sum()
        with store._reading(known_at) as view:
            trades = trade_list(view, history[max(history)], TradeFilter(), None)
            listed = blotter_page(trades, None, "trade_id", slice(None)).report
            totals = trades.totals(CloseSheet.read(view, trades.close))
        assert dict(listed.records("trade_id", "version")) == versions
        assert {name: pv for name, pv in listed.records("trade_id", "pv_base") if name in pvs} == pvs
        expected = sum(filter(None, pvs.values())), pnl, list(pvs.values()).count(None)
        assert totals == pytest.approx(expected, abs=1e-4)
    assert totals.unvalued == 1


def test_a_search_finds_what_was_booked_since_the_sheet_was_first_read(store, history):
    def found(text, known_at=None):
        with store._reading(known_at) as view:
            trades = trade_list(view, history[max(history)], TradeFilter(search=text), None)
            return trades.versions.cells("trade_id", trades.in_order("trade_id", None))

    assert (found("É-"), found("r12abc"), found("sonia"), found("aaa")) == (["é-1"], ["é-1"], ["GB-1"], ["SW-07"])
    assert found("r12abc", min(history)) == found("sonia", min(history)) == []


def test_a_list_with_no_marks_has_no_totals(store):
    store.book(swap())
    with store._reading() as view:
        trades = trade_list(view, VersionSheet.empty().caught_up_with(view), TradeFilter(state="open"), None)
        assert trades.totals(None) == (None, None, 0) and len(trades.in_order("pnl", None)) == 1


def test_marks_of_a_version_that_the_sheet_lacks_are_never_given_to_its_neighbour(store, history):
    with store._reading() as view:
        trades = trade_list(view, history[min(history)], TradeFilter(), None)
        with pytest.raises(KeyError):
            trades.totals(CloseSheet.read(view, trades.close))


@given(TEXTS, TEXTS, TEXTS, st.text("aAbé", max_size=2))
def test_coded_texts_answer_as_the_plain_texts_would(first, later, wanted, text):
    texts = first + later
    coded = CodedTexts.of(first).followed_by(CodedTexts.of(later))
    assert list(coded.names) == sorted(set(texts)) and list(coded.names[coded.codes]) == texts
    assert (text in coded) == (text in texts)
    assert coded.is_among(wanted).tolist() == [each in wanted for each in texts]
    assert coded.is_at_most(text).tolist() == [each <= text for each in texts]
    assert coded.has_part(text).tolist() == [text.lower() in each.lower() for each in texts]
