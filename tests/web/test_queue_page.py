"""The queue on Today, on its own page and over HTTP."""

import re

import pytest

from tests.closing.desk import MONDAY, TUESDAY, WEDNESDAY, Desk
from tests.support.fees import fee_swap
from tests.support.today import Today


@pytest.fixture
def overdue(site, tmp_path):
    Desk(site.book, tmp_path).load()
    site.book.book(fee_swap("SW-1", -9_250, MONDAY), fee_swap("SW-2", -60, TUESDAY, counterparty="<b>BANK"))
    site.book.eod(WEDNESDAY, from_date=MONDAY)
    return site


def test_a_payment_that_nobody_instructed_stays_on_today_until_it_is_settled(overdue):
    with overdue.browser("operations-1") as browser:
        today = browser.get("/").text
        assert "USD -9,250.00 is not instructed" in today
        assert "Nothing is open" not in today
        assert "<b>BANK" not in today
        form = {"status": "settled", "from_date": MONDAY, "date": TUESDAY}
        assert browser.post("/payments", data=form).status_code == 303
        assert "is not instructed" not in browser.get("/").text


def test_the_page_acknowledges_the_items_that_are_ticked(overdue):
    with overdue.browser("operations-1") as browser:
        (item,) = re.findall(r'value="(\w+)" aria-label="Select overdue payment \w+ BANK-A', browser.get("/queue").text)
        assert browser.post("/queue/acknowledge", data={"ids": [item], "reason": "Chased"}).status_code == 303
        assert item not in browser.get("/queue").text
        assert item not in browser.get("/").text
        assert "Chased" in browser.get("/queue?acknowledged=1").text
    with overdue.browser("viewer-1") as browser:
        page = browser.get("/queue").text
        assert ("USD -60.00" in page, "/queue/acknowledge" in page) == (True, False)


def test_programs_acknowledge_write_off_and_set_controls(overdue):
    def post(path, **body):
        return program.post(f"/api/v1{path}", json=body | {"reason": "a test"}).json()

    ids = list(overdue.book.report("queue", kind="overdue_payment").id)
    with overdue.program("administrator-1") as program:
        assert post("/queue/acknowledge", ids=ids) == {"items": 2}
        assert post("/settings/controls", overdue_days_to_high=4) == {"changed": ["overdue_days_to_high"]}
        answer = post("/payments/status", status="written_off", from_date=MONDAY, date=TUESDAY)
    assert [(net["amount"], net["status"]) for net in answer["payments"]] == [
        ("-9250.00", "written_off"),
        ("-60.00", "written_off"),
    ]


def test_an_overdue_payment_that_we_owe_is_released_from_its_row_and_keeps_cash_from_being_agreed(overdue):
    with overdue.browser("operations-1") as browser:
        browser.post("/breaks/books")
        assert "Overdue payment: 2 open" in Today(browser, day=WEDNESDAY).page.xpath(
            "string(//li[@aria-label='Reconciled'])"
        )
        assert Today(browser, day=WEDNESDAY).page.xpath("//li[@aria-label='Reconciled']/@data-state") == ["next"]
        preview = Today(browser, day=WEDNESDAY).press("Overdue payment: <b>BANK", "Release…")
        assert "Payments: preview" in preview.text and "&lt;b&gt;BANK" in preview.text and "BANK-A" not in preview.text
