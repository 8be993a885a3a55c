"""Uploads with their previews, reconciliation, and its breaks."""

from pathlib import Path

import pytest
from lxml import html

import swapbook
from swapbook.web.state import staging
from tests.closing.desk import TUESDAY, WEDNESDAY, WHY, Desk
from tests.support.statements import theirs, write_rows
from tests.support.synthetic import swap

EXAMPLES = Path(__file__).parents[2] / "examples"
NOTICE = b"date,subject,type,price\n2025-03-17,ACME-29,price,98.25\n"


def previewed(client, kind, content, name="file.csv", **fields):
    """The address of the preview, and its text."""
    response = client.post(f"/upload/{kind}", data=fields, files={"files": (name, content)})
    assert response.status_code == 303, text_of(response)
    return response.headers["location"], text_of(client.get(response.headers["location"]))


def text_of(response):
    return " ".join(" ".join(html.fromstring(response.text).xpath("//main//text()")).split())


@pytest.fixture
def operations(site):
    with site.browser("operations-1") as client:
        yield client


@pytest.mark.parametrize(
    ("kind", "content", "shown"),
    [
        (
            "trades",
            (EXAMPLES / "trades.csv").read_bytes(),
            "SW-101 1 2025-03-12 BANK-A RATES swap receive fixed USD 25,000,000.00 3.84000%",
        ),
        ("quotes", (EXAMPLES / "quotes.csv").read_bytes(), "To add 110"),
        ("fixings", b"date;index;value\n17.03.2025;USD-SOFR;4,31%\n", "USD-SOFR 2025-03-17 fixing 4.310%"),
        ("quotes", b"date,curve,tenor,value\n2025-03-17,CDS:ACME,5Y,0.0125\n", "CDS:ACME 2025-03-17 5Y 125.0 bp"),
        ("notices", NOTICE, "ACME-29 2025-03-17 price 98.25"),
    ],
    ids=["trades", "quotes", "fixings", "spreads", "notices"],
)
def test_a_preview_writes_nothing_and_its_commit_writes_once(site, operations, kind, content, shown):
    assert operations.get(f"/upload/{kind}").status_code == 200
    before = site.book.sequence
    url, preview = previewed(operations, kind, content)
    assert shown in preview
    assert site.book.sequence == before

    assert "file.csv: done" in text_of(operations.post(url, follow_redirects=True))
    written = site.book.sequence
    assert written > before and site.book._audit_log().rows[-1][5] == "operations-1"
    assert operations.post(url).status_code == 303
    assert site.book.sequence == written


def test_a_bad_file_is_named_with_its_row_and_the_form_keeps_what_was_typed(operations):
    content = b"date,value\n2025-03-17,high\n"
    response = operations.post("/upload/fixings", data={"index": "USD-SOFR"}, files={"files": ("../sofr.csv", content)})
    page = html.fromstring(response.text)
    assert response.status_code == 422
    assert page.xpath("//*[@role='alert']/p")[0].text.startswith("sofr.csv")
    assert page.get_element_by_id("field-index").value == "USD-SOFR"
    assert "at least one file" in operations.post("/upload/quotes", data={"files": "quotes.csv"}).text
    lacking = html.fromstring(operations.post("/upload/statement", files={"files": ("a", b"a")}).text)
    assert lacking.get_element_by_id("field-counterparty-says").text == "This is required."


def test_a_preview_is_its_senders_alone_and_is_not_kept_for_ever(site, operations, monkeypatch):
    urls = [previewed(operations, "notices", NOTICE)[0] for _ in range(staging.MOST_FOR_A_USER + 1)]
    before = site.book.sequence
    with site.browser("operations-2") as other:
        assert other.post(urls[-1]).status_code == 404
    operations.post(urls[1], data={"discard": ""})
    assert [operations.get(url).status_code for url in urls[:3]] == [404, 404, 200]
    monkeypatch.setattr(staging, "KEPT_MINUTES", 0)
    assert operations.post(urls[2]).status_code == 404
    assert site.book.sequence == before


def test_a_correction_shows_both_values_and_waits_under_four_eyes(site, operations, tmp_path):
    Desk(site.book, tmp_path).fix(("2025-03-17", "USD-SOFR", 0.043))
    site.book.set_four_eyes(True, **WHY)
    content = b"date,index,value\n2025-03-17,USD-SOFR,0.0431\n"
    refusal = text_of(operations.post("/upload/fixings", files={"files": ("file.csv", content)}))
    assert "load again with 'Replace stored values' and a reason" in refusal
    url, preview = previewed(operations, "fixings", content, correct="1", reason="Republished")
    assert "4.300% 4.310%" in preview and "wait for a second user" in preview

    address = operations.post(url).headers["location"]

    assert address == f"/approvals/{site.book._approvals().rows[0][0]}"
    assert address in html.fromstring(operations.get("/").text).xpath("//*[@id='queue']//a/@href")


def test_statements_are_reconciled_and_a_break_is_commented_on_closed_and_reopened(site, operations, tmp_path):
    Desk(site.book, tmp_path).load()
    site.book.book(swap())
    site.book.eod(WEDNESDAY, from_date=TUESDAY)
    statement = write_rows(tmp_path / "bank-a.csv", [theirs(swap(), rate="4.26%")]).read_bytes()
    url, preview = previewed(operations, "statement", statement, counterparty="BANK-A", date=WEDNESDAY)
    assert "Open breaks 1" in preview and not site.book._breaks().rows
    operations.post(url)
    bank = b"value_date,currency,amount,counterparty\n2025-03-19,USD,1.00,BANK-A\n"
    operations.post(previewed(operations, "cash", bank, date=WEDNESDAY, currencies="USD, EUR")[0])
    assert {row[1] for row in site.book._breaks().rows} == {"trades", "cash"}
    assert "Open breaks: 0" in operations.post("/breaks/books").text

    def listed():
        return set(html.fromstring(operations.get("/breaks?kind=trades").text).xpath("//td/a[. = 'open']/@href"))

    assert listed() == {"/breaks/1"}
    with site.browser("trader-1") as trader:
        trader.post("/breaks/1/comment", data={"text": "<i>Asked</i>"})
    assert operations.post("/breaks/1/explain", data={"text": " "}).status_code == 422
    page = text_of(operations.post("/breaks/1/explain", data={"text": "Their error"}, follow_redirects=True))
    assert "Status explained" in page and "trader-1: <i>Asked</i> operations-1: Their error" in page
    assert listed() == set()
    assert "Their error" in operations.get("/breaks/export?closed=1").text
    operations.post("/breaks/1/reopen", data={"text": "Not mended"})
    assert listed() == {"/breaks/1"}
    assert operations.get("/breaks/99").status_code == 404


def test_a_default_and_a_heading_to_ignore_may_hold_commas_within_quotes(site, operations):
    content = (
        b'trade_id,trade_date,product,convention,direction,end,rate,"Note, internal",Desk\n'
        b"SW-9,2025-03-12,swap,USD-SOFR-OIS,pay,5Y,4%,none,A\n"
    )
    defaults = '"counterparty=Bank, Inc.", notional=2.5m, book=RATES,'
    unquoted = {"defaults": defaults.replace('"', "")}
    assert "FIELD=VALUE" in text_of(
        operations.post("/upload/trades", data=unquoted, files={"files": ("a.csv", content)})
    )
    address, _ = previewed(operations, "trades", content, defaults=defaults, ignore_columns='Desk, "Note, internal"')
    operations.post(address)
    (trade,) = site.book.report("trades").itertuples()
    assert (trade.counterparty, trade.book, trade.outstanding) == ("Bank, Inc.", "RATES", 2_500_000)


def test_a_number_of_days_that_is_not_whole_is_refused_in_plain_words(operations):
    response = operations.post("/upload/cash", data={"date_tolerance": "two"}, files={"files": ("bank.csv", b"a\n1")})
    assert "Must be a whole number." in text_of(response)


def test_a_second_sources_quotes_are_previewed_in_the_markets_unit(operations):
    _, preview = previewed(operations, "quotes", b"date,curve,tenor,value\n2025-03-17,USD-SOFR,5Y,0.041\n", source="B")
    assert "USD-SOFR from B" in preview and "5Y 4.100%" in preview


def test_a_held_bookings_alert_names_a_page_and_not_a_command(site, operations, tmp_path):
    Desk(site.book, tmp_path).load()
    site.book.book(swap("SW-1"))
    site.book.set_controls(reset="duplicate_days", **WHY)
    site.book.set_four_eyes(True, **WHY)
    with pytest.raises(swapbook.HeldError) as held:
        site.book.book(swap("SW-2"))
    request_id = held.value.request.request_id
    assert "'swapbook cancel'" in " ".join(site.book.approval_changes(request_id).after.dropna())
    assert "swapbook cancel" not in text_of(operations.get(f"/approvals/{request_id}"))
