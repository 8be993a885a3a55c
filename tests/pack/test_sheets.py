"""The columns behind the pack and the pages give what the single reports give."""

import pytest

from lifecycle.payments.outlook import CashflowOutlook
from persistence.queries.close_queries import Closes
from persistence.queries.trade_queries import Selection
from products.core.dates.days import day_of
from reporting.sheets.close_sheet import PNL, CloseSheet
from reporting.sheets.flow_sheet import PARTS, FlowSheet
from tests.closing.desk import TUESDAY, WEDNESDAY, WHY
from tests.support.closed_book import closed_book

FILTERS = [{}, {"book": "MACRO"}, {"book": "RATES", "counterparty": "BANK-A"}, {"trade": "EU-1"}]


def test_a_close_sheet_agrees_with_marks_pnl_and_risk(store, tmp_path):
    desk = closed_book(store, tmp_path)
    assert {row["status"] for row in desk.rows("marks")} == {"valued", "stale", "blocked"}
    for date in (TUESDAY, WEDNESDAY):
        with store._reading() as view:
            whole = CloseSheet.read(view, Closes(view).by_day[day_of(date)])
        for chosen in FILTERS:
            sheet, pnl = whole.only(Selection(**chosen)), desk.rows("pnl", date=date, **chosen)
            for name in PNL:
                assert sheet.total(name) == pytest.approx(sum(row[name] for row in pnl), abs=1e-5)
            marks = sorted(desk.rows("marks", date=date, **chosen), key=lambda row: -abs(row["pv_base"] or 1e99))
            expected = [(row["trade_id"], row["counterparty"], row["book"], row["pv_base"]) for row in marks]
            assert [(*row[:3], row[4]) for row in sheet.ranked("pv_base", 0, 9).report.rows] == expected
            for book, count, _, total, *_ in sheet.totals_by("book").rows:
                own = [row["total"] for row in pnl if row["book"] == book]
                assert (count, total) == (len(own), pytest.approx(sum(own), abs=1e-5))
            risk = store._report("risk", date=date, **chosen).rows
            assert [list(row) for row in sheet.delta_totals().rows] == [pytest.approx(row, abs=2e-6) for row in risk]
            for curve, tenor, delta in risk:
                assert sheet.ranked_by_delta(curve, tenor, 0, 1).total == pytest.approx(delta, abs=2e-6)


@pytest.mark.parametrize("chosen", [{}, {"counterparty": "BANK-C"}])
def test_every_cell_of_the_ladder_breaks_down_into_trades(sqlite_store, tmp_path, chosen):
    desk = closed_book(sqlite_store, tmp_path)
    desk.fix(("2024-10-01", "USD-SOFR", 0.06), correct=True, **WHY)
    assert desk.flows("adjustment")
    with sqlite_store._reading() as view:
        sheet = FlowSheet.read(CashflowOutlook(view, Selection(**chosen)))
    for buckets in ("standard", "daily"):
        rows = desk.rows("ladder", buckets=buckets, **chosen)
        assert rows
        for row in rows:
            for part in PARTS:
                found = sheet.breakdown(row["currency"], buckets, row["bucket"], part, 0, 9)
                assert found.total == row[part]
                assert found.total is None or sum(trade[3] for trade in found.report.rows) == found.total
