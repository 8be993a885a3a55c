"""Today, and the pages of a close. Their figures are compared with the reports'."""

import csv
import io
import threading
import time
from decimal import Decimal
from functools import partial

import pytest
from lxml import html

import swapbook
from persistence.queries.trade_queries import Selection
from reporting.reports.catalogue import REPORTS
from swapbook.api.internal.server import ServerApi
from swapbook.web.background import report_cache, slow_reports
from swapbook.web.background.report_cache import ReportCache
from swapbook.web.background.subprocesses import run_in_subprocess
from swapbook.web.pages.common import context
from swapbook.web.responses.wording import for_page
from tests.closing.desk import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, WHY, Desk
from tests.support.closed_book import MARKUP, closed_book
from tests.support.synthetic import level, swap, weekdays
from tests.support.web import Site, add_users

PAGES = ("/", "/pnl", "/marks", "/risk", "/curves", "/ladder", "/reports", "/reports/payments", "/breaks", "/audit")


def page_of(client, url, status=200):
    response = client.get(url)
    assert response.status_code == status, (url, response.text[-600:])
    return html.fromstring(response.text)


def number(text):
    return Decimal(text.replace(",", ""))


def fact(page, label):
    return page.xpath(f"//dt[starts-with(., '{label}')]/../dd")[0].text_content()


def column(page, heading, section=None):
    """Of the first table that has the heading, or of the first after the title of a section."""
    start = f"//h2[starts-with(., '{section}')]/following::" if section else "//"
    table = page.xpath(f"{start}table[thead//th[normalize-space() = '{heading}']]")[0]
    at = [cell.text_content().strip() for cell in table.xpath("thead//th")].index(heading)
    return table.xpath(f"tbody/tr/td[{at + 1}]")


@pytest.fixture(scope="module")
def closed(tmp_path_factory, cheap_passwords):
    """Only to be read."""
    folder = tmp_path_factory.mktemp("closed")
    with swapbook.init(folder / "store.db", user="tester") as store:
        desk = closed_book(store, folder)
        add_users(store)
        with Site(store).browser("viewer-1") as desk.viewer:
            yield desk


def test_every_page_opens_on_an_empty_store(site):
    with site.browser("operations-1") as client:
        for url in PAGES:
            assert not page_of(client, url).xpath("//*[@aria-busy]")
        assert "No day has been closed yet" in client.get("/").text


def test_every_page_keeps_its_moment_and_keeps_text_as_text(closed):
    for url in PAGES:
        page = page_of(closed.viewer, f"{url}?as_of={TUESDAY}")
        assert not page.xpath("//b | //script[not(starts-with(@src, '/static/'))] | //*[@style]")
        drills = page.xpath("//main//table//a/@href | //svg//a/@href")
        assert all("as_of=" in link for link in drills)
    assert MARKUP in page_of(closed.viewer, "/pnl?by=counterparty").xpath("//td//text()")
    first_close = closed.store._audit_log(types="close").rows[0][0]
    assert f"Last close, {MONDAY}" in page_of(closed.viewer, f"/?known_at={first_close}").text_content()


def test_today_shows_the_close_its_exceptions_and_what_is_due(closed):
    page = page_of(closed.viewer, "/")
    assert fact(page, "P&L") == f"{sum(row['total'] for row in closed.rows('pnl')):+,.2f}"
    assert f"Last close, {WEDNESDAY}. 2 blocked" in page.text_content()
    messages = {message.text_content().lower() for message in page.xpath("//*[@id='queue']//li//p")}
    assert {for_page(row["message"]).lower() for row in closed.rows("exceptions")} <= messages
    due = [row["amount"] for row in closed.rows("payments", from_date=WEDNESDAY) if row["pay_date"] <= "2025-04-02"]
    assert due and [number(cell.text_content()) for cell in column(page, "Amount", "Payments due")] == due
    assert not page.xpath("//form[@action='/close']")


@pytest.mark.parametrize("url", ["/pnl?as_of=2025-03-18", "/risk?book=MACRO", "/ladder?counterparty=BANK-C", "/"])
def test_each_number_leads_to_rows_that_add_up_to_it(closed, url):
    page, followed = page_of(closed.viewer, url), 0
    for link in page.xpath("//td[@class='figure']/a[contains(., '.')]")[:14]:
        if link.get("href").startswith(("/marks", "/risk/trades", "/ladder/trades", "/reports/cashflows")):
            behind = page_of(closed.viewer, link.get("href"))
            at = "Amount" if "cashflows" in link.get("href") or "ladder" in link.get("href") else None
            cells = (
                column(behind, at)
                if at and behind.xpath("//table")
                else behind.xpath("//tbody/tr/td[@class='figure'][1]")
            )
            parts = [number(cell.text_content() or "0") for cell in cells]
            assert abs(sum(parts) - number(link.text)) <= (0 if at else Decimal("0.005") * (len(parts) + 1))
            followed += 1
    assert followed >= 4


def test_a_bucket_leads_to_a_trades_flows_and_a_flow_to_its_fixings(closed):
    bucket = column(page_of(closed.viewer, "/ladder/trades?currency=USD&bucket=1Y&trade=SW-3"), "Amount")[0][0]
    flows = column(page_of(closed.viewer, bucket.get("href")), "Amount")
    assert sum(number(cell.text_content()) for cell in flows) == number(bucket.text)

    paid = column(page_of(closed.viewer, "/reports/cashflows?trade=SW-1&only.leg=2&sort=pay_date"), "Amount")[0][0]
    flow = page_of(closed.viewer, paid.get("href"))
    holidays = ("2024-10-14", "2024-11-11", "2024-11-28")
    days = [day for day in weekdays("2024-09-17", "2024-12-16") if str(day) not in holidays]
    assert [float(cell.text) for cell in column(flow, "Value")] == [level("USD-SOFR", day) for day in days]


def test_a_report_is_sorted_narrowed_and_exported_as_it_is_shown(closed):
    page = page_of(closed.viewer, "/reports/marks?sort=-pv_base&only.book=MACRO")
    expected = sorted(closed.rows("marks", book="MACRO"), key=lambda row: -row["pv_base"])
    assert [cell.text_content() for cell in column(page, "Trade id")] == [row["trade_id"] for row in expected]
    exported = csv.DictReader(io.StringIO(closed.viewer.get(page.xpath("//a[. = 'CSV']/@href")[0]).text))
    assert [float(row["pv_base"]) for row in exported] == [row["pv_base"] for row in expected]
    assert "Close of 2025-03-19" in closed.viewer.get("/pack").text


def test_every_report_has_a_page_whose_options_name_no_file_or_cluster(closed):
    for name in REPORTS:
        page = html.fromstring((response := closed.viewer.get(f"/reports/{name}")).text)
        shown = page.xpath("//main//thead | //*[@class='empty'] | //*[@role='alert'] | //button[. = 'Run']")
        assert response.status_code == 200 and shown, name
        assert not {"scenarios", "instruments", "workers", "cluster"} & set(page.xpath("//input/@name"))


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("/pnl?as_of=2025-03-20", "has not been closed"),
        ("/pnl?book=MACRA", "Did you mean MACRO"),
        ("/pnl?by=desk", "not a way to group"),
        ("/marks?amount=x", "not a part of a mark"),
        ("/?as_of=soon", "as of:"),
        ("/curves?curve=USD-SOFT", "Did you mean USD-SOFR"),
        ("/ladder/trades?currency=XXX", "nothing is to be paid"),
        ("/reports/diary?days=x", "whole number"),
        ("/reports/marks?sort=size", "no column"),
        ("/reports/cashflows?as_of=2025-03-19", "at most 3 trades"),
    ],
)
def test_a_bad_question_is_refused_in_words(closed, monkeypatch, url, message):
    monkeypatch.setattr(slow_reports, "MOST_TRADES_IN_DETAIL", 3)
    assert message in page_of(closed.viewer, url, 422).text_content()


def test_the_audit_log_pages_back_through_what_the_command_lists(store, serve, tmp_path):
    desk = closed_book(store, tmp_path)
    desk.fix(("2024-10-01", "USD-SOFR", 0.06), correct=True, **WHY)
    with serve(store).browser("viewer-1") as client:
        for query, options in {"": {}, "back_dated=1": {"back_dated": True}, "book=MACRO": {"book": "MACRO"}}.items():
            listed, urls = [], [f"/audit?{query}"]
            while urls:
                page = page_of(client, urls[0])
                listed += [int(cell.text_content()) for cell in column(page, "Entry")]
                urls = page.xpath("//a[@rel='next']/@href")
            assert listed[::-1] == [row[0] for row in store._audit_log(**options).rows]


def test_the_button_closes_the_next_day_and_a_payment_takes_a_status(site, tmp_path):
    Desk(site.book, tmp_path).load()
    site.book.book(swap())
    site.book.eod(TUESDAY)
    with site.browser("operations-1") as client:

        def closed_by(**form):
            url = client.post("/close", data=form).headers["location"]
            while "refresh" in (response := client.get(url)).headers:
                time.sleep(0.02)
            return html.fromstring(response.text)

        page = closed_by(**page_of(client, "/").xpath("//form[@action='/close']")[0].fields)
        assert f"Closed {WEDNESDAY}: 1 trade." in page.text_content()
        assert page.get_element_by_id("field-date").value == THURSDAY
        assert "1 trade, by operations-1" in page.text_content()
        assert "reason: is required" in closed_by(restate="1").xpath("//*[@role='alert']")[0].text_content()

        client.post("/payments", data={"status": "failed", "date": WEDNESDAY, "reason": "No funds"})
        assert [cell.text_content() for cell in column(closed_by(date=THURSDAY), "Status")] == ["failed"]


def test_a_slow_answer_is_first_promised_and_later_shown_as_old_while_it_is_renewed(site, tmp_path, monkeypatch):
    Desk(site.book, tmp_path).load()
    site.book.book(swap())
    may_finish, ladder = threading.Event(), REPORTS["ladder"]
    slow = ladder._replace(run=lambda request, options: may_finish.wait(30) and ladder.run(request, options))
    monkeypatch.setitem(REPORTS, "ladder", slow)

    def seen(is_slow):
        (may_finish.clear if is_slow else may_finish.set)()
        monkeypatch.setattr(context, "SECONDS_FOR_A_SMALL_BOOK", 0 if is_slow else 30)
        page = html.fromstring((response := client.get("/ladder")).text)
        return (
            "".join(page.xpath("//*[@aria-busy]//text()")),
            page.xpath("//tfoot//text()"),
            "refresh" in response.headers,
        )

    with site.browser("viewer-1") as client:
        notice, totals, reloads = seen(is_slow=True)
        assert ("being worked out" in notice, totals, reloads) == (True, [], True)
        first, sequence = seen(is_slow=False), site.book._audit_log(types="booking").rows[-1][0]
        site.book.add_user("viewer-2", role="viewer")
        assert seen(is_slow=True) == first == ("", first[1], False)
        site.book.book(swap("SW-2"))
        notice, totals, _ = seen(is_slow=True)
        assert totals == first[1] and "brought up to date" in notice
        assert sequence <= int(notice.split("entry ")[1].split(",")[0]) < site.book.sequence
        notice, totals, _ = seen(is_slow=False)
        assert notice == "" and totals != first[1]
        site.book.eod(MONDAY)
        assert seen(is_slow=True)[1:] == ([], True)
        seen(is_slow=False)


def test_the_report_cache_forgets_the_least_used_and_tries_a_failure_again(sqlite_store):
    cache, runs = ReportCache(ServerApi.of(sqlite_store), 1, 2, lambda value: 1), []

    def ask(key):
        return cache.ask(key, 1, lambda book, known_at: runs.append(key) or 1 / key)(time.monotonic() + 30).value

    assert [ask(key) for key in (1, 2, 1, 4, 1, 2)] == [1, 0.5, 1, 0.25, 1, 0.5]
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            ask(0)
    assert runs == [1, 2, 4, 2, 0, 0]


def test_work_that_nobody_waits_for_gives_way(sqlite_store, monkeypatch):
    monkeypatch.setattr(report_cache, "SECONDS_UNTIL_ABANDONED", 0)
    cache, has_begun, stop = (
        ReportCache(ServerApi.of(sqlite_store), 1, 9, lambda value: 1),
        threading.Event(),
        threading.Event(),
    )

    def endless(book, known_at):
        has_begun.set()
        while not stop.wait(0.001):
            book.report_progress("Still going")

    cache.ask("slow", 1, endless)
    assert has_begun.wait(30)
    answer = cache.ask("quick", 1, lambda book, known_at: "done")(time.monotonic() + 5)
    stop.set()
    assert answer.value == "done"


def test_another_process_gives_the_same_answer(new_postgres_url, tmp_path):
    with swapbook.init(new_postgres_url(), user="tester") as store:
        Desk(store, tmp_path).load()
        store.book(swap())
        work = partial(slow_reports.report, scope=slow_reports.Scope(None, Selection()), name="ladder")
        assert run_in_subprocess(work, ServerApi.of(store), store.sequence) == work(ServerApi.of(store), store.sequence)


def test_a_slow_report_runs_on_request_and_its_refusal_comes_back(closed):
    while "refresh" in (response := closed.viewer.get("/reports/var?run=1&method=guess")).headers:
        time.sleep(0.2)
    assert response.status_code == 422
    assert "guess" in html.fromstring(response.text).xpath("//*[@role='alert']")[0].text_content()


def test_hedges_are_not_booked_so_their_ids_lead_nowhere(closed):
    while "refresh" in (response := closed.viewer.get("/reports/hedges?run=1&trade=SW-1")).headers:
        time.sleep(0.2)
    ids = column(html.fromstring(response.text), "Trade id")
    assert ids and not any(cell.xpath("a") for cell in ids)
