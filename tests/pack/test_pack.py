import datetime as dt
import io

import pytest
from lxml import html
from python_calamine import CalamineWorkbook

import swapbook
from reporting.pack import html as pack_html
from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, Desk
from tests.support.closed_book import MARKUP
from tests.support.fees import fee_swap
from tests.support.synthetic import swap

PAY_DAYS = (4, 5, 6, 7, 10, 11, 12)


def packed(store, **options):
    store.report_pack(stream := io.BytesIO(), **options)
    return stream.getvalue()


def figure(page, name):
    return page.xpath(f"//dt[starts-with(., '{name}')]/../dd")[0].text


def test_the_html_has_every_section_with_the_figures_of_the_reports_and_needs_nothing_else(closed):
    page = html.fromstring(packed(closed.store))

    sections = ["State", "Exceptions", "Queue", "P&L", "Marks", "Risk", "Cash ladder", "Payments due", "Diary"]
    assert page.xpath("//h2/text()") == sections
    assert figure(page, "P&L") == f"{sum(row['total'] for row in closed.rows('pnl')):,.2f}"
    assert figure(page, "Exceptions") == str(len(closed.rows("exceptions")))
    assert f"total: {figure(page, 'P&L')}" in page.xpath("//*[@id='pnl']//svg//title/text()")
    due = [f"{row['amount']:,}" for row in closed.rows("payments", from_date=WEDNESDAY)]
    assert due and page.xpath("//*[@id='payments-due']//tbody/tr/td[4]/text()") == due
    assert MARKUP in page.xpath("//td/text()")
    assert not page.xpath("//script | //b | //link | //*[@src]")
    assert [link[1:] for link in page.xpath("//@href")] == page.xpath("//section/@id")


def test_it_takes_a_date_a_moment_and_filters(closed):
    page = html.fromstring(packed(closed.store, date=TUESDAY, book="MACRO"))
    assert figure(page, "PV") == f"{closed.by_trade('marks', date=TUESDAY)['SW/2']['pv_base']:,.2f}"
    assert page.find(".//title").text == f"Close of {TUESDAY}: book MACRO"

    first_close = closed.store._audit_log(types="close").rows[0][0]
    assert closed.store.report_pack(io.BytesIO(), known_at=first_close) == dt.date.fromisoformat(MONDAY)


def test_a_long_table_is_cut_but_its_total_is_not(closed, monkeypatch):
    monkeypatch.setattr(pack_html, "MOST_ROWS", 1)
    page = html.fromstring(packed(closed.store))
    table = page.xpath("//*[@id='pnl']//table")[0]
    assert len(table.xpath("tbody/tr")) == 1
    assert figure(page, "P&L") in table.xpath("tfoot//td/text()")
    assert "The first 1 of 2 rows" in page.text_content()


def test_the_workbook_has_every_row(closed, cli):
    assert cli("--db", closed.store.location, "report", "pack", "--output", "pack.xlsx").status == 0

    workbook = CalamineWorkbook.from_path("pack.xlsx")
    for name, report in {"Marks": "marks", "P&L": "pnl", "Ladder": "ladder", "Exceptions": "exceptions"}.items():
        header, *rows = workbook.get_sheet_by_name(name).to_python()
        expected = closed.store._report(report)
        assert header == expected.names
        assert [row[:2] for row in rows] == [list(row[:2]) for row in expected.rows]


def test_the_command_pipes_html(closed, cli):
    assert cli("--db", closed.store.location, "report", "pack").out.encode() == packed(closed.store)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pack --output pack.csv", "FILE.html or FILE.xlsx"),
        ("pack --format xlsx", "needs a file"),
        ("pack --days 0", "does not take --days"),
        ("pack --date 2025-03-20 --output pack.html", "has not been closed"),
        ("pack --book MACRA --output pack.html", "Did you mean MACRO"),
        ("marks --format html", "only the pack"),
    ],
)
def test_a_refusal_leaves_no_file(closed, cli, tmp_path, words, message):
    outcome = cli("--db", closed.store.location, "report", *words.split())
    assert (outcome.status, message in outcome.err, list(tmp_path.iterdir())) == (1, True, [])


def test_python_is_pointed_to_the_method(closed):
    with pytest.raises(swapbook.RefusedError, match="report_pack"):
        closed.store.report("pack")


def test_the_scheduler_writes_it_as_of_the_close(sqlite_store, tmp_path):
    Desk(sqlite_store, tmp_path).load()
    sqlite_store.book(swap())
    reports = '[reports]\nfolder = "out"\nnames = ["pack"]\nformat = "xlsx"'
    (config := tmp_path / "schedule.toml").write_text(f'timezone = "UTC"\nclose_at = "18:00"\n{reports}')

    assert sqlite_store.schedule(
        config, once=True, clock=lambda: dt.datetime(2025, 3, 17, 19, tzinfo=dt.UTC)
    ).is_healthy

    folder, close = tmp_path / "out" / MONDAY / "v1", sqlite_store.eod(MONDAY)[0]
    assert (folder / "pack.html").read_bytes() == packed(sqlite_store, date=MONDAY, known_at=close.sequence)
    assert close.head_hash in str(CalamineWorkbook.from_path(folder / "pack.xlsx").get_sheet_by_index(0).to_python())


def test_a_group_in_the_queue_counts_as_its_members_and_its_kind_is_in_words(sqlite_store, tmp_path):
    desk = Desk(sqlite_store, tmp_path)
    desk.load()
    sqlite_store.book(*(fee_swap(f"F-{day}", 100, f"2025-03-{day:02}", trade_date="2025-03-03") for day in PAY_DAYS))
    sqlite_store.eod(TUESDAY)
    queue = desk.rows("queue")
    assert [row["items"] for row in queue if row["kind"] == "overdue_payment"] == [len(PAY_DAYS)]

    page = html.fromstring(packed(sqlite_store))

    assert figure(page, "Open in the queue") == str(len(queue) - 1 + len(PAY_DAYS))
    assert "overdue payment" in page.xpath("//*[@id='queue']//td/text()")
